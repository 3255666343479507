#include "locking.h"

#include <math.h>

#include "errors.h"
#include "stopping.h"

/* Residuals are counted in whole parts of a C-point's share of the tolerance. Their sums are then
 * exact, so that the front does not depend on the number of ranks. */
enum { PARTS = 1024 };

/* The prefix may use up half of the tolerance, or of its square, in proportion to its length. */
double xb_parts_used(const Core *core, double norm) {
  double tolerance = xb_effective_tolerance(core);
  double ratio = norm ? norm / (tolerance > 0 ? tolerance : 0) : 0;
  double shares = 2.0 * core->grids.levels[1].last;
  if (core->options.temporal_norm == XB_NORM_MAXIMUM) return ratio < 1 ? 0 : INFINITY;
  if (core->options.temporal_norm != XB_NORM_SUM) ratio *= ratio;
  return ceil(PARTS * shares * ratio);
}

static double parts_used_on_left(const Core *core, const double *point_norms) {
  const Level *coarse = &core->grids.levels[1];
  double mine = 0, left = 0;
  for (int j = coarse->lower; j <= coarse->upper; j++)
    mine += xb_parts_used(core, point_norms[j - coarse->lower]);
  MPI_Exscan(&mine, &left, 1, MPI_DOUBLE, MPI_SUM, core->comm.messages);
  return core->home.parts + (core->grids.time_rank ? left : 0);
}

/* The largest of each over all ranks is what counts. */
enum { LAST_WITHIN_SHARE, FAILS_FROM, LAST_C_TIME, TAIL_FAILS, TOO_LARGE, LOOSE, FINDINGS };

static void survey(const Core *core, const double *point_norms, double *findings) {
  const Level *coarse = &core->grids.levels[1];
  double used = parts_used_on_left(core, point_norms);
  for (int j = coarse->lower; j <= coarse->upper && isfinite(used); j++) {
    double norm = point_norms[j - coarse->lower];
    if (isnan(norm) && used <= (double)PARTS * coarse->last)
      findings[FAILS_FROM] = xb_time(coarse, j - 1);
    used += xb_parts_used(core, norm);
    if (used <= (double)PARTS * j) findings[LAST_WITHIN_SHARE] = j;
    findings[LAST_C_TIME] = xb_time(coarse, j);
  }
}

static double blow_up_time(const Core *core, const double *findings) {
  if (isfinite(findings[FAILS_FROM])) return findings[FAILS_FROM];
  bool reached_tail = findings[LAST_WITHIN_SHARE] == core->grids.levels[1].last;
  return reached_tail && findings[TAIL_FAILS] ? findings[LAST_C_TIME] : INFINITY;
}

void xb_set_front(Hierarchy *grids, int index) {
  for (Level *level = grids->levels; level < grids->levels + grids->count; level++)
    level->front = index ? index / level->stride : level->origin;
}

/* A relative tolerance counts as absolute until a norm is finite. If it tightens then, points may
 * have to be released, which takes effect in the next cycle: this one has already left them out. */
static void lock_up_to(Core *core, int c_point) {
  Progress *progress = &core->progress;
  Hierarchy *grids = &core->grids;
  double tolerance = xb_effective_tolerance(core);
  int reached = c_point * grids->levels[1].stride;
  int aligned = reached - reached % grids->levels[grids->count - 1].stride;
  if (aligned > progress->locked || tolerance < progress->locked_within) progress->locked = aligned;
  progress->locked_within = tolerance;
  if (progress->locked > grids->levels[0].front) xb_set_front(grids, progress->locked);
}

void xb_move_front(Core *core, const double *point_norms) {
  Progress *progress = &core->progress;
  bool small = xb_norm_at(&progress->norms, progress->iteration) < xb_effective_tolerance(core);
  double all[FINDINGS], mine[FINDINGS] = {[FAILS_FROM] = -INFINITY,
                                          [LAST_C_TIME] = -INFINITY,
                                          [TAIL_FAILS] = core->scratch.tail_fails,
                                          [TOO_LARGE] = !small,
                                          [LOOSE] = !progress->fine_tolerance_tight};
  survey(core, point_norms, mine);
  MPI_Allreduce(mine, all, FINDINGS, MPI_DOUBLE, MPI_MAX, core->comm.world);
  if (all[LOOSE]) return;
  progress->blow_up = blow_up_time(core, all);
  progress->settled = !all[TOO_LARGE] || isfinite(progress->blow_up);
  lock_up_to(core, (int)all[LAST_WITHIN_SHARE]);
}

braid_Int braid_GetFront(braid_Core core, braid_Int *locked, braid_Real *blow_up) {
  *locked = core->progress.locked;
  *blow_up = core->progress.blow_up;
  return xb_error_word;
}

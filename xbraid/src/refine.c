#include "refine.h"

#include "access.h"
#include "errors.h"
#include "lifecycle.h"
#include "regrid.h"
#include "stopping.h"
#include "sweep.h"
#include "transfer.h"

void xb_listen_for_requests(Core *core) {
  if (core->options.refinement.on && !core->progress.refinement_over)
    xb_open_requests(&core->requests, xb_owned_points(core->grids.levels));
}

static int refuse(int code, const char *reason) {
  return xb_complain(code, "braid_Drive has stopped: %s", reason);
}

/* ---- In space ---- */

static void refine_in_space(Core *core) {
  Level *fine = core->grids.levels;
  xb_release_work_vectors(core);
  for (int i = fine->lower; i <= fine->upper; i++) {
    Point point = xb_slots(fine, i);
    bool may_be_shell = core->grids.shells && i % fine->factor;
    if (point && point[0] && !may_be_shell)
      xb_refine_beyond(core, i, xb_time_before(fine, i), xb_time_after(fine, i), fine->width, point,
                       point);
  }
  core->progress.refinements++;
}

/* ---- In time ---- */

typedef struct {
  Draft *draft;
  int slot; /* in the draft, of old point `index` */
  int index;
  double time_after; /* of the first new point after the draft */
} Injection;

/* Sweeps visit the old points in runs, so the slot of each is close to that of the one before. */
static int slot_of(Injection *injection, int i) {
  const NewPoint *points = injection->draft->points;
  for (; injection->index < i; injection->index++)
    injection->slot += 1 + points[injection->slot + 1].gap;
  for (; injection->index > i; injection->index--) do
      injection->slot--;
    while (points[injection->slot].gap);
  return injection->slot;
}

static void inject(Sweep *sweep, int i, const braid_Vector *state, const braid_Vector *basis) {
  Injection *injection = sweep->context;
  const Draft *draft = injection->draft;
  const Level *old = sweep->walker.level;
  int slot = slot_of(injection, i);
  double t = xb_time(old, i);
  double prior = slot && i ? draft->points[slot - 1].t : xb_time_before(old, i);
  double stop = i == old->upper ? injection->time_after : draft->points[slot + 1].t;
  if (i == old->last && stop == sweep->walker.core->options.tstop) stop = t;
  Point value = draft->values + (size_t)slot * old->width;
  xb_refine_beyond(sweep->walker.core, i, prior, stop, 1, state, value);
  xb_refine_beyond(sweep->walker.core, i, prior, stop, old->width - 1, basis, value + 1);
}

static void inject_f_point(Sweep *sweep, int i) {
  xb_step_f_point(sweep, i);
  inject(sweep, i, sweep->walker.cursor, sweep->walker.basis);
}

static void inject_c_point(Sweep *sweep, int j) {
  Point point = xb_c_point(sweep->walker.level, j);
  inject(sweep, j * sweep->walker.level->factor, point, point + 1);
}

/* F-relaxes level 0, and gives the draft the value of every old point. */
static void inject_old_points(Core *core, Draft *draft) {
  Level *old = core->grids.levels;
  if (xb_is_empty(old)) return;
  double first = draft->points[0].gap || old->lower ? draft->points[0].t : core->options.tstop;
  double after = xb_shift(&core->grids, core->comm.messages, first, old->left, old->right);
  Injection injection = {draft, .slot = draft->count - 1, .index = old->upper,
                         .time_after = old->right < 0 ? xb_time(old, old->upper) : after};
  xb_sweep(&(Sweep){.walker = xb_walker(core, old, braid_ASCaller_FRefine),
                    .f_point = inject_f_point,
                    .c_point = inject_c_point,
                    .context = &injection});
}

static void move_to_new_grids(Core *core, Regridding *plan) {
  Progress *progress = &core->progress;
  xb_close_requests(&core->requests);
  inject_old_points(core, &plan->made);
  xb_redistribute(core, plan);
  /* The norm of a single level is 0, to which no tolerance can be relative. */
  if (progress->norms.reference == 0) progress->norms.reference = XB_NO_NORM;
  if (progress->full_norms.reference == 0) progress->full_norms.reference = XB_NO_NORM;
  xb_replace_grids(core, &plan->grids);
  progress->refinements++;
  xb_listen_for_requests(core);
  xb_sync(core, braid_ASCaller_FRefine_AfterInitHier);
  xb_fill_new_grid(core, &plan->owned);
}

static int refine_in_time(Core *core, const double *counts) {
  Regridding plan;
  int code = 0;
  if (xb_on_any_rank(core, !xb_plan_regridding(core, counts, &plan)))
    code = refuse(braid_ERROR_MEMORY, "the refined time grids do not fit in memory");
  else if (xb_on_any_rank(core, !xb_draft_times(core, &plan.made)))
    code = refuse(braid_ERROR_ARG, "the times of a refined step do not increase, or decrease, from "
                                   "its start to its end: its given sizes "
                                   "do not fit into it, or it is too short to be split");
  else move_to_new_grids(core, &plan);
  xb_free_regridding(core, &plan);
  return code;
}

/* ---- The decision ---- */

static double count_new_points(Requests *requests) {
  double count = 0;
  for (int i = 0; i < requests->count; i++) {
    Split *split = &requests->splits[i];
    if (split->factor < 1 && !xb_error_word)
      xb_error_word = xb_complain(braid_ERROR_GENERIC, "a refinement factor is below 1");
    if (split->factor < 1) split->factor = 1;
    count += split->factor;
  }
  return count;
}

/* Fills the `counts` of xb_plan_regridding, and returns their sum. */
static double gather_counts(Core *core, double *counts) {
  const Hierarchy *grids = &core->grids;
  int ranks = grids->time_ranks;
  double *mine = xb_resize(NULL, ranks + 1, sizeof(double)), total = 0;
  for (int k = 0; k <= ranks; k++) mine[k] = 0;
  mine[grids->time_rank] = count_new_points(&core->requests);
  if (xb_owner(grids, 0, 0) == grids->time_rank) {
    mine[ranks] = core->requests.splits[0].factor - 1;
    mine[grids->time_rank] -= mine[ranks];
  }
  MPI_Allreduce(mine, counts, ranks + 1, MPI_DOUBLE, MPI_SUM, core->comm.messages);
  free(mine);
  for (int k = 0; k <= ranks; k++) total += counts[k];
  return total;
}

/* The next number of points from `points` on that the coarsening factors divide. */
static double periodic_size(const Core *core, double points) {
  const Options *options = &core->options;
  double divisor = 1, next_factor = 1;
  for (int l = 0; l < xb_max_levels(&core->grids, options) - 1; l++) {
    double factor = xb_level_value(&options->factor, l, options->factor.fallback);
    double left = floor(points / divisor);
    if (left < options->min_coarse) break;
    if (left < factor) {
      next_factor = factor;
      break;
    }
    divisor *= factor;
  }
  if (fmod(points, divisor) == 0) return points;
  divisor *= next_factor;
  return ceil(points / divisor) * divisor;
}

/* Shares the extra points out among the old steps. */
static void pad_requests(Core *core, int extra) {
  const Level *old = core->grids.levels;
  int steps = old->last + 1;
  for (int i = old->lower; i <= old->upper; i++)
    core->requests.splits[i - old->lower].factor += extra / steps + (i < extra % steps);
}

/* gather_counts, with a period that is refined padded to a size that coarsens evenly. */
static double count_refined_points(Core *core, double *counts) {
  double points = gather_counts(core, counts);
  if (!core->grids.periodic || points == core->grids.levels->last + 1) return points;
  double padded = periodic_size(core, points);
  if (padded == points || padded > INT_MAX) return padded;
  pad_requests(core, (int)(padded - points));
  return gather_counts(core, counts);
}

static int meet_requests(Core *core, double *counts, Refined *outcome) {
  enum { MOST, LEAST, IN_SPACE, FINDINGS };
  double points = count_refined_points(core, counts), all[FINDINGS];
  double mine[FINDINGS] = {points, -points, core->requests.in_space};
  MPI_Allreduce(mine, all, FINDINGS, MPI_DOUBLE, MPI_MAX, core->comm.world);
  core->requests.in_space = false;
  if (all[MOST] != -all[LEAST])
    return refuse(braid_ERROR_ARG, "ranks that share vectors have asked for different refinements");
  if (points > INT_MAX)
    return refuse(braid_ERROR_ARG, "the refined grid would have more than INT_MAX points");
  if (points > core->grids.levels->last + 1) {
    *outcome = XB_REFINED_IN_TIME;
    return refine_in_time(core, counts);
  }
  if (all[IN_SPACE]) *outcome = XB_REFINED_IN_SPACE, refine_in_space(core);
  return 0;
}

int xb_refine(Core *core, Refined *outcome) {
  const RefinementOptions *limits = &core->options.refinement;
  *outcome = XB_NOT_REFINED;
  if (!limits->on || !core->requests.splits || xb_is_told_to_stop(core)) return 0;
  if (core->progress.refinements >= limits->most || core->grids.levels->last >= limits->cutoff) {
    xb_close_requests(&core->requests);
    core->progress.refinement_over = true;
    *outcome = XB_REFINEMENT_ENDS;
    return 0;
  }
  double *counts = xb_resize(NULL, core->grids.time_ranks + 1, sizeof(double));
  int code = meet_requests(core, counts, outcome);
  free(counts);
  return code;
}

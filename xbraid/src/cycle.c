#include "cycle.h"

#include "gathered.h"
#include "operations.h"
#include "report.h"

static void relax(Core *core, Level *level) {
  xb_relax(core, level, xb_sweeps_on(&core->grids, &core->options, level->index));
}

static void descend_from(Core *core, Level *top) {
  for (Level *level = top; !level->coarsest && !xb_is_settled(core); level++) {
    xb_log_move(core, level->index);
    relax(core, level);
    xb_restrict(core, level);
    if (level->index == 0 && core->user.full_residual) xb_measure_full_residual(core);
  }
}

static void leave_coarsest(Core *core, Level *coarsest) {
  if (core->options.relax_coarsest || core->grids.periodic) relax(core, coarsest);
  if (!xb_gathers(core, coarsest) || !xb_solve_gathered(core, coarsest))
    xb_interpolate(core, coarsest);
}

static void move_up(Core *core, Level *level) {
  xb_log_move(core, level->index);
  if (level->coarsest) XB_TIMED(&core->timers, XB_TIME_COARSE_SOLVE, leave_coarsest(core, level));
  else xb_interpolate(core, level);
}

/* Runs `v_cycles` V-cycles from each level on the way up, except the coarsest and `top`. */
static void ascend_to(Core *core, Level *top, int v_cycles) {
  for (Level *level = &core->grids.levels[core->grids.count - 1]; level > top; level--) {
    for (int done = 0; done < v_cycles && !level->coarsest; done++) {
      descend_from(core, level);
      ascend_to(core, level, 0);
    }
    move_up(core, level);
  }
}

static int v_cycles_per_level(const Core *core) {
  const Options *options = &core->options;
  bool used_up = options->f_cycle_count >= 0 && core->progress.iteration >= options->f_cycle_count;
  return options->f_cycles && !used_up ? options->v_cycles_per_level : 0;
}

/* One sweep does not solve a periodic problem. Its residual is how far the sweep moves point 0. */
static double go_round_period(Core *core, Level *level) {
  bool owns_start = level->lower == 0 && !xb_is_empty(level);
  Point change = core->scratch.spare;
  if (owns_start) xb_copy(&core->space, 1, xb_c_point(level, 0), change);
  xb_relax(core, level, 1);
  if (!core->options.compute_norms) return XB_NO_NORM;
  if (owns_start) xb_sum(&core->space, 1, 1, xb_c_point(level, 0), -1, change);
  double norm = owns_start ? xb_norm(&core->space, change[0]) : 0;
  return xb_reduce_norm(XB_NORM_SUM, norm, core->comm.messages);
}

static void cycle_on_one_level(Core *core, Level *level) {
  double norm = 0;
  if (core->options.relax_coarsest) relax(core, level);
  else if (core->grids.periodic) norm = go_round_period(core, level);
  else xb_relax(core, level, 1);
  if (!core->options.compute_norms) return;
  xb_record_norm(&core->progress.norms, core->progress.iteration, norm);
  xb_record_norm(&core->progress.full_norms, core->progress.iteration, norm);
}

void xb_cycle(Core *core, bool skip_descent) {
  Level *finest = core->grids.levels;
  if (finest->coarsest) {
    cycle_on_one_level(core, finest);
  } else {
    if (!skip_descent) descend_from(core, finest);
    for (Level *level = finest; skip_descent && !level->coarsest; level++) xb_inject(core, level);
    if (!xb_is_settled(core)) ascend_to(core, finest, v_cycles_per_level(core));
  }
  xb_log_move(core, 0);
}

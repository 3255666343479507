#include "richardson.h"

#include "errors.h"

enum { NO_ESTIMATE = -1 };

static int c_points(const Level *fine) { return fine->last_c - fine->first_c + 1; }

static double power_of_step(const Core *core, const Level *level, int i) {
  return pow(fabs(xb_arrival_time(level, i) - xb_time(level, i - 1)),
             core->options.richardson.order);
}

static double add_powers(const Core *core, double sum, int first, int last) {
  for (int i = first; i <= last; i++) sum += power_of_step(core, core->grids.levels, i);
  return sum;
}

/* The part of d for this rank's first interval that lies on other ranks. */
static double powers_on_left(const Core *core) {
  const Level *fine = core->grids.levels;
  MPI_Comm comm = core->comm.messages;
  if (c_points(fine)) {
    double tail = add_powers(core, 0, fine->last_c * fine->factor + 1, fine->upper);
    return xb_shift(&core->grids, comm, tail, fine->right, fine->left);
  }
  double sum = xb_shift(&core->grids, comm, 0, -1, fine->left);
  xb_shift(&core->grids, comm, add_powers(core, sum, fine->lower, fine->upper), fine->right, -1);
  return sum;
}

void xb_measure_intervals(Core *core) {
  const Level *fine = core->grids.levels;
  free(core->intervals);
  core->intervals = NULL;
  if (!xb_uses_richardson(&core->options) || fine->coarsest) return;
  CInterval *all = core->intervals = xb_resize(NULL, c_points(fine) + 1, sizeof(CInterval));
  for (int k = 0; k <= c_points(fine); k++) all[k] = (CInterval){.estimate = NO_ESTIMATE};
  double left = powers_on_left(core);
  for (int j = fine->first_c; j <= fine->last_c; j++) {
    if (xb_is_given(fine, j)) continue;
    int i = j * fine->factor;
    double d = j == fine->first_c ? add_powers(core, left, fine->lower, i)
                                  : add_powers(core, 0, i - fine->factor + 1, i);
    double long_d = power_of_step(core, fine + 1, j);
    /* The interval that closes a period may be a single step, which tells nothing. */
    all[j - fine->first_c].share = long_d > d ? d / (long_d - d) : 0;
  }
}

void xb_apply_richardson(Walker *walker, int j) {
  Core *core = walker->core;
  const Space *space = walker->space;
  int slot = j - walker->level->lower;
  CInterval *interval = &core->intervals[slot];
  Point rhs = xb_rhs(walker->level, j);
  if (core->options.richardson.estimate && interval->share)
    interval->estimate = xb_norm(space, rhs[0]) * interval->share;
  if (!core->options.richardson.extrapolate) return;
  xb_sum(space, 1, 0, walker->cursor, 1 + interval->share, rhs);
  xb_sum(space, 1, 1, rhs, -1, walker->cursor);
  core->scratch.point_norms[slot] = xb_norm(space, walker->cursor[0]);
}

static double estimate_on_right(const Core *core) {
  const Level *fine = core->grids.levels;
  MPI_Comm comm = core->comm.messages;
  if (c_points(fine))
    return xb_shift(&core->grids, comm, core->intervals[0].estimate, fine->left, fine->right);
  double estimate = xb_shift(&core->grids, comm, 0, -1, fine->right);
  xb_shift(&core->grids, comm, estimate, fine->left, -1);
  return estimate;
}

void xb_share_estimates(Core *core) {
  const Level *fine = core->grids.levels, *coarse = fine + 1;
  CInterval *tail = &core->intervals[c_points(fine)];
  if (c_points(fine) && xb_is_given(fine, fine->first_c)) core->intervals[0].estimate = 0;
  tail->estimate = estimate_on_right(core);
  if (core->grids.periodic || fine->last % fine->factor == 0) return;
  /* The points after the last C-point of all take the estimate of the interval before them. */
  bool reaches_end = fine->last_c == coarse->last;
  double mine = reaches_end && c_points(fine) ? tail[-1].estimate : 0, last;
  MPI_Allreduce(&mine, &last, 1, MPI_DOUBLE, MPI_SUM, core->comm.messages);
  if (reaches_end) tail->estimate = last;
}

/* The index on level 0 of the C-point before number j; negative across the end of a period. */
static int index_before(const Level *fine, int j) {
  return j ? (j - 1) * fine->factor : fine[1].last * fine->factor - fine->last - 1;
}

void xb_open_lookback(Core *core, Lookback *lookback) {
  const Level *fine = core->grids.levels, *coarse = fine + 1;
  *lookback = (Lookback){.state = NULL};
  if (xb_is_empty(coarse)) return;
  Point last = xb_c_point(fine, fine->last_c);
  if (coarse->right == core->grids.time_rank) {
    xb_copy(&core->space, 1, last, &lookback->state);
    return;
  }
  Route in = {.peer = coarse->left,
              .tag = XB_LOOKBACK_TAG,
              .index = index_before(fine, coarse->lower),
              .t = xb_time(coarse, coarse->lower - 1)};
  Route out = {.peer = coarse->right,
               .tag = XB_LOOKBACK_TAG,
               .index = coarse->upper * fine->factor,
               .t = xb_time(coarse, coarse->upper)};
  if (in.peer >= 0) xb_receive_by(core, in, &lookback->incoming);
  if (out.peer >= 0) xb_send_by(core, out, &lookback->outgoing, last[0], NULL);
}

static void take_long_step(const Walker *walker, int j, braid_Vector u) {
  Core *core = walker->core;
  const Level *fine = walker->level, *coarse = fine + 1;
  Status status = {.core = core,
                   .caller = walker->caller,
                   .index = index_before(fine, j),
                   .t = xb_time(coarse, j - 1),
                   .tstop = xb_arrival_time(coarse, j)};
  Point guess = xb_guess_for(walker, j * fine->factor, xb_c_point(fine, j));
  const Callbacks *user = walker->space->user;
  XB_TIMED(&core->timers, XB_TIME_STEP,
           user->step(user->app, guess ? guess[0] : u, NULL, u, (braid_StepStatus)&status));
}

void xb_extrapolate(Walker *walker, Lookback *lookback, int j) {
  Core *core = walker->core;
  const Level *fine = walker->level;
  Point across = j > fine->first_c ? core->scratch.spare : &lookback->state;
  if (j > fine->first_c) xb_copy(walker->space, 1, xb_c_point(fine, j - 1), across);
  else if (lookback->incoming.buffer) xb_finish_receive(core, &lookback->incoming, across);
  double share = core->intervals[j - fine->first_c].share;
  take_long_step(walker, j, across[0]);
  xb_sum(walker->space, 1, -share, across, 1 + share, walker->cursor);
}

void xb_close_lookback(Core *core, Lookback *lookback) {
  xb_finish_send(core, &lookback->outgoing);
  xb_free_run(&core->space, 1, &lookback->state);
}

/* ---- The status queries ---- */

static double estimate_at(const Status *status, int i) {
  const Core *core = status->core;
  if (!core || !core->intervals) return NO_ESTIMATE;
  const Level *fine = core->grids.levels;
  int slot = i / fine->factor + (i % fine->factor > 0) - fine->first_c;
  if (i < 0) slot = 0; /* within the long step that closes a period */
  return slot >= 0 && slot <= c_points(fine) ? core->intervals[slot].estimate : NO_ESTIMATE;
}

braid_Int braid_StatusGetSingleErrorEstStep(braid_Status status, braid_Real *estimate) {
  *estimate = status->level == 0 ? estimate_at(status, status->index + 1) : NO_ESTIMATE;
  return xb_error_word;
}

braid_Int braid_StatusGetSingleErrorEstAccess(braid_Status status, braid_Real *estimate) {
  *estimate = status->level == 0 ? estimate_at(status, status->index) : NO_ESTIMATE;
  return xb_error_word;
}

braid_Int braid_StatusGetNumErrorEst(braid_Status status, braid_Int *count) {
  const Core *core = status->core;
  bool on = core && core->options.richardson.estimate && core->grids.count;
  *count = on ? xb_owned_points(core->grids.levels) : 0;
  return xb_error_word;
}

braid_Int braid_StatusGetAllErrorEst(braid_Status status, braid_Real *estimates) {
  int count;
  braid_StatusGetNumErrorEst(status, &count);
  for (int k = 0; k < count; k++)
    estimates[k] = estimate_at(status, status->core->grids.levels->lower + k);
  return xb_error_word;
}

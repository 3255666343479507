/* Restriction in the full approximation scheme. A sweep of the fine level leaves its residuals,
 * and with Delta correction its stepped bases W, in the coarse level's g. A pass over the coarse
 * level then turns them into the right-hand side and Delta. */
#include "access.h"
#include "increments.h"
#include "locking.h"
#include "messages.h"
#include "objective.h"
#include "operations.h"
#include "report.h"
#include "richardson.h"
#include "shells.h"
#include "sweep.h"
#include "transfer.h"

typedef struct {
  Level *coarse;
  bool with_basis; /* neither level has Delta correction, so the basis has a residual too */
  bool measures;   /* the residuals are those of the norm */
} Restriction;

/* The coarse iterate starts as a copy of v. */
static void start_iterate(const Space *space, const Level *coarse, int first) {
  for (int j = first; j <= coarse->upper && coarse->keeps_all; j++) {
    Point from = xb_restricted(coarse, j), to = xb_f_point(coarse, j);
    if (xb_is_shell(coarse, j)) xb_keep_shell(space, from[0], to);
    else xb_copy(space, coarse->width, from, to);
  }
  for (int j = coarse->first_c; j <= coarse->last_c && !coarse->keeps_all; j++)
    if (j * coarse->factor >= first)
      xb_copy(space, coarse->width, xb_restricted(coarse, j * coarse->factor),
              xb_c_point(coarse, j));
}

void xb_inject(Core *core, Level *level) {
  Level *coarse = level + 1;
  int first = coarse->lower > coarse->front ? coarse->lower : coarse->front;
  bool coarsens = core->user.coarsen;
  for (int j = first; j <= coarse->upper; j++) {
    Point from = xb_c_point(level, j), to = xb_restricted(coarse, j);
    if (coarsens) xb_coarsen(core, coarse, j, level->width, from, to);
    else xb_copy(&core->space, level->width, from, to);
  }
  start_iterate(&core->space, coarse, first);
  coarse->has_rhs = false;
}

/* With Delta, the cursor becomes (g + D(u)) - A(u), and its basis gains D(basis). */
static void subtract_from_corrected_rhs(Walker *walker, Point rhs) {
  const Space *space = walker->space;
  const Scratch *scratch = &walker->core->scratch;
  xb_copy(space, 1, rhs, scratch->spare);
  xb_combine(space, rhs + 1, 1, scratch->products, scratch->spare);
  xb_sum(space, 1, 1, scratch->spare, -1, walker->cursor);
  xb_combine(space, rhs + 1, space->rank, scratch->products + space->rank, walker->cursor + 1);
}

/* Turns the cursor, on point i - 1, into the residual at C-point i. */
static void form_residual(Walker *walker, int i, Point point, bool with_basis) {
  const Level *level = walker->level;
  int count = with_basis ? level->width : 1;
  if (walker->has_delta) xb_note_coordinates(walker, i);
  walker->caller = braid_ASCaller_FASResidual;
  xb_apply_operator(walker, i, point, with_basis);
  walker->caller = braid_ASCaller_FRestrict;
  if (walker->has_delta) subtract_from_corrected_rhs(walker, xb_rhs(level, i));
  else if (level->has_rhs) xb_sum(walker->space, count, 1, xb_rhs(level, i), -1, walker->cursor);
  else xb_sum(walker->space, count, 0, walker->cursor, -1, walker->cursor);
}

/* In increments, the cursor becomes F of increments.h. */
static void step_onto(Walker *walker, int i, Point point) {
  walker->caller = braid_ASCaller_FASResidual;
  xb_step_in_increments(walker, i, point);
  walker->caller = braid_ASCaller_FRestrict;
}

/* In increments, this is NaN if and only if the steps have failed: a bad point is no blow-up. */
static double residual_norm(const Walker *walker, Point point) {
  if (!walker->in_increments) return xb_norm(walker->space, walker->cursor[0]);
  Point residual = walker->core->scratch.spare;
  xb_copy(walker->space, 1, walker->cursor, residual);
  xb_sum(walker->space, 1, -1, point, 1, residual);
  double norm = xb_norm(walker->space, residual[0]);
  if (isfinite(norm)) return norm;
  return xb_is_finite(walker->space, walker->cursor[0]) ? INFINITY : NAN;
}

static void restrict_f_point(Sweep *sweep, int i) {
  const Walker *walker = &sweep->walker;
  xb_step_f_point(sweep, i);
  if (xb_shows_every_sweep(walker->core)) xb_show_cursor(walker, i);
  /* No residual covers the points after the last C-point. */
  if (walker->in_increments && walker->level->index == 0 && i == walker->level->last)
    walker->core->scratch.tail_fails = !xb_is_finite(walker->space, walker->cursor[0]);
}

static void restrict_c_point(Sweep *sweep, int j) {
  Restriction *restriction = sweep->context;
  Walker *walker = &sweep->walker;
  const Level *level = walker->level;
  Point point = xb_c_point(level, j);
  if (xb_shows_every_sweep(walker->core)) xb_show_point(walker, level, j * level->factor, point);
  if (xb_is_given(level, j)) return;
  int i = j * level->factor;
  if (walker->in_increments) step_onto(walker, i, point);
  else form_residual(walker, i, point, restriction->with_basis);
  if (restriction->measures)
    walker->core->scratch.point_norms[j - level->first_c] = residual_norm(walker, point);
  int count = walker->active || restriction->with_basis ? level->width : 1;
  Point rhs = xb_rhs(restriction->coarse, j);
  if (!walker->core->user.coarsen) xb_swap(count, walker->cursor, rhs);
  else xb_coarsen(walker->core, restriction->coarse, j, count, walker->cursor, rhs);
}

static void restrict_f_point_with_term(Sweep *sweep, int i) {
  restrict_f_point(sweep, i);
  xb_take_term(&sweep->walker, i, sweep->walker.cursor[0]);
}

static void restrict_c_point_with_term(Sweep *sweep, int j) {
  const Level *level = sweep->walker.level;
  xb_take_term(&sweep->walker, j * level->factor, xb_c_point(level, j)[0]);
  restrict_c_point(sweep, j);
}

/* g(j) += A(v)(j). With Delta, also Delta(j) = W - Phi' Q and g(j) -= D(v(j - 1)). */
static void complete_rhs(Walker *walker, int j, bool with_basis) {
  const Space *space = walker->space;
  Point left = xb_restricted(walker->level, j - 1), rhs = xb_rhs(walker->level, j);
  xb_start_from(walker, left);
  xb_apply_operator(walker, j, xb_restricted(walker->level, j), with_basis);
  xb_sum(space, with_basis ? walker->level->width : 1, 1, walker->cursor, 1, rhs);
  if (!walker->rank) return;
  double *coordinates = walker->core->scratch.products;
  xb_sum(space, space->rank, -1, walker->cursor + 1, 1, rhs + 1);
  if (xb_changes_mesh(space->user)) xb_allow_for_skew(walker->core, left + 1, rhs + 1);
  xb_project(space, left + 1, 1, left, coordinates);
  for (int k = 0; k < space->rank; k++) coordinates[k] = -coordinates[k];
  xb_combine(space, rhs + 1, 1, coordinates, rhs);
}

static void complete_coarse_problem(Core *core, Level *coarse, bool with_basis) {
  Message incoming, outgoing = {.buffer = NULL};
  if (coarse->left >= 0 && coarse->lower > coarse->front) xb_start_receive(core, coarse, &incoming);
  if (coarse->right >= 0 && coarse->upper >= coarse->front) {
    Point last = xb_restricted(coarse, coarse->upper);
    xb_start_send(core, coarse, &outgoing, last[0], last + 1);
  }
  Walker walker = xb_walker(core, coarse, braid_ASCaller_Residual);
  bool richardson = coarse->index == 1 && core->intervals;
  for (int j = coarse->upper; j >= coarse->lower && j > coarse->front; j--) {
    if (j == coarse->lower) xb_finish_receive(core, &incoming, xb_restricted(coarse, j - 1));
    if (walker.in_increments) xb_prepare_increment(&walker, j);
    else complete_rhs(&walker, j, with_basis);
    if (richardson) xb_apply_richardson(&walker, j);
  }
  xb_finish_send(core, &outgoing);
  if (richardson && core->options.richardson.estimate) xb_share_estimates(core);
  coarse->has_rhs = true;
}

/* Locked points keep the residuals with which they were locked. */
static void record_norm(Core *core, const Level *coarse) {
  const Options *options = &core->options;
  const double *point_norms = core->scratch.point_norms;
  if (options->print_level >= 3) xb_print_point_norms(core, point_norms);
  if (!options->compute_norms) return;
  double total = xb_takes_increments(core) && core->scratch.tail_fails ? NAN : core->home.norm;
  for (int j = coarse->upper; j >= coarse->lower; j--)
    total = xb_accumulate_norm(options->temporal_norm, total, point_norms[j - coarse->lower]);
  xb_record_norm(&core->progress.norms, core->progress.iteration,
                 xb_reduce_norm(options->temporal_norm, total, core->comm.messages));
  if (xb_locks(core)) xb_move_front(core, point_norms);
}

void xb_restrict(Core *core, Level *level) {
  Level *coarse = level + 1;
  bool with_basis = !xb_delta_active(core, coarse->index) && !xb_takes_increments(core);
  Restriction restriction = {coarse, with_basis, level->index == 0 && !xb_extrapolates(core)};
  bool takes_terms = level->index == 0 && core->progress.adjoint.takes_terms;
  xb_sweep(&(Sweep){.walker = xb_walker(core, level, braid_ASCaller_FRestrict),
                    .f_point = takes_terms ? restrict_f_point_with_term : restrict_f_point,
                    .c_point = takes_terms ? restrict_c_point_with_term : restrict_c_point,
                    .steps_onto_c_points = true,
                    .context = &restriction});
  /* Locking moves its front first. Otherwise the norm appears after the coarse steps, as in XBraid.
   */
  bool records_first = level->index == 0 && xb_locks(core);
  if (records_first) record_norm(core, coarse);
  if (xb_is_settled(core)) return;
  xb_inject(core, level);
  complete_coarse_problem(core, coarse, with_basis);
  if (level->index == 0 && !records_first) record_norm(core, coarse);
}

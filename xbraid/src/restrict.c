/* Restriction in the full approximation scheme. A sweep of the fine level leaves its residuals,
 * and with Delta correction its stepped bases W, in the coarse level's g. A pass over the coarse
 * level then turns them into the right-hand side and Delta. */
#include "access.h"
#include "increments.h"
#include "locking.h"
#include "messages.h"
#include "operations.h"
#include "report.h"
#include "sweep.h"

typedef struct {
  Level *coarse;
  bool with_basis; /* neither level has Delta correction, so the basis has a residual too */
} Restriction;

void xb_inject(Core *core, Level *level) {
  Level *coarse = level + 1;
  int first = coarse->lower > coarse->front ? coarse->lower : coarse->front;
  for (int j = first; j <= coarse->upper; j++) {
    xb_copy(&core->space, level->width, xb_c_point(level, j), xb_restricted(coarse, j));
    if (coarse->keeps_all)
      xb_copy(&core->space, level->width, xb_c_point(level, j), xb_f_point(coarse, j));
  }
  for (int j = coarse->first_c; j <= coarse->last_c && !coarse->keeps_all; j++)
    if (j * coarse->factor >= first)
      xb_copy(&core->space, level->width, xb_restricted(coarse, j * coarse->factor),
              xb_c_point(coarse, j));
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

/* With locking, the cursor becomes F of increments.h. */
static void step_onto(Walker *walker, int i, Point point) {
  walker->caller = braid_ASCaller_FASResidual;
  xb_step_in_increments(walker, i, point);
  walker->caller = braid_ASCaller_FRestrict;
}

/* With locking, this is NaN if and only if the steps have failed: a bad point is no blow-up. */
static double residual_norm(const Walker *walker, Point point) {
  if (!walker->locks) return xb_norm(walker->space, walker->cursor[0]);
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
  if (walker->locks && walker->level->index == 0 && i == walker->level->last)
    walker->core->scratch.tail_fails = !xb_is_finite(walker->space, walker->cursor[0]);
}

static void restrict_c_point(Sweep *sweep, int j) {
  Restriction *restriction = sweep->context;
  Walker *walker = &sweep->walker;
  const Level *level = walker->level;
  Point point = xb_c_point(level, j);
  if (xb_shows_every_sweep(walker->core)) xb_show_point(walker, level, j * level->factor, point);
  if (j == 0) return;
  int i = j * level->factor;
  if (walker->locks) step_onto(walker, i, point);
  else form_residual(walker, i, point, restriction->with_basis);
  if (level->index == 0)
    walker->core->scratch.point_norms[j - level->first_c] = residual_norm(walker, point);
  xb_swap(walker->active || restriction->with_basis ? level->width : 1, walker->cursor,
          xb_rhs(restriction->coarse, j));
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
  xb_project(space, left + 1, 1, left, coordinates);
  for (int k = 0; k < space->rank; k++) coordinates[k] = -coordinates[k];
  xb_combine(space, rhs + 1, 1, coordinates, rhs);
}

static void complete_coarse_problem(Core *core, Level *coarse, bool with_basis) {
  Message incoming, outgoing = {.buffer = NULL};
  if (coarse->left >= 0 && coarse->lower > coarse->front)
    xb_start_receive(core, coarse, &incoming);
  if (coarse->right >= 0 && coarse->upper >= coarse->front) {
    Point last = xb_restricted(coarse, coarse->upper);
    xb_start_send(core, coarse, &outgoing, last[0], last + 1);
  }
  Walker walker = xb_walker(core, coarse, braid_ASCaller_Residual);
  for (int j = coarse->upper; j >= coarse->lower && j > coarse->front; j--) {
    if (j == coarse->lower)
      xb_finish_receive(core, coarse, &incoming, xb_restricted(coarse, j - 1));
    if (walker.locks) xb_prepare_increment(&walker, j);
    else complete_rhs(&walker, j, with_basis);
  }
  xb_finish_send(core, coarse, &outgoing);
  coarse->has_rhs = true;
}

/* Locked points keep the residuals with which they were locked. */
static void record_norm(Core *core, const Level *coarse) {
  const Options *options = &core->options;
  const double *point_norms = core->scratch.point_norms;
  if (options->print_level >= 3) xb_print_point_norms(core, point_norms);
  if (!options->compute_norms) return;
  double total = xb_locks(core) && core->scratch.tail_fails ? NAN : 0;
  for (int j = coarse->upper; j >= coarse->lower; j--)
    total = xb_accumulate_norm(options->temporal_norm, total, point_norms[j - coarse->lower]);
  xb_record_norm(&core->progress.norms, core->progress.iteration,
                 xb_reduce_norm(options->temporal_norm, total, core->comm.messages));
  if (xb_locks(core)) xb_move_front(core, point_norms);
}

void xb_restrict(Core *core, Level *level) {
  Level *coarse = level + 1;
  bool with_basis = !xb_delta_active(core, coarse->index) && !xb_locks(core);
  Restriction restriction = {coarse, with_basis};
  xb_sweep(&(Sweep){.walker = xb_walker(core, level, braid_ASCaller_FRestrict),
                    .f_point = restrict_f_point, .c_point = restrict_c_point,
                    .steps_onto_c_points = true, .context = &restriction});
  if (level->index == 0) record_norm(core, coarse);
  if (xb_is_settled(core)) return;
  xb_inject(core, level);
  complete_coarse_problem(core, coarse, with_basis);
}

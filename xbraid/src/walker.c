#include "walker.h"

#include "shells.h"

bool xb_delta_active(const Core *core, int level) {
  const DeltaOptions *delta = &core->options.delta;
  return core->space.rank > 0 && level >= delta->defer_level &&
         core->progress.iteration >= delta->defer_iteration;
}

/* Whether steps for this caller advance the basis, given that the level is active. */
static bool steps_basis(const Core *core, const Level *level, int caller) {
  const DeltaOptions *delta = &core->options.delta;
  if (caller == braid_ASCaller_Residual) return level->index > delta->defer_level;
  if (caller == braid_ASCaller_FRestrict) return true;
  if (level->coarsest) return delta->on_coarsest;
  if (caller == braid_ASCaller_FInterp) return delta->on_coarsest || delta->in_relaxation;
  if (caller == braid_ASCaller_FCRelax)
    return delta->in_relaxation || (delta->exponents && core->progress.closing);
  return false;
}

Walker xb_walker(Core *core, Level *level, int caller) {
  bool active = xb_delta_active(core, level->index);
  return (Walker){
      .core = core,
      .space = &core->space,
      .level = level,
      .caller = caller,
      .active = active,
      .has_delta = active && level->has_rhs && level->index > core->options.delta.defer_level,
      .in_increments = xb_takes_increments(core),
      .rank = active && steps_basis(core, level, caller) ? core->space.rank : 0,
      .cursor = core->scratch.cursor,
      .basis = core->scratch.cursor + 1,
  };
}

void xb_start_from(Walker *walker, Point point) {
  xb_copy(walker->space, 1, point, walker->cursor);
  walker->basis = point + 1;
}

void xb_own_basis(Walker *walker) {
  xb_copy(walker->space, walker->space->rank, walker->basis, walker->cursor + 1);
  walker->basis = walker->cursor + 1;
}

void xb_store(const Walker *walker, Point point) {
  xb_copy(walker->space, 1, walker->cursor, point);
  xb_copy(walker->space, walker->space->rank, walker->basis, point + 1);
}

void xb_store_at(const Walker *walker, int i, Point point) {
  if (xb_is_shell(walker->level, i)) xb_keep_shell(walker->space, walker->cursor[0], point);
  else xb_store(walker, point);
}

static Status step_status(const Walker *walker, int i) {
  const Level *level = walker->level;
  return (Status){.core = walker->core,
                  .caller = walker->caller,
                  .level = level->index,
                  .index = i - 1,
                  .t = xb_time(level, i - 1),
                  .tstop = xb_arrival_time(level, i),
                  .rank = walker->rank,
                  .basis = walker->basis};
}

Point xb_guess_for(const Walker *walker, int i, Point stored) {
  if (walker->core->options.storage == -2) return NULL;
  if (stored && stored[0]) return stored;
  return walker->level->index > 0 ? xb_restricted(walker->level, i) : NULL;
}

void xb_call_step(const Walker *walker, int i, Point guess, braid_Vector fstop) {
  const Callbacks *user = walker->space->user;
  Status status = step_status(walker, i);
  braid_Vector u = walker->cursor[0];
  XB_TIMED(walker->space->timers, XB_TIME_STEP,
           user->step(user->app, guess ? guess[0] : u, fstop, u, (braid_StepStatus)&status));
}

void xb_call_residual(const Walker *walker, braid_PtFcnResidual residual, int i, braid_Vector ustop,
                      braid_Vector r) {
  Status status = step_status(walker, i);
  XB_TIMED(walker->space->timers, XB_TIME_RESIDUAL,
           residual(walker->space->user->app, ustop, r, (braid_StepStatus)&status));
}

void xb_note_coordinates(Walker *walker, int i) {
  if (walker->rank) xb_own_basis(walker);
  xb_project(walker->space, xb_restricted(walker->level, i - 1) + 1, 1 + walker->rank,
             walker->cursor, walker->core->scratch.products);
}

static void add_rhs(Walker *walker, Point rhs) {
  /* Where Delta correction is not active, the basis is just more of the state. */
  if (!walker->active) xb_own_basis(walker);
  xb_sum(walker->space, walker->active ? 1 : walker->level->width, 1, rhs, 1, walker->cursor);
}

/* A vector that a coarser mesh cannot see vanishes there. That lowers the rank and is no error. */
static void orthonormalize(const Walker *walker) {
  double *lengths = walker->core->scratch.lengths;
  if (xb_changes_mesh(walker->space->user)) xb_gram_schmidt(walker->space, walker->basis, lengths);
  else xb_orthonormalize(walker->space, walker->basis, lengths);
}

static void settle_basis(Walker *walker, int i, Point guess, bool onto_c_point) {
  if (walker->rank) {
    if (xb_orthonormalizes(walker, onto_c_point)) orthonormalize(walker);
  } else if (walker->caller == braid_ASCaller_FInterp) {
    walker->basis = xb_restricted(walker->level, i) + 1;
  } else if (guess) {
    walker->basis = guess + 1;
  }
}

void xb_advance_plainly(Walker *walker, int i, Point stored, bool onto_c_point) {
  Point guess = xb_guess_for(walker, i, stored);
  Point rhs = walker->level->has_rhs ? xb_rhs(walker->level, i) : NULL;
  bool step_takes_rhs = rhs && walker->space->user->residual;
  if (walker->rank) xb_own_basis(walker);
  if (walker->has_delta) xb_note_coordinates(walker, i);
  xb_call_step(walker, i, guess, step_takes_rhs ? rhs[0] : NULL);
  if (rhs && !step_takes_rhs) add_rhs(walker, rhs);
  if (walker->has_delta)
    xb_combine(walker->space, rhs + 1, 1 + walker->rank, walker->core->scratch.products,
               walker->cursor);
  if (walker->active) settle_basis(walker, i, guess, onto_c_point);
}

void xb_apply_operator(Walker *walker, int i, Point target, bool with_basis) {
  const Space *space = walker->space;
  if (walker->rank || with_basis) xb_own_basis(walker);
  if (space->user->residual) {
    xb_call_residual(walker, space->user->residual, i, target[0], walker->cursor[0]);
  } else {
    Point stored = xb_is_shell(walker->level, i) ? xb_f_point(walker->level, i) : target;
    xb_call_step(walker, i, xb_guess_for(walker, i, stored), NULL);
    xb_sum(space, 1, 1, target, -1, walker->cursor);
  }
  if (with_basis) xb_sum(space, space->rank, 1, target + 1, -1, walker->cursor + 1);
}

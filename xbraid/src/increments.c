#include "increments.h"

#include <math.h>

/* The longest increment that is corrected, relative to the size of the state. On Lorenz and
 * Kuramoto-Sivashinsky, anything from 0.2 to 0.5 gives about the same iteration counts. */
#define REACH 0.25

/* Leaves v(i - 1) - old(i - 1) in the spare point, and returns its length. */
static double measure_increment(const Walker *walker, int i) {
  Point increment = walker->core->scratch.spare;
  xb_copy(walker->space, 1, walker->cursor, increment);
  xb_sum(walker->space, 1, -1, xb_restricted(walker->level, i - 1), 1, increment);
  return xb_norm(walker->space, increment[0]);
}

static void note_coordinates(const Walker *walker, int i) {
  const Scratch *scratch = &walker->core->scratch;
  const braid_Vector *old_basis = xb_restricted(walker->level, i - 1) + 1;
  xb_project(walker->space, old_basis, 1, scratch->spare, scratch->products);
  if (walker->rank)
    xb_project(walker->space, old_basis, walker->rank, walker->cursor + 1,
               scratch->products + walker->space->rank);
}

static void take_corrected_step(Walker *walker, int i, Point guess) {
  const Space *space = walker->space;
  Point rhs = xb_rhs(walker->level, i);
  if (walker->has_delta) note_coordinates(walker, i);
  xb_call_step(walker, i, guess, NULL);
  xb_sum(space, 1, -1, xb_old_step(walker->level, i), 1, walker->cursor);
  if (walker->has_delta)
    xb_combine(space, rhs + 1, 1 + walker->rank, walker->core->scratch.products, walker->cursor);
  xb_sum(space, 1, 1, rhs, 1, walker->cursor);
}

static void restore_basis(Walker *walker, Point point) {
  walker->basis = point + 1;
  if (walker->rank) xb_own_basis(walker);
}

/* The guess may be left over from far ahead of the front, and must not pass for a blow-up. */
static void take_fine_step(Walker *walker, int i, Point guess) {
  const Space *space = walker->space;
  Point start = walker->core->scratch.spare;
  if (guess) {
    xb_copy(space, 1, walker->cursor, start);
    xb_copy(space, walker->rank, walker->cursor + 1, start + 1);
  }
  xb_call_step(walker, i, guess, NULL);
  if (!guess || xb_is_finite(space, walker->cursor[0]) || !xb_is_finite(space, start[0])) return;
  xb_swap(1 + walker->rank, start, walker->cursor);
  xb_call_step(walker, i, NULL, NULL);
}

static void take_coarse_step(Walker *walker, int i, Point guess) {
  const Level *level = walker->level;
  double length = level->has_rhs ? measure_increment(walker, i) : NAN;
  if (!level->has_rhs || !(length <= level->reach[i - level->lower])) {
    xb_call_step(walker, i, guess, NULL);
  } else if (length == 0 && !walker->rank) {
    xb_copy(walker->space, 1, xb_rhs(level, i), walker->cursor);
    return;
  } else {
    take_corrected_step(walker, i, guess);
  }
  if (xb_is_finite(walker->space, walker->cursor[0])) return;
  Point old = xb_restricted(level, i);
  xb_copy(walker->space, 1, level->has_rhs ? xb_rhs(level, i) : old, walker->cursor);
  restore_basis(walker, old);
}

void xb_step_in_increments(Walker *walker, int i, Point stored) {
  Point guess = xb_guess_for(walker, i, stored);
  if (walker->rank) xb_own_basis(walker);
  if (walker->level->index == 0) take_fine_step(walker, i, guess);
  else take_coarse_step(walker, i, guess);
}

static bool orthonormalize(const Walker *walker) {
  double *lengths = walker->core->scratch.lengths;
  xb_gram_schmidt(walker->space, walker->basis, lengths);
  for (int k = 0; k < walker->rank; k++)
    if (!(lengths[k] > 0 && isfinite(lengths[k]))) return false;
  return true;
}

void xb_advance_in_increments(Walker *walker, int i, Point stored, bool onto_c_point) {
  xb_step_in_increments(walker, i, stored);
  /* A basis that is not stepped stays at its own point. */
  Point old = onto_c_point ? stored : walker->level->index ? xb_restricted(walker->level, i) : NULL;
  bool stepped = walker->rank > 0;
  if (stepped && xb_orthonormalizes(walker, onto_c_point)) stepped = orthonormalize(walker);
  if (!stepped && old) restore_basis(walker, old);
}

void xb_prepare_increment(Walker *walker, int i) {
  const Space *space = walker->space;
  const Level *level = walker->level;
  Point left = xb_restricted(level, i - 1), old = xb_restricted(level, i), rhs = xb_rhs(level, i);
  if (!xb_is_finite(space, rhs[0])) {
    level->reach[i - level->lower] = -1;
    xb_copy(space, 1, old, rhs);
    return;
  }
  /* A state that passes through 0 does so at one end only. */
  level->reach[i - level->lower] = REACH * fmax(xb_norm(space, left[0]), xb_norm(space, old[0]));
  xb_start_from(walker, left);
  if (walker->rank) xb_own_basis(walker);
  xb_call_step(walker, i, xb_guess_for(walker, i, old), NULL);
  xb_sum(space, walker->rank, -1, walker->cursor + 1, 1, rhs + 1);
  xb_swap(1, walker->cursor, xb_old_step(level, i));
}

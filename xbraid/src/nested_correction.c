#include "nested_correction.h"

#include "nested_exchange.h"
#include "nested_sweep.h"

/* Corrections within this multiple of the squared tolerance are rounding, and may grow. */
#define NOISE 1e8

/* Where step i of the level came to in its latest sweep, forcing included. */
static braid_Vector *reached_by(Nest *nest, int level, int i) {
  int factor = level < nest->top ? xb_nest_factor(nest, level) : 0;
  if (factor && (i + 1) % factor == 0) return &nest->levels[level + 1].arrivals[i / factor];
  return &nest->points[(i + 1) * xb_point_spacing(nest, level)];
}

static void add_residuals_to_forcing(Nest *nest, int level, Layout layout, Blocks blocks) {
  const Space *space = &nest->core->space;
  NestedLevel *coarse = &nest->levels[level];
  OwnSteps own = xb_own_steps(nest, layout, level, blocks);
  for (int count; (count = xb_next_batch(nest, &own));)
    for (int k = 0; k < count; k++) {
      int i = nest->room.steps[k];
      xb_sum(space, 1, -1, reached_by(nest, level, i), 1, &coarse->arrivals[i]);
      if (coarse->forcing[i]) xb_sum(space, 1, 1, &coarse->arrivals[i], 1, &coarse->forcing[i]);
      else xb_swap(1, &coarse->arrivals[i], &coarse->forcing[i]);
    }
}

/* The coarsest steps have reached their end points, which the ranks below hold too. So these form
 * the forcing, and spare rank 0, for which all wait. */
void xb_restrict_residuals(Nest *nest, int level, Blocks blocks) {
  NestedLevel *coarse = &nest->levels[level + 1];
  Exchange up = {level + 1, blocks, xb_sweep_layout(nest, level, level + 1),
                 xb_sweep_layout(nest, level + 1, level + 1)};
  if (up.level == nest->top) {
    add_residuals_to_forcing(nest, up.level, up.from, blocks);
    xb_move_slots(nest, up, coarse->forcing, 1);
  } else {
    xb_move_slots(nest, up, coarse->arrivals, 1);
    add_residuals_to_forcing(nest, up.level, up.to, blocks);
  }
}

static Exchange to_rank_0(const Nest *nest, int level, Blocks blocks) {
  return (Exchange){level + 1, blocks, xb_sweep_layout(nest, level, level + 1), XB_ON_RANK_0};
}

void xb_renew_jacobians(Nest *nest, int level, Blocks blocks) {
  BatchRoom *room = &nest->room;
  braid_Vector *jacobians = nest->levels[level + 1].jacobians;
  size_t each = nest->cycle->jacobian_vectors;
  Exchange up = to_rank_0(nest, level, blocks);
  OwnSteps own = xb_own_steps(nest, up.from, level + 1, blocks);
  for (int count; (count = xb_next_batch(nest, &own));) {
    xb_gather_steps(nest, level + 1, count);
    for (int k = 0; k < count; k++)
      for (size_t c = 0; c < each; c++)
        room->jacobians[k * each + c] = xb_filled(nest, &jacobians[room->steps[k] * each + c]);
    braid_Batch batch = {level + 1, count, 1, room->first, room->from, room->third};
    nest->cycle->differentiate(nest->core->user.app, &batch, room->jacobians);
  }
  xb_move_slots(nest, up, jacobians, (int)each);
}

/* The old points end up among the arrivals. */
static void solve_linear_recurrence(Nest *nest, int level, Blocks blocks) {
  const NestedLevel *steps = &nest->levels[level];
  size_t spacing = xb_point_spacing(nest, level), each = nest->cycle->jacobian_vectors;
  OwnSteps all = xb_own_steps(nest, XB_ON_RANK_0, level, blocks);
  for (int i = all.next; i < all.end; i++) {
    if (i > all.next)
      nest->cycle->multiply(nest->core->user.app, steps->jacobians + i * each,
                            nest->points[i * spacing], steps->arrivals[i - 1], steps->arrivals[i]);
    xb_swap(1, &steps->arrivals[i], &nest->points[(i + 1) * spacing]);
  }
}

static int first_divergent_block(const Nest *nest, NestedLevel *level, Blocks blocks,
                                 bool first_time, const double *squares) {
  double largest_before = first_time ? INFINITY : NOISE * nest->levels[0].allowed[0];
  for (int b = blocks.front; b < blocks.end; b++) {
    double square = squares[b];
    if (!first_time && level->corrected[b] > largest_before) largest_before = level->corrected[b];
    if (!isfinite(square) || square > largest_before) return b;
    level->corrected[b] = square;
  }
  return blocks.end;
}

int xb_correct_by_jacobians(Nest *nest, int level, Blocks blocks, bool first_time) {
  Exchange up = to_rank_0(nest, level, blocks);
  if (first_time && level + 1 < nest->top) xb_move_points(nest, up);
  xb_move_slots(nest, up, nest->levels[level + 1].arrivals, 1);
  if (xb_nest_rank(nest) == 0) solve_linear_recurrence(nest, level + 1, blocks);
  xb_move_points(nest, (Exchange){level + 1, blocks, up.to, up.from});
  double *sizes = nest->levels[nest->top].squares; /* the coarsest level has no residuals */
  xb_sum_distances(nest, level + 1, XB_ON_RANK_0, blocks, sizes);
  return first_divergent_block(nest, &nest->levels[level], blocks, first_time, sizes);
}

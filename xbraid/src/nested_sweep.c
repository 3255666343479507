#include "nested_sweep.h"

void xb_gather_steps(Nest *nest, int level, int count) {
  BatchRoom *room = &nest->room;
  size_t spacing = xb_point_spacing(nest, level);
  int stride = nest->levels[level].stride;
  for (int k = 0; k < count; k++) {
    room->first[k] = nest->base + room->steps[k] * stride;
    room->from[k] = nest->points[room->steps[k] * spacing];
    room->third[k] = nest->points[(room->steps[k] + 1) * spacing];
  }
}

static void take_batch(Nest *nest, int level, int count, int steps) {
  const BatchRoom *room = &nest->room;
  braid_Batch batch = {level, count, steps, room->first, room->from, room->to};
  nest->cycle->step(nest->core->user.app, &batch);
}

static void add_forcing(Nest *nest, int level, int step, braid_Vector to) {
  const braid_Vector *forcing = &nest->levels[level].forcing[step];
  if (*forcing) xb_sum(&nest->core->space, 1, 1, forcing, 1, &to);
}

/* No F-point of level 0 is stored, so its intervals go to the user whole. */
static void sweep_fine_batch(Nest *nest, int count) {
  BatchRoom *room = &nest->room;
  for (int k = 0; k < count; k++)
    room->to[k] = xb_filled(nest, &nest->levels[1].arrivals[room->steps[k]]);
  take_batch(nest, 0, count, nest->levels[1].stride);
}

static void sweep_coarse_batch(Nest *nest, int level, int count) {
  BatchRoom *room = &nest->room;
  braid_Vector *arrivals = nest->levels[level + 1].arrivals;
  int factor = xb_nest_factor(nest, level), stride = nest->levels[level].stride;
  size_t spacing = xb_point_spacing(nest, level);
  for (int s = 1; s <= factor; s++) {
    for (int k = 0; k < count; k++) {
      size_t j = room->steps[k];
      room->to[k] =
          xb_filled(nest, s < factor ? &nest->points[(j * factor + s) * spacing] : &arrivals[j]);
    }
    take_batch(nest, level, count, 1);
    for (int k = 0; k < count; k++) {
      add_forcing(nest, level, room->steps[k] * factor + s - 1, room->to[k]);
      room->from[k] = room->to[k];
      room->first[k] += stride;
    }
  }
}

void xb_sweep_intervals(Nest *nest, int level, Blocks blocks) {
  OwnSteps own = xb_own_steps(nest, xb_sweep_layout(nest, level, level + 1), level + 1, blocks);
  for (int count; (count = xb_next_batch(nest, &own));) {
    xb_gather_steps(nest, level + 1, count);
    if (level == 0) sweep_fine_batch(nest, count);
    else sweep_coarse_batch(nest, level, count);
  }
}

static void step_coarsest_consecutively(Nest *nest, Blocks blocks) {
  BatchRoom *room = &nest->room;
  size_t spacing = xb_point_spacing(nest, nest->top);
  OwnSteps own = xb_own_steps(nest, XB_ON_RANK_0, nest->top, blocks);
  for (int count; (count = xb_next_batch(nest, &own));) {
    for (int k = 0; k < count; k++) xb_filled(nest, &nest->points[(room->steps[k] + 1) * spacing]);
    xb_gather_steps(nest, nest->top, count);
    braid_Batch batch = {nest->top, count, 1, room->first, room->from, room->third};
    nest->cycle->step_consecutively(nest->core->user.app, &batch);
  }
}

void xb_step_coarsest(Nest *nest, Blocks blocks) {
  BatchRoom *room = &nest->room;
  size_t spacing = xb_point_spacing(nest, nest->top);
  if (nest->cycle->jacobian_vectors && nest->cycle->step_consecutively) {
    step_coarsest_consecutively(nest, blocks);
    return;
  }
  for (int i = blocks.front; xb_nest_rank(nest) == 0 && i < blocks.end; i++) {
    room->first[0] = nest->base + i * nest->levels[nest->top].stride;
    room->from[0] = nest->points[i * spacing];
    room->to[0] = xb_filled(nest, &nest->points[(i + 1) * spacing]);
    take_batch(nest, nest->top, 1, 1);
    add_forcing(nest, nest->top, i, room->to[0]);
  }
}

static void add_batch_distances(Nest *nest, int level, int count, double *squares) {
  BatchRoom *room = &nest->room;
  int steps_in_block = xb_steps_in_block(nest, level);
  xb_gather_steps(nest, level, count);
  for (int k = 0; k < count; k++) room->to[k] = nest->levels[level].arrivals[room->steps[k]];
  braid_Batch batch = {level, count, 1, room->first, room->from, room->to};
  nest->cycle->distances(nest->core->user.app, &batch, room->third, room->norms);
  for (int k = 0; k < count; k++)
    squares[room->steps[k] / steps_in_block] += room->norms[k] * room->norms[k];
}

void xb_sum_distances(Nest *nest, int level, Layout layout, Blocks blocks, double *squares) {
  Core *core = nest->core;
  double *mine = nest->own_squares;
  for (int b = blocks.front; b < blocks.end; b++) mine[b] = 0;
  OwnSteps own = xb_own_steps(nest, layout, level, blocks);
  for (int count; (count = xb_next_batch(nest, &own));)
    add_batch_distances(nest, level, count, mine);
  mine[blocks.end] = core->user.stop_test && core->user.stop_test(core->user.app);
  MPI_Allreduce(mine + blocks.front, squares + blocks.front, blocks.end - blocks.front + 1,
                MPI_DOUBLE, MPI_SUM, core->comm.messages);
  nest->stopped |= squares[blocks.end] != 0;
}

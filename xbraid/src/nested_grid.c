#include "nested_grid.h"

OwnSteps xb_own_steps(const Nest *nest, Layout layout, int level, Blocks blocks) {
  int steps = xb_steps_in_block(nest, level);
  return (OwnSteps){layout, blocks.front * steps, blocks.end * steps};
}

int xb_next_batch(Nest *nest, OwnSteps *own) {
  int count = 0;
  while (count < nest->width) {
    own->next = xb_next_owned(own->layout, xb_nest_rank(nest), own->next, own->end);
    int end = xb_chunk_end(own->layout, own->next, own->end);
    if (own->next == end) break;
    while (own->next < end && count < nest->width) nest->room.steps[count++] = own->next++;
  }
  return count;
}

static size_t step_count(const Nest *nest, int level, int blocks) {
  return (size_t)blocks * xb_steps_in_block(nest, level);
}

static braid_Vector *new_slots(size_t count) { return calloc(count + 1, sizeof(braid_Vector)); }

static bool open_room(BatchRoom *room, size_t width, size_t jacobian_vectors) {
  room->steps = malloc(2 * width * sizeof(int));
  room->from = new_slots((3 + jacobian_vectors) * width);
  room->norms = malloc(width * sizeof(double));
  if (!room->steps || !room->from || !room->norms) return false;
  room->first = room->steps + width;
  room->to = room->from + width;
  room->third = room->to + width;
  room->jacobians = room->third + width;
  return true;
}

static bool open_level(NestedLevel *level, size_t steps, size_t jacobian_vectors, size_t blocks) {
  level->arrivals = new_slots(steps);
  level->forcing = new_slots(steps);
  level->jacobians = new_slots(steps * jacobian_vectors);
  level->squares = malloc(3 * (blocks + 1) * sizeof(double));
  if (!level->arrivals || !level->forcing || !level->jacobians || !level->squares) return false;
  level->allowed = level->squares + blocks + 1;
  level->corrected = level->allowed + blocks + 1;
  return true;
}

bool xb_open_nest(Nest *nest, int blocks) {
  size_t vectors = nest->cycle->jacobian_vectors, intervals = step_count(nest, 1, blocks);
  size_t most_blocks = intervals; /* a segment may be solved on fewer levels, in shorter blocks */
  nest->width = (size_t)nest->cycle->width < intervals ? nest->cycle->width : (int)intervals;
  nest->points = new_slots(intervals);
  nest->own_squares = malloc((most_blocks + 1) * sizeof(double));
  bool opened = nest->points && nest->own_squares && open_room(&nest->room, nest->width, vectors);
  for (int l = 0; opened && l <= nest->top; l++)
    opened =
        open_level(&nest->levels[l], l ? step_count(nest, l, blocks) : 0, vectors, most_blocks);
  return opened;
}

static void free_vectors(Nest *nest, int blocks) {
  const Space *space = &nest->core->space;
  xb_free_run(space, step_count(nest, 1, blocks) + 1, nest->points);
  for (int l = 1; l <= nest->top; l++) {
    size_t steps = step_count(nest, l, blocks);
    xb_free_run(space, steps, nest->levels[l].arrivals);
    xb_free_run(space, steps * nest->cycle->jacobian_vectors, nest->levels[l].jacobians);
  }
}

void xb_end_segment(Nest *nest, int blocks) {
  for (int l = 1; l <= nest->top && !nest->cycle->jacobian_vectors; l++)
    xb_free_run(&nest->core->space, step_count(nest, l, blocks), nest->levels[l].forcing);
  /* In the next segment, a rank has other slots. */
  if (nest->core->grids.time_ranks > 1) free_vectors(nest, blocks);
}

void xb_close_nest(Nest *nest, int blocks) {
  free_vectors(nest, blocks);
  for (int l = 0; l <= nest->top; l++) {
    free(nest->levels[l].arrivals);
    free(nest->levels[l].forcing);
    free(nest->levels[l].jacobians);
    free(nest->levels[l].squares);
  }
  free(nest->points);
  free(nest->own_squares);
  free(nest->room.steps);
  free(nest->room.from);
  free(nest->room.norms);
}

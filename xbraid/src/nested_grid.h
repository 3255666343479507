/* The levels of the nested cycle on one segment of the span, and which rank works on what. */
#ifndef XB_NESTED_GRID_H
#define XB_NESTED_GRID_H

#include "core.h"

/* A block is one step of the coarsest level in use. Blocks before `front` are locked. */
typedef struct {
  int front, end;
} Blocks;

/* Step i of a level is that of rank (first + i) / chunk % ranks. */
typedef struct {
  int first, chunk, ranks;
} Layout;

/* Arrays have a slot for each step of the level in the segment. A rank fills those that it needs.
 */
typedef struct {
  int stride;              /* steps of level 0 in one of this level */
  braid_Vector *arrivals;  /* where the sweep of the level below has come to, at the step's end */
  braid_Vector *forcing;   /* the tau correction; an empty slot stands for 0 */
  braid_Vector *jacobians; /* jacobian_vectors slots for each step */
  /* For each block: its squared residual, what that may be, and its latest squared correction. */
  double *squares, *allowed, *corrected;
} NestedLevel;

/* The arguments of one batch. */
typedef struct {
  int *steps, *first;
  braid_Vector *from, *to, *third, *jacobians;
  double *norms;
} BatchRoom;

typedef struct {
  Core *core;
  const braid_NestedCycle *cycle;
  NestedLevel levels[braid_MOST_NESTED_LEVELS];
  int top;              /* the coarsest level in use */
  int base;             /* the index on level 0 of the segment's start */
  braid_Vector *points; /* of level 1, among which are those of all coarser levels */
  braid_Vector sample;  /* of which new vectors are clones */
  BatchRoom room;
  double *own_squares; /* this rank's terms of a reduction */
  int width;
  bool stopped;
} Nest;

static inline int xb_nest_rank(const Nest *nest) { return nest->core->comm.time_rank; }

/* From this level to the next. */
static inline int xb_nest_factor(const Nest *nest, int level) {
  return nest->levels[level + 1].stride / nest->levels[level].stride;
}

static inline int xb_steps_in_block(const Nest *nest, int level) {
  return nest->levels[nest->top].stride / nest->levels[level].stride;
}

/* The distance in nest->points between neighbours on this level. */
static inline size_t xb_point_spacing(const Nest *nest, int level) {
  return nest->levels[level].stride / nest->levels[1].stride;
}

static inline braid_Vector xb_filled(const Nest *nest, braid_Vector *slot) {
  if (!*slot) xb_clone_run(&nest->core->space, 1, &nest->sample, slot);
  return *slot;
}

static const Layout XB_ON_RANK_0 = {0, INT_MAX, 1};

/* Who sweeps the intervals of level `swept`, as a layout of the steps of `level`, which is that
 * level or the next. Rank 0 takes the coarsest level alone. */
static inline Layout xb_sweep_layout(const Nest *nest, int swept, int level) {
  int ranks = nest->core->grids.time_ranks, stride = nest->levels[level].stride;
  if (swept == nest->top || ranks == 1) return XB_ON_RANK_0;
  int interval = nest->levels[swept + 1].stride, intervals = nest->cycle->chunk / interval;
  return (Layout){nest->base / stride, (intervals ? intervals : 1) * (interval / stride), ranks};
}

static inline int xb_step_owner(Layout layout, int i) {
  return (layout.first + i) / layout.chunk % layout.ranks;
}

/* The step after the last of the chunk of step i, or `end` if that is sooner. */
static inline int xb_chunk_end(Layout layout, int i, int end) {
  int left = layout.chunk - (layout.first + i) % layout.chunk;
  return left < end - i ? i + left : end;
}

/* The rank's first step from i on, or `end` if it has none before that. */
static inline int xb_next_owned(Layout layout, int rank, int i, int end) {
  if (rank >= layout.ranks || i >= end) return end;
  int turns = (rank - xb_step_owner(layout, i) + layout.ranks) % layout.ranks;
  long long chunk = (layout.first + i) / layout.chunk + (long long)turns;
  long long next = turns ? chunk * layout.chunk - layout.first : i;
  return next < end ? (int)next : end;
}

/* Goes through this rank's steps of a level, a batch at a time. */
typedef struct {
  Layout layout;
  int next, end;
} OwnSteps;

OwnSteps xb_own_steps(const Nest *nest, Layout layout, int level, Blocks blocks);
/* Puts the next steps in nest->room.steps, and returns how many; 0 after the last. */
int xb_next_batch(Nest *nest, OwnSteps *own);

/* Makes room for segments of so many blocks. False if memory runs out; close the nest anyway. */
bool xb_open_nest(Nest *nest, int blocks);
void xb_close_nest(Nest *nest, int blocks);
/* Frees the vectors of a segment of so many blocks, but for those that the next one can reuse. */
void xb_end_segment(Nest *nest, int blocks);

#endif

/* Gives a general stepper its step_batch, which cuts a batch into tiles. */
#ifndef PYBRAID_BATCH_STEPPER_H
#define PYBRAID_BATCH_STEPPER_H

#include "batch_inlined.h"
#include "batch_newton.h"
#include "built_in_equations.h"
#include "lorenz_lanes.h"

enum {
  FEWEST_FOR_COMPILED_TILE = 4, /* fewer intervals are quicker one by one */
  COMPILED_BATCH_ENTRIES = 1 << 14,
  STEPS_WORTH_INLINING = 1 << 22, /* one by one, they take about as long as the compiler */
  NEWTON_MATRIX_DOUBLES = 1 << 19 /* in all columns of a tile */
};

/* The slopes of columns that are not in use stay 0, and so do their states. */
INLINE void begin_tile(BatchWork *self, Tile tile) {
  self->tile = tile, self->length = tile_length(tile.size, tile.pitch);
  if (self->length == (size_t)tile.size * tile.count) return;
  memset(self->u, 0, self->length * sizeof(double));
  memset(self->state, 0, self->length * sizeof(double));
  memset(self->slopes, 0, self->method.stages * self->length * sizeof(double));
}

INLINE void run_alone(Stepper *stepper, Tile tile) {
  BatchWork *self = stepper->batch_work;
  const StepBatch *batch = tile.batch;
  int point = batch->first[tile.first];
  load_tile(&tile, self->u);
  start_keeping(&tile);
  bool finite = all_finite(tile.size, self->u);
  Interval when = {.stop = time_at(batch->grid, point)};
  for (int64_t step = 1; step <= batch->steps; step++) {
    when.start = when.stop, when.stop = time_at(batch->grid, point += batch->stride);
    when.length = batch->h ? batch->h : when.stop - when.start;
    finite = finite && advance_one_explicitly(self, tile.size, when);
    if (!finite) spoil_column(tile.size, 1, self->u);
    if (step == tile.next_keeping) keep_states(&tile, self->u);
  }
  store_tile(&tile, self->u, stepper->shape.padded);
}

/* The intervals from `first` on, by an explicit method and the plain right-hand side. */
static void run_one_by_one(Stepper *stepper, const StepBatch *batch, int first) {
  BatchWork *self = stepper->batch_work;
  int size = self->equation.size;
  if (self->tile.pitch != 1) begin_tile(self, (Tile){.count = 1, .size = size, .pitch = 1});
  for (int i = first; i < batch->count; i++) {
    /* Loops of unknown length cost a small system more than its f does. */
    if (size == 1) run_alone(stepper, (Tile){batch, i, 1, 1, 1, self->kept, 0});
    else if (size == 2) run_alone(stepper, (Tile){batch, i, 1, 2, 1, self->kept, 0});
    else if (size == 3) run_alone(stepper, (Tile){batch, i, 1, 3, 1, self->kept, 0});
    else if (size == 4) run_alone(stepper, (Tile){batch, i, 1, 4, 1, self->kept, 0});
    else if (size > 4) run_alone(stepper, (Tile){batch, i, 1, size, 1, self->kept, 0});
  }
}

static void run_tile(Stepper *stepper, const StepBatch *batch, int first, int count) {
  BatchWork *self = stepper->batch_work;
  int pitch = self->equation.batch.compiled ? self->width : (int)rounded_up(count, LANES);
  begin_tile(self, (Tile){batch, first, count, self->equation.size, pitch, self->kept, 0});
  Tile tile = self->tile;
  load_tile(&tile, self->u);
  start_keeping(&tile);
  start_clock(&tile, &self->clock);
  bool finite = is_finite_tile(self->length, self->u);
  for (int64_t step = 1; step <= batch->steps; step++) {
    advance_clock(&tile, &self->clock);
    if (self->newton) advance_tile_implicitly(stepper, step - 1);
    else if (self->method.stages) finite = advance_tile_explicitly(self, finite);
    else finite = advance_tile_by_black_box(self, finite);
    if (step == tile.next_keeping) keep_states(&tile, self->u);
  }
  store_tile(&tile, self->u, stepper->shape.padded);
}

static void step_batch_one_by_one(Stepper *stepper, const StepBatch *batch) {
  run_one_by_one(stepper, batch, 0);
}

static void step_batch_inlined(Stepper *stepper, const StepBatch *batch) {
  for (int first = 0; first < batch->count; first += INLINED_PITCH)
    run_inlined_tile(stepper, batch, first, smaller(INLINED_PITCH, batch->count - first));
}

static void step_batch_before_inlining(Stepper *stepper, const StepBatch *batch) {
  BatchWork *self = stepper->batch_work;
  self->steps_before_inlining -= (int64_t)batch->count * batch->steps;
  if (batch->count < FEWEST_FOR_COMPILED_TILE && self->steps_before_inlining > 0) {
    run_one_by_one(stepper, batch, 0);
    return;
  }
  self->inlined_step = self->equation.inlining.compile(self->equation.inlining.compiler);
  stepper->step_batch = self->inlined_step ? step_batch_inlined : step_batch_one_by_one;
  stepper->step_batch(stepper, batch);
}

static void step_batch_in_tiles(Stepper *stepper, const StepBatch *batch) {
  const BatchWork *self = stepper->batch_work;
  int first = 0, fewest = self->method.stages && !self->newton ? 2 : 1;
  if (self->equation.batch.compiled) fewest = FEWEST_FOR_COMPILED_TILE;
  for (; batch->count - first >= fewest; first += self->width)
    run_tile(stepper, batch, first, smaller(self->width, batch->count - first));
  if (first < batch->count) run_one_by_one(stepper, batch, first);
}

static int most_coupled_stages(const RungeKutta *method) {
  int most = 0;
  for (const StageBlock *block = method->blocks; block < method->blocks + method->block_count;
       block++)
    if (block->implicit && block->count > most) most = block->count;
  return most;
}

static Sum list_terms(int count, const double *weights, Term **room) {
  Sum sum = {0, *room};
  for (int s = 0; s < count; s++)
    if (weights[s] != 0) *(*room)++ = (Term){weights[s], s}, sum.count++;
  return sum;
}

static void list_sums(const RungeKutta *method, Sum *sums, Term *room) {
  for (int b = 0, s = 0; b < method->block_count; b++)
    for (int end = s + method->blocks[b].count; s < end; s++)
      sums[s] = list_terms(method->blocks[b].first, method->a + s * method->stages, &room);
  sums[method->stages] = list_terms(method->stages, method->b, &room);
}

static void take_queue_room(ColumnQueue *queue, Arena *arena, size_t size, size_t width) {
  queue->t = take_doubles(arena, width), queue->t_end = take_doubles(arena, width);
  queue->y = take_doubles(arena, size * width), queue->values = take_doubles(arena, size * width);
  queue->targets = take_room(arena, width, sizeof(double *));
}

/* Returns the copy of `work` that heads the block, if there is a block. */
static BatchWork *lay_out_work(BatchWork work, Arena *arena) {
  BatchWork *self = take_room(arena, 1, sizeof work);
  size_t size = work.equation.size, stages = work.method.stages, width = work.width;
  size_t length = tile_length(size, width), coupled = most_coupled_stages(&work.method);
  Term *terms = take_room(arena, (stages + 1) * stages, sizeof(Term));
  work.sums = take_room(arena, stages + 1, sizeof(Sum));
  work.kept = take_room(arena, width, sizeof(NextKept));
  Lanes **rows[] = {&work.clock.points, &work.clock.start, &work.clock.stop, &work.clock.length,
                    &work.stage_times};
  for (size_t i = 0; i < sizeof rows / sizeof *rows; i++)
    *rows[i] = take_room(arena, width, sizeof(double));
  work.u = take_doubles(arena, length), work.state = take_doubles(arena, length);
  work.slopes = take_doubles(arena, stages * length);
  work.lone_state = take_doubles(arena, tile_length(size, 1));
  take_queue_room(&work.queue, arena, size, work.equation.batch.width);
  BatchNewton newton = {.block = NULL};
  if (coupled) {
    work.newton = take_room(arena, 1, sizeof newton);
    take_newton_room(&newton, arena, size, coupled, width);
  }
  if (!self) return NULL;
  if (coupled) *work.newton = newton;
  list_sums(&work.method, work.sums, terms);
  *self = work;
  return self;
}

static bool make_batch_work(Stepper *stepper, const Equation *equation, const RungeKutta *method,
                            int width) {
  BatchWork work = {.equation = *equation,
                    .method = *method,
                    .width = width,
                    .steps_before_inlining = STEPS_WORTH_INLINING};
  Arena arena = {NULL, 0};
  lay_out_work(work, &arena);
  arena = (Arena){new_raw_block(arena.used, 1), 0};
  stepper->batch_work = lay_out_work(work, &arena);
  return stepper->batch_work;
}

/* 0 where Newton's matrices are too large to be dense, or f is quick enough on one state. */
static int newton_width(const Equation *equation, int coupled) {
  if (equation->batch.compiled || equation->size > KRYLOV_VECTORS) return 0;
  int order = coupled * equation->size, fitting = NEWTON_MATRIX_DOUBLES / order / order;
  return smaller(equation->batch.width, fitting / WIDEST_LANES * WIDEST_LANES);
}

typedef struct {
  void (*step_batch)(Stepper *stepper, const StepBatch *batch);
  int width; /* of a tile */
  bool compiled;
} BatchKernel;

static BatchKernel choose_batch_kernel(const Equation *equation, const RungeKutta *method) {
  int coupled = most_coupled_stages(method);
  int width = coupled ? newton_width(equation, coupled) : equation->batch.width;
  if (width) return (BatchKernel){step_batch_in_tiles, width, equation->batch.compiled};
  if (coupled || !method->stages) return (BatchKernel){NULL, 1, false};
  if (equation->rhs.call == call_lorenz)
    return (BatchKernel){is_rk4(method) ? step_lorenz_batch_by_rk4 : step_lorenz_batch,
                         LORENZ_WIDTH, true};
  if (equation->inlining.compile)
    return (BatchKernel){step_batch_before_inlining, INLINED_PITCH, true};
  return (BatchKernel){step_batch_one_by_one, 1, false};
}

/* A black box has a method without stages. Returns false if memory runs out. */
static bool add_step_batch(Stepper *stepper, const Equation *equation, const RungeKutta *method) {
  BatchKernel kernel = choose_batch_kernel(equation, method);
  stepper->step_batch = kernel.step_batch;
  /* The same in every instruction set, so that no plan depends on that. */
  stepper->batch_width =
      kernel.compiled ? (int)rounded_up(COMPILED_BATCH_ENTRIES / equation->size, INLINED_PITCH)
                      : kernel.width;
  return !kernel.step_batch || make_batch_work(stepper, equation, method, kernel.width);
}

#endif

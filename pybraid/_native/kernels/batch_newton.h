/* A step of an implicit Runge-Kutta method on a tile, with one call of f for each Newton iteration.
 *
 * Each column has its own matrix, and its own decisions to renew it and to stop. The iteration is
 * undamped, and the matrices are factorised in lanes, without pivoting. A column that does not
 * plainly converge so takes this step alone, by the damped iteration of newton.h. */
#ifndef PYBRAID_BATCH_NEWTON_H
#define PYBRAID_BATCH_NEWTON_H

#include "batch_explicit.h"
#include "newton.h"

#define FORWARD_STEP 1e-7 /* relative to the entry */
#define ZERO_ENTRY 1e-3   /* counts as this share of the largest */
#define STALLED_AT_NOISE 1e-9
#define LEAST_CONTRACTION 0.75
enum { MOST_BATCH_NEWTON_STEPS = 24 };

typedef struct {
  double previous; /* the length of the last update, or 0 */
  double first_defect;
} ColumnProgress;

struct BatchNewton {
  const StageBlock *block;
  /* A tile for each stage of the block. The unknowns are the increments Z = Y - u. */
  double *known, *increments;
  double *jacobians; /* for each stage, a tile for each column of f' */
  double *room;      /* for a state, or for a Jacobian from the user */
  Lanes *matrices;   /* one after another, for LANES columns each */
  Lanes *vector;     /* an update, and then a defect */
  bool *solvable, *iterating, *renewing;
  ColumnProgress *progress;
};

static void take_newton_room(BatchNewton *newton, Arena *arena, size_t size, size_t stages,
                             size_t width) {
  size_t length = tile_length(size, width), order = stages * size;
  newton->known = take_doubles(arena, stages * length);
  newton->increments = take_doubles(arena, stages * length);
  newton->jacobians = take_doubles(arena, order * length);
  newton->room = take_doubles(arena, size * size);
  newton->matrices = take_room(arena, order * order * width, sizeof(double));
  newton->vector = take_room(arena, 2 * order, sizeof(Lanes));
  newton->solvable = take_room(arena, width, sizeof(bool));
  newton->iterating = take_room(arena, width, sizeof(bool));
  newton->renewing = take_room(arena, width, sizeof(bool));
  newton->progress = take_room(arena, width, sizeof(ColumnProgress));
}

/* Entry i of the columns in register r, in tile number `tile` of an array. */
INLINE Lanes *entry_in(const BatchWork *self, double *tiles, size_t tile, size_t i, size_t r) {
  return (Lanes *)(tiles + tile * self->length + i * self->tile.pitch) + r;
}

INLINE double weight_in_block(const BatchWork *self, int row, int column) {
  int first = self->newton->block->first;
  return self->method.a[(first + row) * self->method.stages + first + column];
}

INLINE bool any_in_register(const bool *flags, int r) {
  bool any = false;
  for (int l = 0; l < LANES; l++) any |= flags[r * LANES + l];
  return any;
}

static void place_stage(BatchWork *self, int s) {
  const double *increments = self->newton->increments + s * self->length;
  for (size_t i = 0; i < self->length; i++) self->state[i] = self->u[i] + increments[i];
}

/* The distances by which differences move the entries of column j of self->state. */
static void choose_distances(const BatchWork *self, int j, double *distances) {
  double largest = 0;
  for (size_t i = 0, at = j; i < (size_t)self->tile.size; i++, at += self->tile.pitch) {
    distances[i] = FORWARD_STEP * (fabs(self->state[at]) + fabs(self->u[at]));
    if (distances[i] > largest) largest = distances[i];
  }
  for (int i = 0; i < self->tile.size; i++)
    if (distances[i] < DBL_MIN)
      distances[i] = ZERO_ENTRY * (largest < DBL_MIN ? FORWARD_STEP : largest);
}

static void queue_moved_columns(BatchWork *self, int j, double t, double *jacobian) {
  double *distances = self->newton->room;
  choose_distances(self, j, distances);
  for (size_t k = 0; k < (size_t)self->tile.size; k++) {
    double *entry = self->state + k * self->tile.pitch + j, held = *entry;
    *entry += distances[k];
    queue_column(self, t, NAN, self->state + j, jacobian + k * self->length + j);
    *entry = held;
  }
}

static void finish_differences(BatchWork *self, int j, const double *slope, double *jacobian) {
  size_t size = self->tile.size, pitch = self->tile.pitch;
  choose_distances(self, j, self->newton->room);
  for (size_t k = 0; k < size; k++, jacobian += self->length) {
    double scale = 1 / self->newton->room[k];
    for (size_t i = j; i < size * pitch; i += pitch) jacobian[i] = (jacobian[i] - slope[i]) * scale;
  }
}

static void ask_for_jacobian(BatchWork *self, int j, double t, double *jacobian) {
  const Function *given = &self->equation.jacobian;
  size_t size = self->tile.size;
  double *rows = self->newton->room, *y = self->lone_state;
  copy_column(&self->tile, self->state + j, y);
  if (all_finite(size, y)) given->call(given->data, &(Site){t, NAN, y}, NULL, rows);
  else spoil_column(size * size, 1, rows);
  for (size_t i = 0; i < size; i++)
    for (size_t k = 0; k < size; k++)
      jacobian[k * self->length + i * self->tile.pitch + j] = rows[i * size + k];
}

/* The slopes of the chosen columns, and the Jacobians of those that renew their matrix. */
static void evaluate_stages(BatchWork *self, const bool *chosen) {
  BatchNewton *newton = self->newton;
  bool given = self->equation.jacobian.call;
  double *slopes = self->slopes + newton->block->first * self->length;
  size_t entries = self->tile.size * self->length;
  for (int s = 0; s < newton->block->count; s++) {
    const Lanes *times = times_of_stage(self, newton->block->first + s);
    place_stage(self, s);
    queue_tile(self, chosen, times, self->state, slopes + s * self->length);
    for (int j = 0; j < self->tile.count; j++)
      if (newton->renewing[j])
        (given ? ask_for_jacobian : queue_moved_columns)(self, j, ((const double *)times)[j],
                                                         newton->jacobians + s * entries);
  }
  flush_queue(self);
  for (int s = 0; s < newton->block->count && !given; s++) {
    place_stage(self, s);
    for (int j = 0; j < self->tile.count; j++)
      if (newton->renewing[j])
        finish_differences(self, j, slopes + s * self->length, newton->jacobians + s * entries);
  }
}

/* Block (p, q) is [p == q] I - h a[p][q] f'(Y[q]). */
static void build_matrix(const BatchWork *self, int r, Lanes *matrix) {
  size_t size = self->tile.size, stages = self->newton->block->count, order = stages * size;
  for (size_t p = 0; p < stages; p++)
    for (size_t q = 0; q < stages; q++) {
      Lanes weight = -weight_in_block(self, p, q) * self->clock.length[r];
      for (size_t i = 0; i < size; i++)
        for (size_t k = 0; k < size; k++)
          matrix[(p * size + i) * order + q * size + k] =
              weight * *entry_in(self, self->newton->jacobians, q * size + k, i, r);
    }
  for (size_t i = 0; i < order; i++) matrix[i * order + i] += 1;
}

/* The diagonal is left inverted. */
static void factor_in_lanes(size_t order, Lanes *lu) {
  for (size_t k = 0; k < order; k++) {
    Lanes *pivot_row = lu + k * order, inverse = pivot_row[k] = 1 / pivot_row[k];
    for (Lanes *row = pivot_row + order; row < lu + order * order; row += order) {
      Lanes factor = row[k] *= inverse;
      for (size_t j = k + 1; j < order; j++) row[j] -= factor * pivot_row[j];
    }
  }
}

static void solve_in_lanes(size_t order, const Lanes *lu, Lanes *x) {
  for (size_t k = 0; k < order; k++)
    for (size_t i = k + 1; i < order; i++) x[i] -= lu[i * order + k] * x[k];
  for (size_t k = order; k-- > 0;) {
    x[k] *= lu[k * order + k];
    for (size_t i = 0; i < k; i++) x[i] -= lu[i * order + k] * x[k];
  }
}

INLINE Lanes magnitude(Lanes x) { return choose(x < 0, -x, x); }

/* The size against which entry i of stage p is judged, whatever its units: that of its increment,
 * and a share of its own and of what the other entries add to it, whose rounding it inherits. */
static Lanes entry_size(const BatchWork *self, size_t p, size_t i, int r, Lanes increment) {
  size_t size = self->tile.size;
  Lanes h = self->clock.length[r], inherited = {0};
  for (size_t k = 0; k < size; k++)
    inherited += magnitude(*entry_in(self, self->newton->jacobians, p * size + k, i, r) *
                           *entry_in(self, self->u, 0, k, r));
  inherited *=
      h / (1 + h * magnitude(*entry_in(self, self->newton->jacobians, p * size + i, i, r)));
  return magnitude(increment) + (magnitude(*entry_in(self, self->u, 0, i, r)) + inherited) / 64 +
         DBL_MIN;
}

/* Mean squares of the entries, each relative to its size. */
typedef struct {
  Lanes defect, update;
} NewtonSquares;

static void find_defects_in_lanes(const BatchWork *self, int r, Lanes *defects) {
  BatchNewton *newton = self->newton;
  for (int p = 0; p < newton->block->count; p++)
    for (int i = 0; i < self->tile.size; i++) {
      Lanes sum = {0}, z = *entry_in(self, newton->increments, p, i, r);
      for (int q = 0; q < newton->block->count; q++)
        sum += weight_in_block(self, p, q) *
               *entry_in(self, self->slopes, newton->block->first + q, i, r);
      *defects++ = self->clock.length[r] * sum + (*entry_in(self, newton->known, p, i, r) - z);
    }
}

/* Leaves the update in newton->vector. */
static NewtonSquares find_update_in_lanes(const BatchWork *self, int r) {
  BatchNewton *newton = self->newton;
  size_t size = self->tile.size, stages = newton->block->count, order = stages * size;
  Lanes *matrix = newton->matrices + r * order * order, *x = newton->vector, *defects = x + order;
  if (any_in_register(newton->renewing, r))
    build_matrix(self, r, matrix), factor_in_lanes(order, matrix);
  find_defects_in_lanes(self, r, defects);
  solve_in_lanes(order, matrix, memcpy(x, defects, order * sizeof(Lanes)));
  NewtonSquares sums = {{0}, {0}};
  for (size_t p = 0; p < stages; p++)
    for (size_t i = 0; i < size; i++, x++, defects++) {
      Lanes weight =
          1 / entry_size(self, p, i, r, *entry_in(self, newton->increments, p, i, r) + *x);
      sums.defect += (weight * *defects) * (weight * *defects);
      sums.update += (weight * *x) * (weight * *x);
    }
  return (NewtonSquares){sums.defect / (double)order, sums.update / (double)order};
}

/* Decides how column j goes on, by the tests of newton.h. Returns whether it takes the update. */
static bool judge_update(BatchWork *self, int j, const NewtonSquares *squares) {
  BatchNewton *newton = self->newton;
  ColumnProgress *progress = &newton->progress[j];
  double update = sqrt(squares->update[j % LANES]), defect = sqrt(squares->defect[j % LANES]);
  double previous = progress->previous;
  if (!previous) progress->first_defect = defect;
  bool solved = is_solved(update, previous, 1, 0), tiny = update <= STALLED_AT_NOISE;
  bool shrinks = previous ? update <= LEAST_CONTRACTION * previous : isfinite(update);
  newton->iterating[j] = shrinks && !solved;
  newton->renewing[j] =
      newton->iterating[j] && previous && update > CHORD_CONTRACTION * previous && !tiny;
  /* A Jacobian that is far too large makes every update tiny, and solves nothing. */
  if (!newton->iterating[j])
    newton->solvable[j] = (solved || tiny) && defect < progress->first_defect / 100 + 1e-3;
  progress->previous = update;
  return shrinks || solved;
}

/* Returns whether any column goes on. */
static bool iterate_once(BatchWork *self) {
  BatchNewton *newton = self->newton;
  bool going_on = false;
  evaluate_stages(self, newton->iterating);
  for (int r = 0; r < self->tile.pitch / LANES; r++) {
    if (!any_in_register(newton->iterating, r)) continue;
    NewtonSquares squares = find_update_in_lanes(self, r);
    LaneMask taking = {0};
    for (int l = 0, j = r * LANES; l < LANES; l++, j++)
      taking[l] = newton->iterating[j] && judge_update(self, j, &squares) ? -1 : 0;
    for (int p = 0; p < newton->block->count; p++)
      for (int i = 0; i < self->tile.size; i++)
        *entry_in(self, newton->increments, p, i, r) +=
            choose(taking, newton->vector[p * self->tile.size + i], splat(0));
    going_on |= any_in_register(newton->iterating, r);
  }
  return going_on;
}

/* What the stages of earlier blocks add to each of this one's. */
static void gather_known_in_lanes(BatchWork *self) {
  BatchNewton *newton = self->newton;
  for (int p = 0; p < newton->block->count; p++) {
    Sum row = self->sums[newton->block->first + p];
    for (int i = 0; i < self->tile.size; i++)
      for (int r = 0; r < self->tile.pitch / LANES; r++) {
        Lanes sum = {0};
        for (int k = 0; k < row.count; k++)
          sum += row.terms[k].weight * *entry_in(self, self->slopes, row.terms[k].stage, i, r);
        *entry_in(self, newton->known, p, i, r) = self->clock.length[r] * sum;
      }
  }
}

/* f(Y) = A^-1 (Z - known) / h, because f itself would magnify the error in Z if stiff. */
static void recover_slopes_in_lanes(BatchWork *self) {
  BatchNewton *newton = self->newton;
  int stages = newton->block->count;
  for (int r = 0; r < self->tile.pitch / LANES; r++)
    for (int p = 0; p < stages; p++)
      for (int i = 0; i < self->tile.size; i++) {
        Lanes sum = {0};
        for (int q = 0; q < stages; q++)
          sum += newton->block->inverse[p * stages + q] *
                 (*entry_in(self, newton->increments, q, i, r) -
                  *entry_in(self, newton->known, q, i, r));
        *entry_in(self, self->slopes, newton->block->first + p, i, r) = sum / self->clock.length[r];
      }
}

/* A singly diagonally implicit method can start each stage with the last one's matrix. */
static bool keeps_matrices(const BatchWork *self) {
  const StageBlock *block = self->newton->block;
  return block > self->method.blocks && block[-1].implicit && block[-1].count + block->count == 2 &&
         weight_in_block(self, -1, -1) == weight_in_block(self, 0, 0);
}

static void solve_block_in_lanes(BatchWork *self) {
  BatchNewton *newton = self->newton;
  gather_known_in_lanes(self);
  memset(newton->increments, 0, newton->block->count * self->length * sizeof(double));
  for (int j = 0; j < self->tile.pitch; j++) {
    newton->iterating[j] = newton->solvable[j], newton->progress[j].previous = 0;
    newton->renewing[j] = newton->solvable[j] && !keeps_matrices(self);
  }
  for (int steps = 0; steps < MOST_BATCH_NEWTON_STEPS && iterate_once(self);) steps++;
  for (int j = 0; j < self->tile.pitch; j++)
    newton->solvable[j] &= !newton->iterating[j], newton->renewing[j] = false;
  if (newton->block->inverse) recover_slopes_in_lanes(self);
  else evaluate_stages(self, newton->solvable);
}

static void take_explicit_stage(BatchWork *self, int stage) {
  add_sum(self, self->sums[stage], self->state);
  queue_tile(self, self->newton->solvable, times_of_stage(self, stage), self->state,
             self->slopes + stage * self->length);
  flush_queue(self);
}

static void advance_tile_implicitly(Stepper *stepper, int step) {
  BatchWork *self = stepper->batch_work;
  BatchNewton *newton = self->newton;
  for (int j = 0; j < self->tile.pitch; j++) newton->solvable[j] = j < self->tile.count;
  for (int b = 0; b < self->method.block_count; b++) {
    newton->block = &self->method.blocks[b];
    if (newton->block->implicit) solve_block_in_lanes(self);
    else take_explicit_stage(self, newton->block->first);
  }
  add_sum(self, self->sums[self->method.stages], self->state);
  for (int j = 0; j < self->tile.count; j++)
    if (!newton->solvable[j])
      step_column_alone(stepper, &self->tile,
                        interval_in(self->tile.batch, self->tile.first + j, step), self->u + j,
                        self->state + j);
  memcpy(self->u, self->state, self->length * sizeof(double));
}

#endif

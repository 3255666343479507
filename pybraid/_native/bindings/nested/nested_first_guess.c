/* The coarsest steps in fewer calls, for a function that takes many states as quickly as one.
 *
 * Newton's method solves for the next few steps at once. Each iteration is one batched step, with
 * its finite differences. It finishes at least the first of them and, as a rule, several. The
 * states are those of stepping in sequence, up to rounding. */
#include "nested_callbacks.h"
#include "relative_norm.h"

/* Relative to each entry. A smaller correction leaves only rounding errors, since the Jacobians are
 * about as accurate as this. */
#define LAST_CORRECTION 1e-7
enum { FEWEST_NEW_STEPS = 2, MOST_NEW_STEPS = 12 }; /* that an iteration adds at the far end */
#define LEAST_PACE 2.0                              /* steps finished in an iteration, on average */
enum { TRIAL_ITERATIONS = 32 };

typedef struct {
  NestedApp *app;
  StepBatch all;
  int front;                        /* the steps before it are finished */
  int open;                         /* so many from there on have a guess for their start */
  double pace;                      /* the steps that recent iterations have finished */
  double corrections[NEWTON_WIDTH]; /* the latest of each open step's start, as a square */
} FirstGuess;

static void linearise_open_steps(FirstGuess *self, int level) {
  NestedApp *app = self->app;
  StepBatch part = part_of(self->all, self->front, self->open);
  for (int k = 0; k < part.count; k++) copy_state(&app->array, part.from[k], app->newton_starts[k]);
  copy_state(&app->array, part.from[part.count - 1], part.to[part.count - 1]); /* for its scale */
  take_differences(app, level, &part, app->newton_jacobians);
}

/* A start that has moved since open step k was linearised. The squares are free of units. */
typedef struct {
  double square, step_square; /* of that move, and of the one that the step makes */
  bool is_negligible;
} Move;

static Move move_of(const NestedApp *app, int k, const double *start) {
  const double *old = app->newton_starts[k], *end = app->unmoved[k];
  Move move = {0, 0, true};
  for (int i = 0; i < app->array.shape.size; i++) {
    double size = larger_of(larger_of(fabs(old[i]), fabs(end[i])), DBL_MIN);
    double moved = (start[i] - old[i]) / size, stepped = (end[i] - old[i]) / size;
    move.square += moved * moved, move.step_square += stepped * stepped;
    move.is_negligible &= fabs(moved) <= LAST_CORRECTION;
  }
  return move;
}

/* Newton's method diverges from where a correction is large, and larger than the one before. */
static bool diverges(const FirstGuess *self, int k, Move move) {
  double before = k < self->open ? self->corrections[k] : DBL_MAX;
  return !(move.square <= larger_of(before, move.step_square));
}

/* to = end + J (from - old start), by the linearisation of open step k. */
static void take_linear_step(NestedApp *app, int k, const double *from, double *to) {
  copy_state(&app->array, app->unmoved[k], to);
  const braid_Vector *jacobian = app->newton_jacobians + k * app->array.shape.size;
  if (memcmp(from, app->newton_starts[k], app->array.shape.size * sizeof(double)))
    nested_multiply((braid_App)app, jacobian, (braid_Vector)from,
                    (braid_Vector)app->newton_starts[k], (braid_Vector)to);
}

/* The steps beyond the open ones borrow the linearisation of the last. */
static void correct_and_extend(FirstGuess *self) {
  int added = smaller(FEWEST_NEW_STEPS + (int)self->pace, MOST_NEW_STEPS) - 1;
  int most = smaller(smaller(self->open + added, NEWTON_WIDTH), self->all.count - self->front);
  int finished = 0, k = 0;
  for (; k < most; k++) {
    int nearest = smaller(k, self->open - 1);
    const double *from = self->all.from[self->front + k];
    Move move = move_of(self->app, nearest, from);
    if (k && diverges(self, k, move)) break;
    finished += k == 0 || (k == finished && k < self->open && move.is_negligible);
    self->corrections[k] = k < self->open ? move.square : DBL_MAX;
    take_linear_step(self->app, nearest, from, self->all.to[self->front + k]);
  }
  memmove(self->corrections, self->corrections + finished, (k - finished) * sizeof(double));
  self->corrections[k - finished] = DBL_MAX;
  self->front += finished;
  self->open = smaller(k - finished + 1, self->all.count - self->front);
  self->pace += (finished - self->pace) / 4;
}

/* On long steps it finishes too few to repay its wider calls. */
static bool pays(const NestedApp *app) {
  return app->newton_iterations < TRIAL_ITERATIONS ||
         app->newton_steps >= LEAST_PACE * app->newton_iterations;
}

void nested_step_consecutively(braid_App opaque, const braid_Batch *batch) {
  NestedApp *app = (NestedApp *)opaque;
  FirstGuess guess = {app, steps_of(app, batch), .open = 1, .pace = FEWEST_NEW_STEPS};
  while (guess.front < batch->count && pays(app) && isfinite(guess.all.from[guess.front][0])) {
    int before = guess.front;
    linearise_open_steps(&guess, batch->level);
    correct_and_extend(&guess);
    app->newton_iterations++, app->newton_steps += guess.front - before;
  }
  for (; guess.front < batch->count; guess.front++) {
    StepBatch one = part_of(guess.all, guess.front, 1);
    take_steps(app, batch->level, &one);
  }
}

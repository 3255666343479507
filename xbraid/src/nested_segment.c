#include "nested_segment.h"

#include "nested_correction.h"
#include "nested_exchange.h"
#include "nested_sweep.h"

/* After so many sweeps, a new guess from the front is worth more than another correction. */
enum { PATIENCE = 12 };
/* Of the squared tolerance: what level 0 may use, and of that, what a coarser level may leave. */
#define FINE_SHARE 0.5
#define COARSE_SHARE 0.25

/* The iteration on one level. */
typedef struct {
  int level, sweeps;
  Blocks blocks;
  double unspent; /* what the locked blocks have left of their allowance */
  double locked;  /* the sum of their squared residuals */
  double rate;    /* the factor on the squared residual in the latest iteration */
} Iteration;

static double sum_over(Blocks blocks, const double *terms) {
  double sum = 0;
  for (int b = blocks.front; b < blocks.end; b++) sum += terms[b];
  return sum;
}

/* Hands the points of the level above to the ranks that sweep this one. */
static void interpolate(Nest *nest, int level, Blocks blocks) {
  xb_move_points(nest, (Exchange){level + 1, blocks, xb_sweep_layout(nest, level + 1, level + 1),
                                  xb_sweep_layout(nest, level, level + 1)});
}

/* Drops the blocks from the first whose residual is not finite. */
static void measure(Nest *nest, Iteration *it) {
  double *squares = nest->levels[it->level].squares;
  double before = it->sweeps > 1 ? sum_over(it->blocks, squares) : 0;
  Layout layout = xb_sweep_layout(nest, it->level, it->level + 1);
  xb_sum_distances(nest, it->level + 1, layout, it->blocks, squares);
  int end = it->blocks.front;
  while (end < it->blocks.end && isfinite(squares[end]) && !nest->stopped) end++;
  it->blocks.end = end;
  it->rate = before > 0 ? sum_over(it->blocks, squares) / before : 1;
}

static void allow_share_of(Nest *nest, int level, Blocks blocks, const double *squares) {
  double reduction = nest->cycle->reduction[level];
  double least = COARSE_SHARE * nest->levels[0].allowed[0];
  for (int b = blocks.front; b < blocks.end; b++)
    nest->levels[level].allowed[b] = least + reduction * reduction * squares[b];
}

/* Locks the longest run of leading blocks that is within its allowance. */
static void move_front(const Nest *nest, Iteration *it) {
  const NestedLevel *level = &nest->levels[it->level];
  double unspent = it->unspent, locked = it->locked;
  for (int b = it->blocks.front; b < it->blocks.end; b++) {
    unspent += level->allowed[b] - level->squares[b];
    locked += level->squares[b];
    if (unspent >= 0) it->blocks.front = b + 1, it->unspent = unspent, it->locked = locked;
  }
}

/* New Jacobians pay unless the old ones will finish in the sweeps that the new ones cost. */
static bool needs_new_jacobians(const Nest *nest, const Iteration *it) {
  const NestedLevel *level = &nest->levels[it->level];
  double sweeps = 1 + nest->cycle->jacobian_cost / xb_nest_factor(nest, it->level);
  double expected = sum_over(it->blocks, level->squares) * pow(it->rate, sweeps);
  return it->sweeps == 1 || !(expected <= sum_over(it->blocks, level->allowed) + it->unspent);
}

static void iterate_coarse_level(Nest *nest, Iteration *it, const double *squares_below);

static void correct_by_coarse_steps(Nest *nest, Iteration *it) {
  Iteration above = {.level = it->level + 1, .blocks = it->blocks};
  xb_restrict_residuals(nest, it->level, it->blocks);
  if (above.level == nest->top) xb_step_coarsest(nest, it->blocks);
  else iterate_coarse_level(nest, &above, nest->levels[it->level].squares);
  it->blocks.end = above.blocks.end;
  interpolate(nest, it->level, it->blocks);
}

static void correct(Nest *nest, Iteration *it) {
  if (!nest->cycle->jacobian_vectors) {
    correct_by_coarse_steps(nest, it);
    return;
  }
  if (needs_new_jacobians(nest, it)) xb_renew_jacobians(nest, it->level, it->blocks);
  it->blocks.end = xb_correct_by_jacobians(nest, it->level, it->blocks, it->sweeps == 1);
}

static bool is_open(const Iteration *it) { return it->blocks.front < it->blocks.end; }

/* It ends on a sweep, which leaves the F-points. Without residuals from below, the level is being
 * solved for the first time, and its own first residual shows how accurate that has to be. */
static void iterate_coarse_level(Nest *nest, Iteration *it, const double *squares_below) {
  const double *reference = squares_below ? squares_below : nest->levels[it->level].squares;
  while (is_open(it)) {
    xb_sweep_intervals(nest, it->level, it->blocks);
    if (++it->sweeps > nest->cycle->corrections[it->level]) return;
    measure(nest, it);
    if (it->sweeps == 1) allow_share_of(nest, it->level, it->blocks, reference);
    move_front(nest, it);
    if (is_open(it)) correct(nest, it);
  }
}

static void report(const Nest *nest, const Iteration *it) {
  if (!nest->cycle->report || nest->stopped) return;
  double norm = sqrt(it->locked + sum_over(it->blocks, nest->levels[0].squares));
  int front = nest->base + it->blocks.front * nest->levels[nest->top].stride;
  nest->cycle->report(nest->core->user.app, it->sweeps, norm, front);
}

/* As in XBraid, the first guess counts as an iteration. */
static bool is_out_of_iterations(const Nest *nest, const Iteration *it) {
  return is_open(it) && !xb_allows_iteration(&nest->core->options, it->sweeps + 1);
}

static void iterate_fine_level(Nest *nest, Iteration *it) {
  while (is_open(it)) {
    xb_sweep_intervals(nest, 0, it->blocks);
    it->sweeps++;
    measure(nest, it);
    move_front(nest, it);
    report(nest, it);
    if (!is_open(it) || it->sweeps == PATIENCE || is_out_of_iterations(nest, it)) return;
    correct(nest, it);
  }
}

/* Solves the coarse levels, from the top down. Returns the most sweeps that any has taken. */
static int find_first_guess(Nest *nest, Blocks *blocks) {
  int sweeps = 0;
  xb_step_coarsest(nest, *blocks);
  for (int level = nest->top - 1; level > 0; level--) {
    Iteration it = {.level = level, .blocks = *blocks};
    interpolate(nest, level, *blocks);
    iterate_coarse_level(nest, &it, NULL);
    blocks->end = it.blocks.end;
    if (it.sweeps > sweeps) sweeps = it.sweeps;
  }
  interpolate(nest, 0, *blocks);
  return sweeps;
}

SegmentOutcome xb_solve_segment(Nest *nest, int blocks, double *spent) {
  const Options *options = &nest->core->options;
  double each_step = FINE_SHARE * options->tolerance * options->tolerance / options->steps;
  for (int b = 0; b < blocks; b++)
    nest->levels[0].allowed[b] = each_step * nest->levels[nest->top].stride;
  Iteration it = {.blocks = {0, blocks}, .unspent = fmax(each_step * nest->base - *spent, 0)};
  int coarse_sweeps = find_first_guess(nest, &it.blocks);
  iterate_fine_level(nest, &it);
  *spent += it.locked;
  return (SegmentOutcome){it.blocks.front, it.sweeps > coarse_sweeps ? it.sweeps : coarse_sweeps,
                          it.sweeps, is_out_of_iterations(nest, &it)};
}

bool xb_step_interval(Nest *nest, int steps) {
  const Space *space = &nest->core->space;
  Blocks one = {0, 1};
  Layout owner = xb_sweep_layout(nest, 0, 1);
  braid_Vector *start = nest->points, *end = start + 1, *arrival = nest->levels[1].arrivals;
  xb_filled(nest, end);
  interpolate(nest, 0, one);
  if (xb_step_owner(owner, 0) == xb_nest_rank(nest)) {
    xb_filled(nest, arrival);
    nest->cycle->step(nest->core->user.app,
                      &(braid_Batch){0, 1, steps, &nest->base, start, arrival});
    xb_copy(space, 1, arrival, end);
  }
  xb_sum_distances(nest, 1, owner, one, nest->levels[0].squares);
  xb_move_points(nest, (Exchange){1, one, owner, XB_ON_RANK_0});
  return isfinite(nest->levels[0].squares[0]) && !nest->stopped;
}

/* braid_DriveNested: cutting the span into segments that the nested cycle can solve. */
#include "errors.h"
#include "nested_segment.h"

/* A segment that took at most so many sweeps is followed by a longer one; at least so many,
 * shorter. */
enum { FEW_SWEEPS = 4, MANY_SWEEPS = 7 };
/* From so many steps on, a further sweep of level 0 costs more than a further segment does. It then
 * grows only while one correction suffices there, and shrinks otherwise. */
enum { LONG_SEGMENT = 8192, FEW_FINE_SWEEPS = 2 };
enum { SHORTEST_SEGMENT = 4 }; /* blocks */
/* Each iteration solves one interval, whatever the coarse levels do. A segment that is cut short of
 * so many intervals has gained nothing by them; that may happen on so small a part of the span. */
enum { FEWEST_INTERVALS = 24, POOR_PART = 8 };
/* A coarsest level is given up if it cuts a segment short more often than once in so many blocks.
 */
enum { FEWEST_CUTS = 3, BLOCKS_FOR_A_CUT = 64 };

typedef struct {
  Nest nest;
  braid_Vector state; /* at nest.base, on rank 0 */
  braid_NestedStatus status;
  double spent;   /* the squared residual so far */
  int poor_steps; /* in segments that were cut that short */
} Span;

static int smaller(int a, int b) { return a < b ? a : b; }
static int larger(int a, int b) { return a > b ? a : b; }

static bool goes_on(const Span *span) { return span->status == braid_NESTED_CONVERGED; }

static void begin_segment(Span *span, int top) {
  span->nest.top = top;
  xb_copy(&span->nest.core->space, 1, &span->state, span->nest.points);
}

static void finish_segment(Span *span, int blocks, int solved_blocks, int solved_steps) {
  Nest *nest = &span->nest;
  const braid_Vector *last = nest->points + solved_blocks * xb_point_spacing(nest, nest->top);
  if (xb_nest_rank(nest) == 0) xb_copy(&nest->core->space, 1, last, &span->state);
  xb_end_segment(nest, blocks);
  nest->base += solved_steps;
  if (nest->stopped) span->status = braid_NESTED_STOPPED;
}

static void step_in_sequence(Span *span, int steps) {
  begin_segment(span, 1);
  bool solved = xb_step_interval(&span->nest, steps);
  if (!solved) span->status = braid_NESTED_FINE_STEP_FAILED;
  finish_segment(span, 1, solved, solved ? steps : 0);
}

static SegmentOutcome solve_segment(Span *span, int top, int blocks) {
  begin_segment(span, top);
  SegmentOutcome outcome = xb_solve_segment(&span->nest, blocks, &span->spent);
  if (outcome.out_of_iterations) span->status = braid_NESTED_OUT_OF_ITERATIONS;
  finish_segment(span, blocks, outcome.solved, outcome.solved * span->nest.levels[top].stride);
  return outcome;
}

static int next_length(int blocks, int block, SegmentOutcome outcome, int longest) {
  bool is_wasteful = blocks * block >= LONG_SEGMENT && outcome.fine_sweeps > FEW_FINE_SWEEPS;
  if (outcome.solved < blocks) blocks = larger(outcome.solved, blocks / 2);
  else if (outcome.sweeps >= MANY_SWEEPS || is_wasteful) blocks -= blocks / 4;
  else if (outcome.sweeps <= FEW_SWEEPS) blocks += smaller(blocks / 2 + 1, longest - blocks);
  return smaller(larger(blocks, SHORTEST_SEGMENT), longest);
}

static void note_short_segment(Span *span, int top, int solved_blocks) {
  const Nest *nest = &span->nest;
  int steps = solved_blocks * nest->levels[top].stride, interval = nest->levels[1].stride;
  if (steps / interval < FEWEST_INTERVALS) span->poor_steps += steps ? steps : interval;
  bool has_stalled = span->poor_steps > nest->core->options.steps / POOR_PART &&
                     span->poor_steps / interval > FEWEST_INTERVALS;
  if (has_stalled && goes_on(span)) span->status = braid_NESTED_STALLED;
}

static bool is_too_coarse(int top, int cuts, int solved_blocks) {
  return top > 1 && cuts >= FEWEST_CUTS && cuts > solved_blocks / BLOCKS_FOR_A_CUT;
}

/* With the levels up to `top`, in segments of `length` blocks at first. Fewer levels take a block
 * on which these fail, the steps after the last whole block, and all that is left if the top level
 * proves too coarse. */
static void solve_up_to(Span *span, int end, int top, int length, int longest) {
  Nest *nest = &span->nest;
  int block = nest->levels[top].stride, start = nest->base, cuts = 0;
  int factor = xb_nest_factor(nest, top - 1);
  while (goes_on(span) && nest->base < end) {
    if (is_too_coarse(top, cuts, (nest->base - start) / block)) {
      solve_up_to(span, end, top - 1, length * factor, longest * factor);
      return;
    }
    int left = end - nest->base, blocks = smaller(length, left / block), solved = 0;
    if (blocks) {
      SegmentOutcome outcome = solve_segment(span, top, blocks);
      length = next_length(blocks, block, outcome, longest);
      if ((solved = outcome.solved) < blocks) cuts++, note_short_segment(span, top, solved);
    }
    if (solved || !goes_on(span)) continue;
    int steps = smaller(block, left);
    if (top == 1) step_in_sequence(span, steps);
    else solve_up_to(span, nest->base + steps, top - 1, factor, factor);
  }
}

/* With one level, each chunk is one interval. Returns the coarsest level. */
static int set_strides(Nest *nest) {
  const Options *options = &nest->core->options;
  int top = 0, most = smaller(options->max_levels, braid_MOST_NESTED_LEVELS) - 1;
  nest->levels[0].stride = 1;
  nest->levels[1].stride = larger(smaller(nest->cycle->chunk, options->steps), 1);
  for (; top < most; top++) {
    int factor = (int)xb_level_value(&options->factor, top, options->factor.fallback),
        stride = nest->levels[top].stride;
    if (options->steps / stride / factor < 2) break;
    nest->levels[top + 1].stride = stride * factor;
  }
  return top;
}

static const char *cycle_fault(const Nest *nest, int top) {
  const braid_NestedCycle *cycle = nest->cycle;
  const Callbacks *user = &nest->core->user;
  if (!cycle->step || !cycle->distances || !user->sum) return "it needs step, distances and Sum";
  if (cycle->jacobian_vectors < 0 || cycle->width < 1 || cycle->chunk < 1)
    return "a count is out of range";
  if (cycle->jacobian_vectors && !(cycle->differentiate && cycle->multiply))
    return "Jacobians need differentiate and multiply";
  const Options *options = &nest->core->options;
  if (options->relative || options->tolerance < 0) return "it needs an absolute tolerance";
  if (options->adjoint.on) return "it is not differentiated, and so cannot go with an adjoint";
  if (options->steps < 1) return "there are no steps";
  if (nest->core->grids.time_ranks == 1) return NULL;
  if (!(user->buf_size && user->buf_pack && user->buf_unpack))
    return "several time ranks need the BufSize, BufPack and BufUnpack callbacks";
  bool splits_intervals = cycle->chunk % nest->levels[1].stride;
  return top && splits_intervals ? "the chunk must be a multiple of the first factor" : NULL;
}

static bool on_any_rank(const Core *core, bool condition) {
  double mine = condition, any;
  MPI_Allreduce(&mine, &any, 1, MPI_DOUBLE, MPI_MAX, core->comm.messages);
  return any != 0;
}

static int drive(Span *span) {
  Nest *nest = &span->nest;
  const char *fault = xb_options_fault(&nest->core->options, &nest->core->user);
  int top = fault ? 0 : set_strides(nest), steps = nest->core->options.steps;
  if (on_any_rank(nest->core, (fault = fault ? fault : cycle_fault(nest, top))))
    return xb_complain(braid_ERROR_ARG, "braid_DriveNested did not run: %s",
                       fault ? fault : "another rank has a bad setting");
  int coarsest = nest->top = larger(top, 1), block = nest->levels[coarsest].stride;
  int longest = top ? larger(smaller(nest->cycle->longest_segment, steps) / block, 1) : 1;
  int length = smaller(larger(nest->cycle->first_segment / block, SHORTEST_SEGMENT), longest);
  bool fits = !on_any_rank(nest->core, !xb_open_nest(nest, longest));
  if (fits && top) solve_up_to(span, steps, top, length, longest);
  while (fits && goes_on(span) && nest->base < steps)
    step_in_sequence(span, smaller(block, steps - nest->base));
  nest->top = coarsest;
  xb_close_nest(nest, longest);
  return fits ? 0 : xb_complain(braid_ERROR_MEMORY, "the time grids do not fit in memory");
}

braid_Int braid_DriveNested(braid_Core core, const braid_NestedCycle *cycle, braid_Vector state,
                            braid_NestedResult *result) {
  if (!core || !cycle || !state || !result)
    return xb_complain(braid_ERROR_ARG, "braid_DriveNested was given NULL");
  Span span = {.nest = {.core = core, .cycle = cycle, .sample = state}};
  xb_copy(&core->space, 1, &state, &span.state);
  MPI_Comm_dup(core->comm.time, &core->comm.messages);
  int refusal = drive(&span);
  MPI_Comm_free(&core->comm.messages);
  xb_sum(&core->space, 1, 1, &span.state, 0, &state);
  xb_free_run(&core->space, 1, &span.state);
  *result = (braid_NestedResult){refusal ? braid_NESTED_STOPPED : span.status, span.nest.base,
                                 sqrt(span.spent)};
  return refusal | xb_error_word;
}

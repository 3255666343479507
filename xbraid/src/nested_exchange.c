#include "nested_exchange.h"

#include "bulk.h"

/* A run of steps has `each` vectors for each step, and `extra` more. */
typedef struct {
  braid_Vector *slots;
  size_t each, extra, spacing;
} Source;

static VectorRun run_of(Source source, int first, int end) {
  return (VectorRun){source.slots + first * source.each * source.spacing,
                     (end - first) * source.each + source.extra, source.spacing};
}

/* Both ends cut the steps into the same runs, and messages arrive in order. */
static void start_side(const Nest *nest, Exchange exchange, Source source, Bulk *bulk, bool sends) {
  Layout mine = sends ? exchange.from : exchange.to, theirs = sends ? exchange.to : exchange.from;
  OwnSteps steps = xb_own_steps(nest, mine, exchange.level, exchange.blocks);
  int rank = xb_nest_rank(nest), i = xb_next_owned(mine, rank, steps.next, steps.end);
  while (i < steps.end) {
    int end = xb_chunk_end(theirs, i, xb_chunk_end(mine, i, steps.end));
    if (xb_step_owner(theirs, i) != rank)
      xb_start_run(bulk, run_of(source, i, end), xb_step_owner(theirs, i), sends);
    i = xb_next_owned(mine, rank, end, steps.end);
  }
}

static void move(Nest *nest, Exchange exchange, Source source) {
  if (nest->core->grids.time_ranks == 1) return;
  Bulk bulk = xb_open_bulk(nest->core, exchange.level);
  start_side(nest, exchange, source, &bulk, false);
  start_side(nest, exchange, source, &bulk, true);
  xb_close_bulk(&bulk);
}

void xb_move_points(Nest *nest, Exchange exchange) {
  move(nest, exchange, (Source){nest->points, 1, 1, xb_point_spacing(nest, exchange.level)});
}

void xb_move_slots(Nest *nest, Exchange exchange, braid_Vector *slots, int each) {
  move(nest, exchange, (Source){slots, each, 0, 1});
}

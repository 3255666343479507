/* The nested cycle, as bindings/nested/nested_solver.pxi sets it up for coarse steps. */
#include "job.h"
#include "nested_app.h"

static NestedJob describe_layout(const Job *job, int ranks) {
  size_t nx = job->nx;
  NestedJob nested = {.grid = {.stop = job->stop, .steps = job->steps},
                      .cycle = {.chunk = job->chunk,
                                .first_segment = job->segment,
                                .longest_segment = job->segment},
                      .correction = BY_COARSE_STEPS,
                      .max_iterations = job->max_iterations,
                      .memory_run = job->memory_run,
                      .every = job->every,
                      .ranks = ranks,
                      .chunk_rows = job->chunk_rows,
                      .rows = new_doubles(job->own_chunks * job->chunk_rows * nx),
                      .state = memcpy(new_doubles(nx), job->rows, nx * sizeof(double))};
  for (int l = 1; l + 1 < job->levels; l++) {
    nested.cycle.reduction[l] = job->level[l].reduction;
    nested.cycle.corrections[l] = job->level[l].corrections;
  }
  return nested;
}

Solved solve_nested(const Job *job, int ranks) {
  ArrayJob levels = new_levels(job);
  NestedJob nested = describe_layout(job, ranks);
  NestedApp *app = required(malloc(sizeof *app));
  if (nested_app_open(app, &levels, &nested) || nested_app_drive(app, MPI_COMM_WORLD))
    give_up("the solver could not be set up");
  SweepHistory *sweeps = &app->slowest;
  return (Solved){app->result.status == braid_NESTED_CONVERGED, sweeps->count + 1, sweeps->count,
                  sweeps->norms};
}

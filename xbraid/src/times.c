/* The times of the points, on this rank and next to it. */
#include "grid.h"

double xb_shift(const Hierarchy *grids, MPI_Comm comm, double number, int to, int from) {
  if (to == grids->time_rank) return number;
  double received = 0;
  MPI_Request incoming, outgoing;
  if (from >= 0) MPI_Irecv(&received, sizeof received, MPI_BYTE, from, 0, comm, &incoming);
  if (to >= 0) {
    MPI_Isend(&number, sizeof number, MPI_BYTE, to, 0, comm, &outgoing);
    MPI_Wait(&outgoing, MPI_STATUS_IGNORE);
  }
  if (from >= 0) MPI_Wait(&incoming, MPI_STATUS_IGNORE);
  return received;
}

void xb_set_first_times(Level *fine, const Options *options, const Callbacks *user) {
  if (user->time_grid) {
    int lower = fine->lower, upper = fine->upper;
    XB_GUARDED(true, user->time_grid(user->app, fine->times + 1, &lower, &upper));
    return;
  }
  for (int i = fine->lower; i <= fine->upper; i++) {
    double fraction = i ? (double)i / options->steps : 0;
    fine->times[i - fine->lower + 1] =
        options->tstart + fraction * (options->tstop - options->tstart);
  }
}

int xb_step_kinds(const Level *level) {
  int kinds = 0;
  for (int i = level->lower; i <= level->upper; i++) {
    if (!isfinite(xb_time(level, i))) return XB_NOT_FINITE;
    if (xb_is_given(level, i)) continue;
    double start = xb_time(level, i - 1), stop = xb_arrival_time(level, i);
    kinds |= stop > start ? XB_FORWARD : stop < start ? XB_BACKWARD : XB_STANDING;
  }
  return kinds;
}

void xb_spread_times(Hierarchy *grids, MPI_Comm comm) {
  Level *fine = grids->levels;
  for (Level *level = fine; level < fine + grids->count; level++) {
    for (int j = level->lower; level > fine && j <= level->upper; j++)
      level->times[j - level->lower + 1] = xb_time(fine, j * level->stride);
    level->times[0] =
        xb_shift(grids, comm, xb_time(level, level->upper), level->right, level->left);
  }
}

void xb_fetch_next_times(Hierarchy *grids, MPI_Comm comm) {
  for (Level *level = grids->levels; level < grids->levels + grids->count; level++)
    level->times[(size_t)xb_owned_points(level) + 1] =
        xb_shift(grids, comm, xb_time(level, level->lower), level->left, level->right);
}

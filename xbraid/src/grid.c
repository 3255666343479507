#include "grid.h"

#include <math.h>

#include "errors.h"

static int divide_up(int a, int b) { return a / b + (a % b > 0); }

static int first_point_of(int rank, int ranks, int points) {
  int share = points / ranks, extra = points % ranks;
  return rank * share + (rank < extra ? rank : extra);
}

int xb_owner(const Hierarchy *grids, int level, int index) {
  if (level < 0 || level >= grids->count) return -1;
  if (index < 0 || index > grids->levels[level].last) return -1;
  int fine = index * grids->levels[level].stride, points = grids->levels[0].last + 1;
  int share = points / grids->time_ranks, extra = points % grids->time_ranks;
  int in_long_slices = first_point_of(extra, grids->time_ranks, points);
  return fine < in_long_slices ? fine / (share + 1) : extra + (fine - in_long_slices) / share;
}

static int factor_on(const Options *options, int level) {
  return (int)xb_level_value(&options->factor, level, options->factor.fallback);
}

int xb_sweeps_on(const Hierarchy *grids, const Options *options, int level) {
  /* XBraid files the sweep count of a relaxed coarsest level under the last allowed level. */
  if (level > 0 && grids->levels[level].coarsest) level = options->max_levels - 1;
  return (int)xb_level_value(&options->sweeps, level, grids->default_sweeps);
}

double xb_weight_on(const Hierarchy *grids, const Options *options, int level) {
  return xb_level_value(&options->weight, level, grids->default_weight);
}

static int count_levels(const Options *options) {
  if (options->steps <= options->min_coarse) return 1;
  int count = 1, fewest = options->min_coarse > 1 ? options->min_coarse : 1;
  for (int steps = options->steps; count < options->max_levels; count++) {
    steps /= factor_on(options, count - 1);
    if (steps < fewest) break;
  }
  return count;
}

static void lay_out(Hierarchy *grids, const Options *options, int index) {
  Level *level = &grids->levels[index];
  *level = (Level){.index = index, .coarsest = index == grids->count - 1};
  if (index == 0) {
    level->last = options->steps;
    level->stride = 1;
    level->lower = first_point_of(grids->time_rank, grids->time_ranks, level->last + 1);
    level->upper = first_point_of(grids->time_rank + 1, grids->time_ranks, level->last + 1) - 1;
  } else {
    const Level *finer = level - 1;
    level->last = finer->last / finer->factor;
    level->stride = finer->stride * finer->factor;
    level->lower = finer->first_c;
    level->upper = finer->last_c;
  }
  bool solved_exactly = level->coarsest && !options->relax_coarsest;
  level->factor = solved_exactly ? level->last + 1 : factor_on(options, index);
  level->first_c = divide_up(level->lower, level->factor);
  level->last_c = level->upper / level->factor;
  level->left = xb_is_empty(level) ? -1 : xb_owner(grids, index, level->lower - 1);
  level->right = xb_is_empty(level) ? -1 : xb_owner(grids, index, level->upper + 1);
  level->width = 1 + options->delta.rank;
  level->keeps_all = options->storage >= 0 && index >= options->storage;
}

static size_t owned_points(const Level *level) { return level->upper - level->lower + 1; }

static size_t stored_points(const Level *level) {
  return level->keeps_all ? owned_points(level) : (size_t)(level->last_c - level->first_c + 1);
}

static bool allocate_slots(Level *level) {
  size_t point_size = level->width * sizeof(braid_Vector);
  level->times = calloc(owned_points(level) + 1, sizeof(double));
  level->u = calloc(stored_points(level) + 1, point_size);
  if (level->index == 0) return level->times && level->u;
  level->v = calloc(owned_points(level) + 1, point_size);
  level->g = calloc(owned_points(level) + 1, point_size);
  level->c = calloc(owned_points(level) + 1, sizeof(braid_Vector));
  level->reach = calloc(owned_points(level) + 1, sizeof(double));
  return level->times && level->u && level->v && level->g && level->c && level->reach;
}

bool xb_build_hierarchy(Hierarchy *grids, const Options *options) {
  grids->count = count_levels(options);
  grids->levels = xb_resize(NULL, grids->count, sizeof(Level));
  grids->default_sweeps = options->sweeps.fallback;
  grids->default_weight = options->weight.fallback;
  bool allocated = true;
  for (int index = 0; index < grids->count; index++) {
    lay_out(grids, options, index);
    allocated = allocated && allocate_slots(&grids->levels[index]);
  }
  return allocated;
}

static void set_fine_times(Level *fine, const Options *options, const Callbacks *user) {
  if (user->time_grid) {
    int lower = fine->lower, upper = fine->upper;
    user->time_grid(user->app, fine->times + 1, &lower, &upper);
    return;
  }
  for (int i = fine->lower; i <= fine->upper; i++) {
    double fraction = i ? (double)i / fine->last : 0;
    fine->times[i - fine->lower + 1] =
        options->tstart + fraction * (options->tstop - options->tstart);
  }
}

static void fetch_left_time(Level *level, MPI_Comm comm) {
  MPI_Request incoming, outgoing;
  if (level->left >= 0) MPI_Irecv(level->times, sizeof(double), MPI_BYTE, level->left, 0, comm,
                                  &incoming);
  if (level->right >= 0) {
    MPI_Isend(&level->times[owned_points(level)], sizeof(double), MPI_BYTE, level->right, 0, comm,
              &outgoing);
    MPI_Wait(&outgoing, MPI_STATUS_IGNORE);
  }
  if (level->left >= 0) MPI_Wait(&incoming, MPI_STATUS_IGNORE);
}

static bool times_increase(const Level *level) {
  for (int i = level->lower; i <= level->upper; i++) {
    double t = xb_time(level, i);
    if (!isfinite(t) || (i > 0 && t <= xb_time(level, i - 1))) return false;
  }
  return true;
}

bool xb_set_times(Hierarchy *grids, const Options *options, const Callbacks *user, MPI_Comm comm) {
  Level *fine = grids->levels;
  set_fine_times(fine, options, user);
  fetch_left_time(fine, comm);
  for (Level *level = fine + 1; level < fine + grids->count; level++) {
    for (int j = level->lower; j <= level->upper; j++)
      level->times[j - level->lower + 1] = xb_time(fine, j * level->stride);
    fetch_left_time(level, comm);
  }
  return times_increase(fine);
}

void xb_free_level_vectors(const Space *space, Level *level) {
  xb_free_run(space, stored_points(level) * level->width, level->u);
  xb_free_run(space, (owned_points(level) + 1) * level->width, level->v);
  xb_free_run(space, owned_points(level) * level->width, level->g);
  xb_free_run(space, owned_points(level), level->c);
  level->has_rhs = false;
}

void xb_free_hierarchy(const Space *space, Hierarchy *grids) {
  for (int index = 0; index < grids->count; index++) {
    Level *level = &grids->levels[index];
    xb_free_level_vectors(space, level);
    free(level->times);
    free(level->u);
    free(level->v);
    free(level->g);
    free(level->c);
    free(level->reach);
  }
  free(grids->levels);
  grids->levels = NULL;
  grids->count = 0;
}

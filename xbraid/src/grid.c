#include "grid.h"

#include "errors.h"

static int divide_up(int a, int b) { return a / b + (a % b > 0); }

static int first_point_of(int rank, int ranks, int points) {
  int share = points / ranks, extra = points % ranks;
  return rank * share + (rank < extra ? rank : extra);
}

int xb_block_owner(int point, int ranks, int points) {
  int share = points / ranks, extra = points % ranks;
  int in_long_slices = first_point_of(extra, ranks, points);
  return point < in_long_slices ? point / (share + 1) : extra + (point - in_long_slices) / share;
}

/* Reverted ranks mirror the slices: whoever owned point i owns the i-th from the end. */
int xb_first_point(const Hierarchy *grids, int rank, int points) {
  int ranks = grids->time_ranks;
  return grids->reverted ? points - first_point_of(ranks - rank, ranks, points)
                         : grids->skipped + first_point_of(rank, ranks, points - grids->skipped);
}

int xb_owner(const Hierarchy *grids, int level, int index) {
  if (level < 0 || level >= grids->count) return -1;
  if (index < 0 || index > grids->levels[level].last) return -1;
  int fine = index * grids->levels[level].stride, last = grids->levels[0].last;
  int ranks = grids->time_ranks, skipped = grids->skipped;
  if (fine < skipped) return -1;
  return grids->reverted ? ranks - 1 - xb_block_owner(last - fine, ranks, last + 1)
                         : xb_block_owner(fine - skipped, ranks, last + 1 - skipped);
}

static int factor_on(const Options *options, int level) {
  return (int)xb_level_value(&options->factor, level, options->factor.fallback);
}

int xb_max_levels(const Hierarchy *grids, const Options *options) {
  bool overflows = options->max_levels > INT_MAX - grids->extra_levels;
  return overflows ? INT_MAX : options->max_levels + grids->extra_levels;
}

int xb_sweeps_on(const Hierarchy *grids, const Options *options, int level) {
  /* XBraid files the sweep count of a relaxed coarsest level under the last allowed level. */
  if (level > 0 && grids->levels[level].coarsest) level = xb_max_levels(grids, options) - 1;
  return (int)xb_level_value(&options->sweeps, level, grids->default_sweeps);
}

double xb_weight_on(const Hierarchy *grids, const Options *options, int level) {
  return xb_level_value(&options->weight, level, grids->default_weight);
}

static int count_levels(const Options *options, int most, int last) {
  if (last <= options->min_coarse) return 1;
  int count = 1, fewest = options->min_coarse > 1 ? options->min_coarse : 1;
  for (; count < most; count++) {
    last /= factor_on(options, count - 1);
    if (last < fewest) break;
  }
  return count;
}

static void find_slice(const Hierarchy *grids, Level *level, int last) {
  if (level->index == 0) {
    level->last = last;
    level->stride = 1;
    level->lower = xb_first_point(grids, grids->time_rank, last + 1);
    level->upper = xb_first_point(grids, grids->time_rank + 1, last + 1) - 1;
  } else {
    const Level *finer = level - 1;
    level->last = finer->last / finer->factor;
    level->stride = finer->stride * finer->factor;
    level->lower = finer->first_c;
    level->upper = finer->last_c;
  }
}

static int neighbour(const Hierarchy *grids, const Level *level, int i) {
  if (xb_is_empty(level)) return -1;
  if (grids->periodic) i = i < 0 ? level->last : i > level->last ? 0 : i;
  return xb_owner(grids, level->index, i);
}

static void lay_out(Hierarchy *grids, const Options *options, int index, int last) {
  Level *level = &grids->levels[index];
  *level = (Level){.index = index,
                   .coarsest = index == grids->count - 1,
                   .width = 1 + options->delta.rank,
                   .period_end = options->tstop};
  find_slice(grids, level, last);
  /* One level has no restriction in which to take an objective, so an adjoint steps through it. */
  bool relaxed = options->relax_coarsest && !(index == 0 && options->adjoint.on);
  bool solved_exactly = level->coarsest && !relaxed;
  level->factor = solved_exactly ? level->last + 1 : factor_on(options, index);
  level->first_c = divide_up(level->lower, level->factor);
  level->last_c = level->upper < 0 ? -1 : level->upper / level->factor;
  level->front = level->origin = grids->periodic ? -1 : 0;
  level->left = neighbour(grids, level, level->lower - 1);
  level->right = neighbour(grids, level, level->upper + 1);
  bool stores_all = options->storage >= 0 && index >= options->storage;
  level->shells = grids->shells && !stores_all;
  level->keeps_all = stores_all || level->shells;
}

static size_t owned_points(const Level *level) { return xb_owned_points(level); }

static bool allocate_slots(Level *level) {
  size_t point_size = level->width * sizeof(braid_Vector);
  level->times = calloc(owned_points(level) + 2, sizeof(double));
  level->u = calloc(xb_stored_points(level) + 1, point_size);
  if (level->index == 0) return level->times && level->u;
  level->v = calloc(owned_points(level) + 1, point_size);
  level->g = calloc(owned_points(level) + 1, point_size);
  level->c = calloc(owned_points(level) + 1, sizeof(braid_Vector));
  level->reach = calloc(owned_points(level) + 1, sizeof(double));
  return level->times && level->u && level->v && level->g && level->c && level->reach;
}

bool xb_build_hierarchy(Hierarchy *grids, const Options *options, int last) {
  grids->count = count_levels(options, xb_max_levels(grids, options), last);
  grids->levels = xb_resize(NULL, grids->count, sizeof(Level));
  grids->default_sweeps = options->sweeps.fallback;
  grids->default_weight = options->weight.fallback;
  bool allocated = true;
  for (int index = 0; index < grids->count; index++) {
    lay_out(grids, options, index, last);
    allocated = allocated && allocate_slots(&grids->levels[index]);
  }
  return allocated;
}

void xb_free_level_vectors(const Space *space, Level *level) {
  xb_free_run(space, xb_stored_points(level) * level->width, level->u);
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

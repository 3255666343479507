#include "balance.h"

#include "bulk.h"
#include "errors.h"
#include "locking.h"
#include "messages.h"
#include "stopping.h"

/* Each rank must shed so many intervals, and so large a part of its slice. */
enum { FEWEST_INTERVALS = 8, SMALLEST_PART = 20 };

/* What outlasts an iteration. The coarse levels are made anew from it in each. */
typedef struct {
  Hierarchy *grids;
  double *point_norms;
} Slices;

/* The points first..last of level 0, and the C-points among them. */
typedef struct {
  int first, last, first_c, c_count;
} Stretch;

/* The messages of one move. */
typedef struct {
  Bulk vectors;
  MPI_Request *numbers;
  int count;
} Move;

static int smaller(int a, int b) { return a < b ? a : b; }

/* From `first` on, as far as one rank owns the points in both, but not beyond `last`. */
static Stretch stretch_from(Slices from, Slices to, int first, int last) {
  const Level *fine = from.grids->levels;
  const Hierarchy *both[] = {from.grids, to.grids};
  for (int k = 0; k < 2; k++)
    last =
        smaller(last, xb_first_point(both[k], xb_owner(both[k], 0, first) + 1, fine->last + 1) - 1);
  int first_c = first / fine->factor + (first % fine->factor > 0);
  return (Stretch){first, last, first_c, last / fine->factor + 1 - first_c};
}

static double *times_in(Slices slices, Stretch stretch) {
  const Level *fine = slices.grids->levels;
  return fine->times + 1 + stretch.first - fine->lower;
}

static double *norms_in(Slices slices, Stretch stretch) {
  return slices.point_norms + stretch.first_c - slices.grids->levels->first_c;
}

static VectorRun vectors_in(Slices slices, Stretch stretch) {
  const Level *fine = slices.grids->levels;
  return (VectorRun){xb_c_point(fine, stretch.first_c), (size_t)stretch.c_count * fine->width, 1};
}

static void start_numbers(Move *move, double *numbers, int count, int peer, bool sends) {
  MPI_Comm comm = move->vectors.core->comm.messages;
  move->numbers = xb_resize(move->numbers, move->count + 1, sizeof(MPI_Request));
  MPI_Request *request = &move->numbers[move->count++];
  if (sends) MPI_Isend(numbers, count, MPI_DOUBLE, peer, XB_TAG, comm, request);
  else MPI_Irecv(numbers, count, MPI_DOUBLE, peer, XB_TAG, comm, request);
}

static void start_stretch(Move *move, Slices mine, Stretch stretch, int peer, bool sends) {
  VectorRun run = vectors_in(mine, stretch);
  start_numbers(move, times_in(mine, stretch), stretch.last + 1 - stretch.first, peer, sends);
  start_numbers(move, norms_in(mine, stretch), stretch.c_count, peer, sends);
  xb_start_run(&move->vectors, run, peer, sends);
  if (sends) xb_free_run(&move->vectors.core->space, run.count, run.slots);
}

static void keep_stretch(Slices from, Slices to, Stretch stretch) {
  size_t points = stretch.last + 1 - stretch.first;
  VectorRun run = vectors_in(from, stretch);
  memcpy(times_in(to, stretch), times_in(from, stretch), points * sizeof(double));
  memcpy(norms_in(to, stretch), norms_in(from, stretch), stretch.c_count * sizeof(double));
  for (size_t k = 0; k < run.count; k++)
    xb_swap(1, run.slots + k, vectors_in(to, stretch).slots + k);
}

static void move_points(Core *core, Slices from, Slices to, int first, int last) {
  Move move = {.vectors = xb_open_bulk(core, 0)};
  int me = core->grids.time_rank;
  while (first <= last) {
    Stretch stretch = stretch_from(from, to, first, last);
    int sender = xb_owner(from.grids, 0, first), receiver = xb_owner(to.grids, 0, first);
    if (sender == me && receiver == me) keep_stretch(from, to, stretch);
    else if (sender == me) start_stretch(&move, from, stretch, receiver, true);
    else if (receiver == me) start_stretch(&move, to, stretch, sender, false);
    first = stretch.last + 1;
  }
  xb_close_bulk(&move.vectors);
  xb_await_all(move.count, move.numbers);
  free(move.numbers);
}

static Slices working_slices(Core *core) {
  return (Slices){&core->grids, core->scratch.point_norms};
}

static Slices home_slices(Core *core) {
  return (Slices){&core->home.grids, core->home.point_norms};
}

static void free_slices(Core *core, Slices slices) {
  xb_free_hierarchy(&core->space, slices.grids);
  free(slices.point_norms);
}

static void sum_skipped_residuals(Core *core) {
  HomeSlices *home = &core->home;
  const Level *coarse = &home->grids.levels[1];
  double parts = home->norm = 0;
  for (int j = coarse->lower; j <= coarse->upper && j * coarse->stride < core->grids.skipped; j++) {
    double norm = home->point_norms[j - coarse->lower];
    home->norm = xb_accumulate_norm(core->options.temporal_norm, home->norm, norm);
    parts += xb_parts_used(core, norm);
  }
  MPI_Allreduce(&parts, &home->parts, 1, MPI_DOUBLE, MPI_SUM, core->comm.messages);
}

/* Level 0 must hold only its C-points, and the user must see none before the final pass. */
static bool is_allowed(const Core *core) {
  const Options *options = &core->options;
  const Callbacks *user = &core->user;
  const Hierarchy *grids = &core->grids;
  bool is_plain = !grids->levels->keeps_all && !grids->periodic && !grids->reverted &&
                  !options->refinement.on && !core->intervals && !core->tape;
  bool is_unseen = options->access_level < 2 && options->print_level < 3;
  bool has_plain_vectors = !user->buf_alloc && !xb_changes_mesh(user);
  /* A relative tolerance may tighten, and release locked points. */
  return options->balance && xb_locks(core) && !options->relative && is_plain && is_unseen &&
         has_plain_vectors;
}

static bool pays(const Core *core) {
  const Level *fine = core->grids.levels;
  int ranks = core->grids.time_ranks, locked = core->progress.locked;
  int shed = locked - core->grids.skipped, open = fine->last - locked;
  bool is_enough = smaller(shed, open) / fine->factor / ranks >= FEWEST_INTERVALS;
  bool fits_in_messages = fine->last / ranks < INT_MAX / (int)sizeof(double) - 1;
  return ranks > 1 && is_enough && shed >= open / SMALLEST_PART && fits_in_messages;
}

/* The options may have changed since an earlier solve built the usual grids. */
static bool has_same_levels(const Hierarchy *a, const Hierarchy *b) {
  bool same = a->count == b->count;
  for (int l = 0; same && l < a->count; l++)
    same = a->levels[l].factor == b->levels[l].factor &&
           a->levels[l].keeps_all == b->levels[l].keeps_all;
  return same;
}

/* False on all ranks if it cannot be done on any. */
static bool lay_out_open_points(Core *core, Slices *open) {
  *open->grids = core->grids;
  open->grids->skipped = core->progress.locked;
  bool fits = xb_build_hierarchy(open->grids, &core->options, core->grids.levels->last);
  open->point_norms = calloc(xb_stored_points(open->grids->levels) + 1, sizeof(double));
  open->grids->default_sweeps = core->grids.default_sweeps;
  open->grids->default_weight = core->grids.default_weight;
  bool is_usable = fits && open->point_norms && has_same_levels(open->grids, &core->grids);
  if (!xb_on_any_rank(core, !is_usable)) return true;
  free_slices(core, *open);
  return false;
}

void xb_balance_load(Core *core) {
  Hierarchy grids;
  Slices open = {&grids, NULL}, old = working_slices(core);
  if (!is_allowed(core) || !pays(core) || !lay_out_open_points(core, &open)) return;
  for (int l = 1; l < grids.count; l++) xb_free_level_vectors(&core->space, &old.grids->levels[l]);
  move_points(core, old, open, grids.skipped, grids.levels->last);
  if (old.grids->skipped) {
    move_points(core, old, home_slices(core), old.grids->skipped, grids.skipped - 1);
    free_slices(core, old);
  } else {
    core->home = (HomeSlices){.grids = *old.grids, .point_norms = old.point_norms};
  }
  core->grids = grids, core->scratch.point_norms = open.point_norms;
  xb_spread_times(&core->grids, core->comm.messages);
  sum_skipped_residuals(core);
}

void xb_restore_slices(Core *core) {
  if (!core->grids.skipped) return;
  Slices working = working_slices(core);
  move_points(core, working, home_slices(core), core->grids.skipped, core->grids.levels->last);
  free_slices(core, working);
  core->grids = core->home.grids, core->scratch.point_norms = core->home.point_norms;
  core->home = (HomeSlices){.norm = 0};
}

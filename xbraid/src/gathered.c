/* Each owner sends rank 0 a parcel with a record for each of its points from the front on. Rank 0
 * answers with their new states, which it writes over the records that it has read. */
#include "gathered.h"

#include "access.h"
#include "advance.h"
#include "errors.h"
#include "messages.h"

enum { ROOT = 0, MOST_POINTS_PER_RANK = 2 };
enum { OLD, FINE_STEP, OLD_STEP, VECTORS }; /* old(i), F and C of increments.h */

/* The packed vectors follow it. */
typedef struct {
  _Alignas(XB_ALIGNMENT) double t;
  double reach;
  bool holds[VECTORS];
} Record;

typedef struct {
  int owner, first, count;
  char *records;
} Parcel;

typedef struct {
  Core *core;
  Level *level;
  Status status; /* for the buffer callbacks */
  size_t vector_bytes, record_bytes;
} Post;

bool xb_gathers(const Core *core, const Level *coarsest) {
  int ranks = core->grids.time_ranks;
  bool allowed = xb_locks(core) && coarsest->last <= core->options.most_gathered;
  bool bare = !core->space.rank && !coarsest->keeps_all && !core->options.relax_coarsest &&
              !core->user.buf_alloc && !xb_shows_every_sweep(core);
  return allowed && bare && ranks > 1 && (coarsest->last - 1) / MOST_POINTS_PER_RANK < ranks;
}

static Post open_post(Core *core, Level *level) {
  Post post = {
      .core = core, .level = level, .status = {.core = core, .caller = -1, .level = level->index}};
  int size = -1;
  XB_TIMED(&core->timers, XB_TIME_BUF_SIZE,
           core->user.buf_size(core->user.app, &size, (braid_BufferStatus)&post.status));
  if (size < 0) xb_fatal("BufSize gave a negative size");
  post.status.size = size;
  post.vector_bytes = xb_aligned(size);
  post.record_bytes = sizeof(Record) + VECTORS * post.vector_bytes;
  return post;
}

static void pack(const Post *post, braid_Vector u, char *buffer) {
  Status status = post->status;
  Core *core = post->core;
  XB_TIMED(&core->timers, XB_TIME_BUF_PACK,
           core->user.buf_pack(core->user.app, u, buffer, (braid_BufferStatus)&status));
  if (status.size < 0 || status.size > post->status.size)
    xb_fatal("BufPack exceeded the bound of BufSize");
}

static void unpack(const Post *post, char *buffer, braid_Vector *u) {
  Status status = post->status;
  Core *core = post->core;
  xb_free_run(&core->space, 1, u);
  XB_TIMED(&core->timers, XB_TIME_BUF_UNPACK,
           core->user.buf_unpack(core->user.app, buffer, u, (braid_BufferStatus)&status));
}

/* The points of one owner, from `first` on. It has no room yet. */
static Parcel parcel_from(const Post *post, int first) {
  const Hierarchy *grids = &post->core->grids;
  Parcel parcel = {.owner = xb_owner(grids, post->level->index, first), .first = first, .count = 1};
  while (xb_owner(grids, post->level->index, first + parcel.count) == parcel.owner) parcel.count++;
  return parcel;
}

static Record *record_of(const Post *post, const Parcel *parcel, int i) {
  return (Record *)(parcel->records + (i - parcel->first) * post->record_bytes);
}

static char *packed_in(const Post *post, Record *record, int vector) {
  return (char *)(record + 1) + vector * post->vector_bytes;
}

static char *state_of(const Post *post, const Parcel *parcel, int i) {
  return parcel->records + (i - parcel->first) * post->vector_bytes;
}

static braid_Vector *slot_of(const Level *level, int i, int vector) {
  if (vector == OLD) return xb_restricted(level, i);
  return vector == FINE_STEP ? xb_rhs(level, i) : xb_old_step(level, i);
}

static void write_records(const Post *post, const Parcel *parcel) {
  const Level *level = post->level;
  for (int i = parcel->first; i <= level->upper; i++) {
    Record *record = record_of(post, parcel, i);
    *record = (Record){.t = xb_time(level, i), .reach = level->reach[i - level->lower]};
    for (int vector = 0; vector < VECTORS; vector++) {
      braid_Vector u = *slot_of(level, i, vector);
      record->holds[vector] = u && (vector == OLD || level->has_rhs);
      if (record->holds[vector]) pack(post, u, packed_in(post, record, vector));
    }
  }
}

static void correct_finer(const Post *post, const Parcel *parcel) {
  const Level *level = post->level;
  for (int i = parcel->first; i <= level->upper; i++)
    if (i > level->front) unpack(post, state_of(post, parcel, i), xb_c_point(level - 1, i));
}

/* Moves a level of one point on to point i. */
static void read_record(const Post *post, Record *record, int i, Level *view) {
  view->lower = view->upper = i;
  xb_swap(1, xb_restricted(view, i - 1), xb_restricted(view, i));
  view->times[0] = view->times[1], view->times[1] = record->t;
  view->reach[0] = record->reach;
  for (int vector = 0; vector < VECTORS; vector++)
    if (record->holds[vector])
      unpack(post, packed_in(post, record, vector), slot_of(view, i, vector));
}

static void step_through(const Post *post, const Parcel *parcels, int count) {
  braid_Vector slots[VECTORS + 1] = {NULL};
  double times[2] = {0}, reach;
  Level view = *post->level;
  view.v = slots, view.g = slots + 2, view.c = slots + 3, view.times = times, view.reach = &reach;
  Walker walker = xb_walker(post->core, &view, braid_ASCaller_FInterp);
  for (const Parcel *parcel = parcels; parcel < parcels + count; parcel++)
    for (int i = parcel->first; i < parcel->first + parcel->count; i++) {
      read_record(post, record_of(post, parcel, i), i, &view);
      if (i == view.front) xb_start_from(&walker, xb_restricted(&view, i));
      else xb_advance(&walker, i, NULL, false);
      pack(post, walker.cursor[0], state_of(post, parcel, i));
    }
  xb_free_run(&post->core->space, VECTORS + 1, slots);
}

/* Sends or receives so many bytes for each point of the parcels, between their owners and rank 0.
 */
static void exchange(const Post *post, const Parcel *parcels, int count, size_t bytes, bool sends) {
  MPI_Comm comm = post->core->comm.messages;
  MPI_Request *requests = xb_resize(NULL, count, sizeof(MPI_Request));
  for (int k = 0; k < count; k++) {
    int peer = post->core->grids.time_rank == ROOT ? parcels[k].owner : ROOT;
    int length = parcels[k].count * bytes;
    if (sends) MPI_Isend(parcels[k].records, length, MPI_BYTE, peer, XB_TAG, comm, requests + k);
    else MPI_Irecv(parcels[k].records, length, MPI_BYTE, peer, XB_TAG, comm, requests + k);
  }
  xb_await_all(count, requests);
  free(requests);
}

static void serve(const Post *post) {
  const Level *level = post->level;
  int points = level->last - level->front + 1, count = 0;
  char *room = xb_resize(NULL, points, post->record_bytes);
  Parcel *parcels = xb_resize(NULL, points, sizeof(Parcel));
  for (int first = level->front; first <= level->last; first += parcels[count++].count) {
    parcels[count] = parcel_from(post, first);
    parcels[count].records = room + (first - level->front) * post->record_bytes;
  }
  bool owns_front = xb_owner(&post->core->grids, level->index, level->front) == ROOT;
  if (owns_front) write_records(post, parcels);
  exchange(post, parcels + owns_front, count - owns_front, post->record_bytes, false);
  step_through(post, parcels, count);
  exchange(post, parcels + owns_front, count - owns_front, post->vector_bytes, true);
  if (owns_front) correct_finer(post, parcels);
  free(parcels);
  free(room);
}

static void be_served(const Post *post) {
  const Level *level = post->level;
  Parcel parcel = parcel_from(post, level->lower > level->front ? level->lower : level->front);
  parcel.records = xb_resize(NULL, parcel.count, post->record_bytes);
  write_records(post, &parcel);
  exchange(post, &parcel, 1, post->record_bytes, true);
  exchange(post, &parcel, 1, post->vector_bytes, false);
  correct_finer(post, &parcel);
  free(parcel.records);
}

bool xb_solve_gathered(Core *core, Level *coarsest) {
  Post post = open_post(core, coarsest);
  if ((coarsest->last + 1.0) * post.record_bytes > INT_MAX) return false;
  if (core->grids.time_rank == ROOT) serve(&post);
  else if (!xb_is_empty(coarsest) && coarsest->upper >= coarsest->front) be_served(&post);
  return true;
}

#include "nested_exchange.h"

#include "errors.h"
#include "messages.h"

enum { LONGEST_MESSAGE = 1 << 26 }; /* bytes, unless one vector has more */

/* Vectors at equal distances in an array, in one message. */
typedef struct {
  braid_Vector *slots;
  size_t count, spacing;
  char *buffer;
  MPI_Request request;
} Transfer;

typedef struct {
  Core *core;
  Status status;
  size_t pitch; /* bytes for each vector */
  Transfer *transfers;
  size_t count;
} Transfers;

/* A run of steps has `each` vectors for each step, and `extra` more. */
typedef struct {
  braid_Vector *slots;
  size_t each, extra, spacing;
} Source;

static Transfers no_transfers(Core *core, int level) {
  Transfers all = {.core = core, .status = {.core = core, .caller = -1, .level = level}};
  int size = -1;
  core->user.buf_size(core->user.app, &size, (braid_BufferStatus)&all.status);
  if (size < 0 || size > INT_MAX - XB_ALIGNMENT) xb_fatal("BufSize gave a size out of range");
  all.status.size = size;
  all.pitch = xb_aligned(size ? size : 1);
  return all;
}

static void pack(const Transfers *all, const Transfer *transfer) {
  const Callbacks *user = &all->core->user;
  for (size_t k = 0; k < transfer->count; k++) {
    Status status = all->status;
    user->buf_pack(user->app, transfer->slots[k * transfer->spacing],
                   transfer->buffer + k * all->pitch, (braid_BufferStatus)&status);
  }
}

static void unpack(const Transfers *all, const Transfer *transfer) {
  const Callbacks *user = &all->core->user;
  for (size_t k = 0; k < transfer->count; k++) {
    Status status = all->status;
    braid_Vector *slot = &transfer->slots[k * transfer->spacing];
    xb_free_run(&all->core->space, 1, slot);
    user->buf_unpack(user->app, transfer->buffer + k * all->pitch, slot,
                     (braid_BufferStatus)&status);
  }
}

static void start_message(Transfers *all, Transfer transfer, int peer, bool sends) {
  MPI_Comm comm = all->core->comm.messages;
  int bytes = (int)(transfer.count * all->pitch);
  transfer.buffer = xb_resize(NULL, bytes, 1);
  if (sends) {
    pack(all, &transfer);
    MPI_Isend(transfer.buffer, bytes, MPI_BYTE, peer, XB_TAG, comm, &transfer.request);
  } else {
    MPI_Irecv(transfer.buffer, bytes, MPI_BYTE, peer, XB_TAG, comm, &transfer.request);
  }
  all->transfers = xb_resize(all->transfers, all->count + 1, sizeof transfer);
  all->transfers[all->count++] = transfer;
}

static void start_run(Transfers *all, Source source, int first, int end, int peer, bool sends) {
  size_t most = all->pitch < LONGEST_MESSAGE ? LONGEST_MESSAGE / all->pitch : 1;
  size_t last = end * source.each + source.extra;
  for (size_t k = first * source.each; k < last; k += most) {
    Transfer transfer = {.slots = source.slots + k * source.spacing,
                         .count = last - k < most ? last - k : most,
                         .spacing = source.spacing};
    start_message(all, transfer, peer, sends);
  }
}

/* Both ends cut the steps into the same runs, and messages arrive in order. */
static void start_side(const Nest *nest, Exchange exchange, Source source, Transfers *all,
                       bool sends) {
  Layout mine = sends ? exchange.from : exchange.to, theirs = sends ? exchange.to : exchange.from;
  OwnSteps steps = xb_own_steps(nest, mine, exchange.level, exchange.blocks);
  int rank = xb_nest_rank(nest), i = xb_next_owned(mine, rank, steps.next, steps.end);
  while (i < steps.end) {
    int end = xb_chunk_end(theirs, i, xb_chunk_end(mine, i, steps.end));
    if (xb_step_owner(theirs, i) != rank)
      start_run(all, source, i, end, xb_step_owner(theirs, i), sends);
    i = xb_next_owned(mine, rank, end, steps.end);
  }
}

static void move(Nest *nest, Exchange exchange, Source source) {
  if (nest->core->grids.time_ranks == 1) return;
  Transfers all = no_transfers(nest->core, exchange.level);
  start_side(nest, exchange, source, &all, false);
  size_t receives = all.count;
  start_side(nest, exchange, source, &all, true);
  for (size_t k = 0; k < all.count; k++) {
    MPI_Wait(&all.transfers[k].request, MPI_STATUS_IGNORE);
    if (k < receives) unpack(&all, &all.transfers[k]);
    free(all.transfers[k].buffer);
  }
  free(all.transfers);
}

void xb_move_points(Nest *nest, Exchange exchange) {
  move(nest, exchange, (Source){nest->points, 1, 1, xb_point_spacing(nest, exchange.level)});
}

void xb_move_slots(Nest *nest, Exchange exchange, braid_Vector *slots, int each) {
  move(nest, exchange, (Source){slots, each, 0, 1});
}

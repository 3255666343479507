#include "bulk.h"

#include "errors.h"
#include "messages.h"

enum { LONGEST_MESSAGE = 1 << 26 }; /* bytes, unless one vector has more */

typedef struct BulkMessage {
  VectorRun run;
  bool sends;
  char *buffer;
} BulkMessage;

Bulk xb_open_bulk(Core *core, int level) {
  Bulk bulk = {.core = core, .status = {.core = core, .caller = -1, .level = level}};
  int size = -1;
  core->user.buf_size(core->user.app, &size, (braid_BufferStatus)&bulk.status);
  if (xb_is_abandoned()) xb_fatal("a callback has failed, and another rank waits for its vectors");
  if (size < 0 || size > INT_MAX - XB_ALIGNMENT) xb_fatal("BufSize gave a size out of range");
  bulk.status.size = size > bulk.status.basis_size ? size : bulk.status.basis_size;
  bulk.pitch = xb_aligned(bulk.status.size ? bulk.status.size : 1);
  return bulk;
}

static void pack(const Bulk *bulk, const BulkMessage *message) {
  const Callbacks *user = &bulk->core->user;
  for (size_t k = 0; k < message->run.count; k++) {
    Status status = bulk->status;
    user->buf_pack(user->app, message->run.slots[k * message->run.spacing],
                   message->buffer + k * bulk->pitch, (braid_BufferStatus)&status);
  }
}

static void unpack(const Bulk *bulk, const BulkMessage *message) {
  const Callbacks *user = &bulk->core->user;
  for (size_t k = 0; k < message->run.count; k++) {
    Status status = bulk->status;
    braid_Vector *slot = &message->run.slots[k * message->run.spacing];
    xb_free_run(&bulk->core->space, 1, slot);
    user->buf_unpack(user->app, message->buffer + k * bulk->pitch, slot,
                     (braid_BufferStatus)&status);
  }
}

static void make_room(Bulk *bulk) {
  if (bulk->count < bulk->capacity) return;
  bulk->capacity = 2 * bulk->capacity + 4;
  bulk->messages = xb_resize(bulk->messages, bulk->capacity, sizeof(BulkMessage));
  bulk->requests = xb_resize(bulk->requests, bulk->capacity, sizeof(MPI_Request));
}

static void start_message(Bulk *bulk, VectorRun run, int peer, bool sends) {
  MPI_Comm comm = bulk->core->comm.messages;
  int bytes = (int)(run.count * bulk->pitch);
  BulkMessage message = {.run = run, .sends = sends, .buffer = xb_resize(NULL, bytes, 1)};
  make_room(bulk);
  MPI_Request *request = &bulk->requests[bulk->count];
  bulk->messages[bulk->count++] = message;
  if (sends) {
    pack(bulk, &message);
    MPI_Isend(message.buffer, bytes, MPI_BYTE, peer, XB_TAG, comm, request);
  } else {
    MPI_Irecv(message.buffer, bytes, MPI_BYTE, peer, XB_TAG, comm, request);
  }
}

void xb_start_run(Bulk *bulk, VectorRun run, int peer, bool sends) {
  size_t most = bulk->pitch < LONGEST_MESSAGE ? LONGEST_MESSAGE / bulk->pitch : 1;
  for (size_t k = 0; k < run.count; k += most) {
    size_t count = run.count - k < most ? run.count - k : most;
    start_message(bulk, (VectorRun){run.slots + k * run.spacing, count, run.spacing}, peer, sends);
  }
}

void xb_close_bulk(Bulk *bulk) {
  xb_await_all((int)bulk->count, bulk->requests);
  for (size_t k = 0; k < bulk->count; k++) {
    BulkMessage *message = &bulk->messages[k];
    if (!message->sends) unpack(bulk, message);
    free(message->buffer);
  }
  free(bulk->messages);
  free(bulk->requests);
}

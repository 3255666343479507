/* A lone state is sent as the user packed it, so its buffer may be memory that the host cannot
 * touch. With a basis, the message starts with the offset of each piece and of its end. */
#include "messages.h"

#include "errors.h"
#include "tape.h"

static size_t header_size(int rank) { return rank ? xb_aligned((rank + 2) * sizeof(int)) : 0; }

static Status buffer_status(Core *core, const Route *route) {
  return (Status){.core = core,
                  .caller = -1,
                  .level = route->level,
                  .index = route->index,
                  .t = route->t,
                  .size = -1,
                  .basis_size = -1,
                  .message_type = route->type};
}

/* Leaves the bounds on a state and on a basis vector in the status; returns that on a message. */
static int ask_size(Core *core, Status *status) {
  const Callbacks *user = &core->user;
  int rank = core->space.rank, size = -1;
  XB_TIMED(&core->timers, XB_TIME_BUF_SIZE,
           user->buf_size(user->app, &size, (braid_BufferStatus)status));
  if (xb_is_abandoned()) xb_fatal("a callback has failed, and another rank waits for its vector");
  if (size < 0) xb_fatal("BufSize gave a negative size");
  status->size = size;
  if (status->basis_size < 0) status->basis_size = size;
  if (!rank) return size;
  size_t total = header_size(rank) + xb_aligned(size) + rank * xb_aligned(status->basis_size);
  if (total > INT_MAX) xb_fatal("a state and its basis exceed the 2 GiB that one message holds");
  return (int)total;
}

static void *new_buffer(Core *core, int bytes, Status *status) {
  const Callbacks *user = &core->user;
  if (!user->buf_alloc) return xb_resize(NULL, bytes, 1);
  void *buffer = NULL;
  XB_GUARDED(true, user->buf_alloc(user->app, &buffer, bytes, (braid_BufferStatus)status));
  if (!buffer) xb_fatal("BufAlloc gave no buffer");
  return buffer;
}

static void free_buffer(Core *core, Message *message) {
  if (core->user.buf_free) XB_GUARDED(false, core->user.buf_free(core->user.app, &message->buffer));
  else free(message->buffer);
  message->buffer = NULL;
}

static void await(Core *core, Message *message) {
  bool coarsest = message->route.level == core->grids.count - 1;
  XB_TIMED(&core->timers, coarsest ? XB_TIME_WAIT_COARSE : XB_TIME_WAIT,
           MPI_Wait(&message->request, MPI_STATUS_IGNORE));
}

/* Returns the bytes used. */
static int pack_vector(Core *core, Status status, int bound, braid_Vector u, void *buffer) {
  const Callbacks *user = core->space.user;
  status.size = bound;
  XB_TIMED(&core->timers, XB_TIME_BUF_PACK,
           user->buf_pack(user->app, u, buffer, (braid_BufferStatus)&status));
  if (status.size < 0 || status.size > bound) xb_fatal("BufPack exceeded the bound of BufSize");
  return status.size;
}

static int pack_point(Core *core, const Status *status, braid_Vector state,
                      const braid_Vector *basis, void *buffer) {
  int rank = core->space.rank, *offsets = buffer;
  if (!rank) return pack_vector(core, *status, status->size, state, buffer);
  memset(buffer, 0, header_size(rank));
  offsets[0] = (int)header_size(rank);
  for (int i = 0; i <= rank; i++) {
    char *piece = (char *)buffer + offsets[i];
    int used = i == 0 ? pack_vector(core, *status, status->size, state, piece)
                      : pack_vector(core, *status, status->basis_size, basis[i - 1], piece);
    memset(piece + used, 0, xb_aligned(used) - used);
    offsets[i + 1] = offsets[i] + (int)xb_aligned(used);
  }
  return offsets[rank + 1];
}

void xb_receive_by(Core *core, Route route, Message *message) {
  Status status = buffer_status(core, &route);
  int bytes = ask_size(core, &status);
  *message = (Message){.buffer = new_buffer(core, bytes, &status), .route = route};
  XB_TIMED(&core->timers, XB_TIME_RECV,
           MPI_Irecv(message->buffer, bytes, MPI_BYTE, route.peer, route.tag, core->comm.messages,
                     &message->request));
}

void xb_send_by(Core *core, Route route, Message *message, braid_Vector state,
                const braid_Vector *basis) {
  Status status = buffer_status(core, &route);
  int room = ask_size(core, &status);
  *message = (Message){.buffer = new_buffer(core, room, &status), .route = route};
  if (core->tape) xb_record_send(core->tape, route, state);
  int bytes = pack_point(core, &status, state, basis, message->buffer);
  XB_TIMED(&core->timers, XB_TIME_SEND,
           MPI_Isend(message->buffer, bytes, MPI_BYTE, route.peer, route.tag, core->comm.messages,
                     &message->request));
}

static Route route_to(int peer, const Level *level, int i) {
  return (Route){.peer = peer, .level = level->index, .index = i, .t = xb_time(level, i)};
}

/* Round a period a rank may be its own neighbour. It then needs neither MPI nor buffers. */
void xb_start_receive(Core *core, const Level *level, Message *message) {
  if (level->left == core->grids.time_rank) message->buffer = NULL;
  else xb_receive_by(core, route_to(level->left, level, level->lower - 1), message);
}

void xb_start_send(Core *core, const Level *level, Message *message, braid_Vector state,
                   const braid_Vector *basis) {
  if (level->right != core->grids.time_rank) {
    xb_send_by(core, route_to(level->right, level, level->upper), message, state, basis);
    return;
  }
  xb_copy(&core->space, 1, &state, core->scratch.wrapped);
  xb_copy(&core->space, core->space.rank, basis, core->scratch.wrapped + 1);
  message->buffer = NULL;
}

void xb_finish_receive(Core *core, Message *message, Point point) {
  const Callbacks *user = core->space.user;
  int rank = core->space.rank;
  xb_free_run(&core->space, 1 + rank, point);
  if (!message->buffer) {
    xb_swap(1 + rank, core->scratch.wrapped, point);
    return;
  }
  Status status = buffer_status(core, &message->route);
  await(core, message);
  for (int i = 0; i <= rank; i++) {
    char *piece = (char *)message->buffer + (rank ? ((int *)message->buffer)[i] : 0);
    XB_TIMED(&core->timers, XB_TIME_BUF_UNPACK,
             user->buf_unpack(user->app, piece, &point[i], (braid_BufferStatus)&status));
  }
  if (core->tape) xb_record_receive(core->tape, message->route, point[0]);
  free_buffer(core, message);
}

void xb_finish_send(Core *core, Message *message) {
  if (!message->buffer) return;
  await(core, message);
  free_buffer(core, message);
}

void xb_await_all(int count, MPI_Request *requests) {
  void *volatile no_statuses = MPI_STATUSES_IGNORE; /* GCC would take MPICH's for an empty array */
  if (count) MPI_Waitall(count, requests, no_statuses);
}

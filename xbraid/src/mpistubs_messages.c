/* The messages of mpistubs.h, which a process sends to itself, as it does round a periodic mesh. */
#include "braid.h"

#ifdef braid_SEQUENTIAL
#include <stdbool.h>

#include "errors.h"

/* A message that waits for its receive, or a receive that waits for its message. */
typedef struct braid_StubMessage {
  struct braid_StubMessage *next;
  MPI_Comm comm;
  MPI_Status status;
  void *data;
  bool done;
} Message;

static Message *sent = NULL, *awaited = NULL; /* oldest first */

static int bytes_of(int count, MPI_Datatype type) {
  if (count > INT_MAX / type) xb_fatal("a message exceeds 2 GiB");
  return count * type;
}

static Message *new_message(void *data, int bytes, int partner, int tag, MPI_Comm comm) {
  bool nobody = partner == MPI_PROC_NULL;
  if (!nobody && partner != 0 && partner != MPI_ANY_SOURCE)
    xb_fatal("a build without MPI has only rank 0");
  Message *message = xb_resize(NULL, 1, sizeof *message);
  MPI_Status status = {.MPI_SOURCE = partner, .MPI_TAG = tag, .bytes = nobody ? 0 : bytes};
  *message = (Message){.comm = comm, .status = status, .data = data, .done = nobody};
  return message;
}

static bool matches(const Message *a, const Message *b) {
  int tag = a->status.MPI_TAG, other = b->status.MPI_TAG;
  return a->comm == b->comm && (tag == other || tag == MPI_ANY_TAG || other == MPI_ANY_TAG);
}

/* Takes the oldest match out of `others`. If there is none, the message joins its own queue. */
static Message *meet(Message *message, Message **others, Message **own) {
  while (*others && !matches(message, *others)) others = &(*others)->next;
  Message *match = *others;
  if (match) return *others = match->next, match;
  while (*own) own = &(*own)->next;
  *own = message;
  return NULL;
}

static void deliver(Message *message, Message *receive) {
  if (message->status.bytes > receive->status.bytes) xb_fatal("a message exceeds its buffer");
  if (message->status.bytes) memcpy(receive->data, message->data, message->status.bytes);
  receive->status = message->status;
  receive->done = true;
  free(message->data);
  free(message);
}

int MPI_Send(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  if (to == MPI_PROC_NULL) return MPI_SUCCESS;
  Message *message =
      new_message(xb_resize(NULL, count, type), bytes_of(count, type), to, tag, comm);
  if (count) memcpy(message->data, data, message->status.bytes);
  Message *receive = meet(message, &awaited, &sent);
  if (receive) deliver(message, receive);
  return MPI_SUCCESS;
}

int MPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
              MPI_Request *request) {
  *request = MPI_REQUEST_NULL;
  return MPI_Send(data, count, type, to, tag, comm);
}

int MPI_Irecv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
              MPI_Request *request) {
  Message *receive = *request = new_message(data, bytes_of(count, type), from, tag, comm);
  Message *message = receive->done ? NULL : meet(receive, &sent, &awaited);
  if (message) deliver(message, receive);
  return MPI_SUCCESS;
}

int MPI_Recv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
             MPI_Status *status) {
  MPI_Request request;
  MPI_Irecv(data, count, type, from, tag, comm, &request);
  return MPI_Wait(&request, status);
}

int MPI_Sendrecv(const void *in, int count, MPI_Datatype type, int to, int tag, void *out,
                 int out_count, MPI_Datatype out_type, int from, int out_tag, MPI_Comm comm,
                 MPI_Status *status) {
  MPI_Send(in, count, type, to, tag, comm);
  return MPI_Recv(out, out_count, out_type, from, out_tag, comm, status);
}

int MPI_Test(MPI_Request *request, int *done, MPI_Status *status) {
  *done = !*request || (*request)->done;
  if (!*done) return MPI_SUCCESS;
  MPI_Status empty = {.MPI_SOURCE = MPI_ANY_SOURCE, .MPI_TAG = MPI_ANY_TAG};
  if (status) *status = *request ? (*request)->status : empty;
  free(*request);
  *request = MPI_REQUEST_NULL;
  return MPI_SUCCESS;
}

int MPI_Wait(MPI_Request *request, MPI_Status *status) {
  int done;
  MPI_Test(request, &done, status);
  if (!done) xb_fatal("the only process waits for a message that it has not sent");
  return MPI_SUCCESS;
}

int MPI_Waitall(int count, MPI_Request *requests, MPI_Status *statuses) {
  for (int i = 0; i < count; i++) MPI_Wait(requests + i, statuses ? statuses + i : NULL);
  return MPI_SUCCESS;
}

int MPI_Get_count(const MPI_Status *status, MPI_Datatype type, int *count) {
  *count = status->bytes % type ? MPI_UNDEFINED : status->bytes / type;
  return MPI_SUCCESS;
}

#endif

/* Passing one point to another rank, mostly the one on the right, while both go on working. */
#ifndef XB_MESSAGES_H
#define XB_MESSAGES_H

#include "core.h"
#include "route.h"

enum { XB_ALIGNMENT = 16 };

static inline size_t xb_aligned(size_t bytes) {
  return (bytes + XB_ALIGNMENT - 1) / XB_ALIGNMENT * XB_ALIGNMENT;
}

typedef struct {
  void *buffer; /* NULL while no message is under way */
  MPI_Request request;
  Route route;
} Message;

/* Starts to receive point lower - 1. */
void xb_start_receive(Core *core, const Level *level, Message *message);
/* Starts to send point upper. The vectors are free for other use at once. */
void xb_start_send(Core *core, const Level *level, Message *message, braid_Vector state,
                   const braid_Vector *basis);

/* The same for any point, and any rank but this one. */
void xb_receive_by(Core *core, Route route, Message *message);
void xb_send_by(Core *core, Route route, Message *message, braid_Vector state,
                const braid_Vector *basis);

/* Waits for the point, and replaces the vectors of `point` by it. */
void xb_finish_receive(Core *core, Message *message, Point point);
/* Does nothing if no send was started. */
void xb_finish_send(Core *core, Message *message);

void xb_await_all(int count, MPI_Request *requests);

#endif

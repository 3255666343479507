/* Passing one point to the rank on the right, while both go on working. */
#ifndef XB_MESSAGES_H
#define XB_MESSAGES_H

#include "core.h"

typedef struct {
  void *buffer; /* NULL while no message is under way */
  MPI_Request request;
} Message;

/* Starts to receive point lower - 1. */
void xb_start_receive(Core *core, const Level *level, Message *message);
/* Waits for it, and replaces the vectors of `point` by it. */
void xb_finish_receive(Core *core, const Level *level, Message *message, Point point);

/* Starts to send point upper. The vectors are free for other use at once. */
void xb_start_send(Core *core, const Level *level, Message *message, braid_Vector state,
                   const braid_Vector *basis);
/* Does nothing if no send was started. */
void xb_finish_send(Core *core, const Level *level, Message *message);

#endif

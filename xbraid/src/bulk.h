/* Moving runs of vectors between ranks, many to a message. */
#ifndef XB_BULK_H
#define XB_BULK_H

#include "core.h"

/* Vectors at equal distances in an array. */
typedef struct {
  braid_Vector *slots;
  size_t count, spacing;
} VectorRun;

typedef struct {
  Core *core;
  Status status;
  size_t pitch; /* bytes for each vector */
  struct BulkMessage *messages;
  MPI_Request *requests;
  size_t count, capacity;
} Bulk;

Bulk xb_open_bulk(Core *core, int level);
/* Two ranks must start the runs between them in the same order. Those sent are free at once. */
void xb_start_run(Bulk *bulk, VectorRun run, int peer, bool sends);
/* Waits for all runs, and replaces the vectors of those received. */
void xb_close_bulk(Bulk *bulk);

#endif

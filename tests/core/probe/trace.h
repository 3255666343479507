/* Each rank writes what its callbacks see to trace.<world rank>, one JSON object a line.
 * To keep the formats readable, strings are in single quotes; the reader swaps them. */
#ifndef TRACE_H
#define TRACE_H

#include "decay.h"

void trace_open(int world_rank);
void trace_close(void);
void trace(const char *kind, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* An event in pieces. */
void trace_begin(const char *kind);
void trace_number(const char *name, double value);
void trace_list(const char *name, const double *values, int count);
void trace_end(void);

void trace_step(const App *app, const char *kind, const Vector *ustop, const Vector *fstop,
                const Vector *u, braid_StepStatus status);
void trace_transfer(const char *kind, const Vector *u, braid_CoarsenRefStatus status);
void trace_buffer(const char *kind, braid_BufferStatus status, int bytes);
void trace_front(braid_Core core);
int trace_access(App *app, Vector *u, braid_AccessStatus status);
int trace_sync(App *app, braid_SyncStatus status);
/* An Access callback for long spans. */
int trace_state(App *app, Vector *u, braid_AccessStatus status);

#endif

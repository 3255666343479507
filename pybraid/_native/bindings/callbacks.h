/* The app's callbacks, by the file that defines them. */
#ifndef PYBRAID_CALLBACKS_H
#define PYBRAID_CALLBACKS_H

#include "array_app.h"

static inline int has_stopped(ArrayApp *app) { return app->stopped || app->pool.exhausted; }

static inline void copy_state(const ArrayApp *app, const double *from, double *to) {
  /* A call to memcpy costs more than a Lorenz step. */
  if (app->shape.size == 3) to[0] = from[0], to[1] = from[1], to[2] = from[2];
  else memcpy(to, from, app->shape.size * sizeof(double));
}

/* vector_callbacks.c */
braid_Vector app_new_vector(ArrayApp *app, const double *values);
int app_clone(ArrayApp *app, braid_Vector u, braid_Vector *copy);
int app_free(ArrayApp *app, braid_Vector u);
int app_sum(ArrayApp *app, double alpha, braid_Vector x, double beta, braid_Vector y);
int app_inner_product(ArrayApp *app, braid_Vector u, braid_Vector v, double *product);
int app_norm(ArrayApp *app, braid_Vector u, double *norm);

/* step_callback.c */
int app_step(ArrayApp *app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
             braid_StepStatus status);
/* A fine step, with `rank` lent basis vectors, whose residual is the next to be measured. */
StepOutcome take_measured_step(ArrayApp *app, const Interval *when, braid_Vector u, int rank);
double seconds_now(void);
void keep_listening(ArrayApp *app);
/* After a failed step. If an exception is behind it, the other ranks must hear of that before this
 * one waits for them. */
void listen_now(ArrayApp *app);
static inline Interval interval_on(const LevelStepper *level, double start, double stop) {
  return (Interval){start, stop, level->h ? level->h : stop - start};
}
/* Whether the step from this point follows on the stepper's last one. The core walks each
 * interval of level 0 in order; on other levels, steps are too long to gain by memory. */
static inline bool continues_run(const ArrayApp *app, int level, int index) {
  return level == 0 && app->job.levels[0].stepper->memory.size && index % app->job.factor != 0;
}

/* message_callbacks.c */
int app_buffer_size(ArrayApp *app, int *size, braid_BufferStatus status);
int app_pack(ArrayApp *app, braid_Vector u, void *buffer, braid_BufferStatus status);
int app_unpack(ArrayApp *app, void *buffer, braid_Vector *u, braid_BufferStatus status);

#endif

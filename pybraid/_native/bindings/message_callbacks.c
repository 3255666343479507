/* A packed vector is a flag, its values and, if the flag is set, the fine stepper's memory. With
 * that, an interval gives the same bits whether or not it is split between ranks. */
#include "callbacks.h"

static int packed_bytes(const ArrayApp *app, bool with_memory) {
  size_t memory = with_memory ? app->job.levels[0].stepper->memory.size : 0;
  return (int)((1 + app->shape.size + memory) * sizeof(double));
}

/* A prebuilt library is not asked: a wrong answer would truncate a message, and memory that arrives
 * without need is forgotten at the start of the next run. */
static bool splits_run(const ArrayApp *app, braid_BufferStatus status) {
  if (!HAS_EXTENSIONS) return app->job.levels[0].stepper->memory.size;
  int level, index;
  braid_StatusGetLevel((braid_Status)status, &level);
  braid_StatusGetTIndex((braid_Status)status, &index);
  return continues_run(app, level, index);
}

int app_buffer_size(ArrayApp *app, int *size, braid_BufferStatus status) {
  *size = packed_bytes(app, splits_run(app, status));
  braid_BufferStatusSetBasisSize(status, packed_bytes(app, !HAS_EXTENSIONS));
  return 0;
}

int app_pack(ArrayApp *app, braid_Vector u, void *buffer, braid_BufferStatus status) {
  Stepper *fine = app->job.levels[0].stepper;
  double *packed = buffer;
  bool with_memory = u == app->last_stepped && !app->pool.exhausted && splits_run(app, status);
  packed[0] = with_memory;
  copy_state(app, values_of(u), packed + 1);
  if (with_memory) fine->memory.save(fine, packed + 1 + app->shape.size);
  braid_BufferStatusSetSize(status, packed_bytes(app, with_memory));
  return 0;
}

int app_unpack(ArrayApp *app, void *buffer, braid_Vector *u, braid_BufferStatus status) {
  (void)status;
  Stepper *fine = app->job.levels[0].stepper;
  const double *packed = buffer;
  *u = app_new_vector(app, packed + 1);
  if (packed[0]) fine->memory.restore(fine, packed + 1 + app->shape.size);
  return 0;
}

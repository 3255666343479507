#include "timers.h"

#include <math.h>

#include "braid_defs.h"
#include "errors.h"

static const char *const NAMES[XB_TIMER_COUNT] = {
    "drive_init", "coarse solve", "step",     "init",           "clone",     "free",
    "sum",        "spatialnorm",  "access",   "sync",           "bufsize",   "bufpack",
    "bufunpack",  "residual",     "scoarsen", "srefine",        "initbasis", "innerprod",
    "MPI_recv",   "MPI_send",     "MPI_wait", "MPI_wait_coarse"};

double xb_begin_call(const Timers *timers) { return timers->level >= 2 ? MPI_Wtime() : NAN; }

static bool makes_vector(TimerName name) {
  return name == XB_TIME_INIT || name == XB_TIME_INIT_BASIS || name == XB_TIME_CLONE ||
         name == XB_TIME_BUF_UNPACK || name == XB_TIME_COARSEN || name == XB_TIME_REFINE;
}

void xb_end_call(Timers *timers, TimerName name, double started) {
  if (!isnan(started)) timers->seconds[name] += MPI_Wtime() - started;
  xb_after_callback(makes_vector(name));
}

static int write_file(const Timers *timers, int world_rank, const char *path) {
  FILE *file = fopen(path, "w");
  if (!file) return xb_complain(braid_ERROR_GENERIC, "cannot write the timer file %s", path);
  fprintf(file, "Timings for rank %d\n", world_rank);
  for (int i = 0; i < XB_TIMER_COUNT; i++)
    fprintf(file, "   %-17s%1.3e\n", NAMES[i], timers->seconds[i]);
  fclose(file);
  return xb_error_word;
}

int xb_write_timers(const Timers *timers, int world_rank) {
  const char *stem = timers->file_stem ? timers->file_stem : "braid_timings";
  size_t size = strlen(stem) + 32;
  char *path = xb_resize(NULL, size, 1);
  snprintf(path, size, "%s_%04d.txt", stem, world_rank);
  int code = write_file(timers, world_rank, path);
  free(path);
  return code;
}

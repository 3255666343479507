/* The wall clock, and time spent in each callback. */
#ifndef XB_TIMERS_H
#define XB_TIMERS_H

#include "braid.h"
#include "guard.h"

typedef enum {
  XB_TIME_DRIVE_INIT,
  XB_TIME_COARSE_SOLVE,
  XB_TIME_STEP,
  XB_TIME_INIT,
  XB_TIME_CLONE,
  XB_TIME_FREE,
  XB_TIME_SUM,
  XB_TIME_NORM,
  XB_TIME_ACCESS,
  XB_TIME_SYNC,
  XB_TIME_BUF_SIZE,
  XB_TIME_BUF_PACK,
  XB_TIME_BUF_UNPACK,
  XB_TIME_RESIDUAL,
  XB_TIME_COARSEN,
  XB_TIME_REFINE,
  XB_TIME_INIT_BASIS,
  XB_TIME_INNER_PROD,
  XB_TIME_RECV,
  XB_TIME_SEND,
  XB_TIME_WAIT,
  XB_TIME_WAIT_COARSE,
  XB_TIMER_COUNT
} TimerName;

typedef struct {
  int level;    /* 0 no clock, 1 wall time, 2 also each callback */
  bool watched; /* calls are timed or guarded */
  double drive_started, drive_seconds;
  double seconds[XB_TIMER_COUNT];
  char *file_stem;
} Timers;

/* To be called whenever the level or the thread's guard may have changed. */
static inline void xb_update_watch(Timers *timers) {
  timers->watched = timers->level >= 2 || xb_is_guarded();
}

/* Whether the call is left out once the solve is abandoned. */
static inline bool xb_needs_vectors(TimerName name) {
  return name >= XB_TIME_STEP && name <= XB_TIME_INNER_PROD && name != XB_TIME_FREE;
}

double xb_begin_call(const Timers *timers);
void xb_end_call(Timers *timers, TimerName name, double started);

#define XB_TIMED(timers, name, call)                            \
  do {                                                          \
    if (__builtin_expect(!(timers)->watched, 1)) {              \
      call;                                                     \
    } else if (!xb_needs_vectors(name) || !xb_is_abandoned()) { \
      double started_ = xb_begin_call(timers);                  \
      call;                                                     \
      xb_end_call(timers, name, started_);                      \
    }                                                           \
  } while (0)

static inline double xb_clock(const Timers *timers) { return timers->level ? MPI_Wtime() : 0; }

/* Writes this rank's timer file. Returns an error code. */
int xb_write_timers(const Timers *timers, int world_rank);

#endif

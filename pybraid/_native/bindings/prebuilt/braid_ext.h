/* Stands in for the core's header of this name when the bindings link a prebuilt library, of which
 * they use only XBraid's public API. */
#ifndef PYBRAID_PREBUILT_EXT_H
#define PYBRAID_PREBUILT_EXT_H

#include <math.h>

#include "adapter.h"

/* The steppers supply such a table, and the binding's own callbacks use it. */
typedef struct {
  void (*copy)(braid_App, int, const braid_Vector *, const braid_Vector *);
  void (*sum)(braid_App, int, double, const braid_Vector *, double, const braid_Vector *);
  void (*project)(braid_App, int, const braid_Vector *, int, const braid_Vector *, double *);
  void (*combine)(braid_App, int, const braid_Vector *, int, const double *, const braid_Vector *);
  void (*orthonormalize)(braid_App, int, const braid_Vector *, double *);
} braid_FusedOps;

/* ---- These accept "off" and refuse the rest. ---- */

static inline int braid_SetFusedOps(braid_Core core, const braid_FusedOps *ops) {
  (void)core;
  int any = ops && (ops->copy || ops->sum || ops->project || ops->combine || ops->orthonormalize);
  return any ? prebuilt_lacks("a fused operation") : 0;
}

static inline int braid_SetPrefixLocking(braid_Core core, int lock) {
  (void)core;
  return lock ? prebuilt_lacks("prefix locking") : 0;
}

static inline int braid_SetIncrements(braid_Core core, int increments) {
  (void)core;
  return increments ? prebuilt_lacks("stepping in increments") : 0;
}

static inline int braid_SetLoadBalancing(braid_Core core, int balance) {
  (void)core;
  return balance ? prebuilt_lacks("load balancing") : 0;
}

static inline int braid_SetCoarsestGathering(braid_Core core, int most_steps) {
  (void)core;
  return most_steps ? prebuilt_lacks("gathering") : 0;
}

/* ---- For these two, _braid/prebuilt.py has its own answer. ---- */

static inline int braid_DiscardSolution(braid_Core core) {
  (void)core;
  return prebuilt_lacks("braid_DiscardSolution");
}

static inline int braid_GetConvergence(braid_Core core, int *converged, double *norm, double *tol) {
  (void)core;
  *converged = 0, *norm = *tol = NAN;
  return prebuilt_lacks("braid_GetConvergence");
}

/* ---- These answer as if nothing were locked, or do nothing. ---- */

static inline int braid_GetFront(braid_Core core, int *locked, double *blow_up) {
  (void)core;
  *locked = 0, *blow_up = INFINITY;
  return 0;
}

/* The library prints to standard output itself. */
static inline int braid_SetPrinter(braid_Core core, void (*print)(braid_App, const char *)) {
  (void)core, (void)print;
  return 0;
}

/* After a failure, it is the residual norm that ends the solve. */
static inline int braid_SetStopTest(braid_Core core, int (*stop_test)(braid_App)) {
  (void)core, (void)stop_test;
  return 0;
}

/* It catches only the refusals above and in adapter.h. */
#define braid_CaptureErrors prebuilt_capture_errors

/* Once set, the library's error word stays set. */
static inline void braid_ClearError(void) {}

#endif

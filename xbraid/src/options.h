/* What the user has asked for, as plain data. */
#ifndef XB_OPTIONS_H
#define XB_OPTIONS_H

#include <stdbool.h>

#include "braid_ext.h"

typedef struct {
  braid_App app;
  braid_PtFcnStep step;
  braid_PtFcnInit init;
  braid_PtFcnClone clone;
  braid_PtFcnFree free;
  braid_PtFcnSum sum;
  braid_PtFcnSpatialNorm norm;
  braid_PtFcnAccess access;
  braid_PtFcnBufSize buf_size;
  braid_PtFcnBufPack buf_pack;
  braid_PtFcnBufUnpack buf_unpack;
  braid_PtFcnBufAlloc buf_alloc;
  braid_PtFcnBufFree buf_free;
  braid_PtFcnResidual residual, full_residual;
  braid_PtFcnSync sync;
  braid_PtFcnTimeGrid time_grid;
  braid_PtFcnInitBasis init_basis;
  braid_PtFcnInnerProd inner_prod;
  braid_PtFcnSCoarsen coarsen;
  braid_PtFcnSRefine refine;
  braid_PtFcnSInit shell_init;
  braid_PtFcnSClone shell_clone;
  braid_PtFcnSFree shell_free;
  braid_PtFcnObjectiveT objective;
  braid_PtFcnObjectiveTDiff objective_diff;
  braid_PtFcnStepDiff step_diff;
  braid_PtFcnResetGradient reset_gradient;
  braid_PtFcnPostprocessObjective postprocess;
  braid_PtFcnPostprocessObjective_diff postprocess_diff;
  braid_FusedOps fused;
  braid_PtFcnPrint print;
  braid_PtFcnStopTest stop_test;
} Callbacks;

/* A number that levels may set for themselves. */
typedef struct {
  double fallback;
  int count;
  struct LevelValue {
    int level;
    double value;
  } *own;
} PerLevel;

typedef struct {
  int rank, defer_level, defer_iteration;
  bool in_relaxation, on_coarsest, exponents;
  bool follows_coarsening; /* it was set later, and so has precedence if it starts on level 0 */
} DeltaOptions;

typedef struct {
  bool on, adds_levels;
  int most, cutoff; /* refinements, and steps from which there are no more */
} RefinementOptions;

typedef struct {
  bool estimate, extrapolate;
  int order;
} RichardsonOptions;

typedef struct {
  bool on, objective_only, relative;
  double tolerance;
  double start, stop; /* the window of the objective */
} AdjointOptions;

typedef enum { XB_NORM_SUM = 1, XB_NORM_EUCLIDEAN, XB_NORM_MAXIMUM } TemporalNorm;

typedef struct {
  double tstart, tstop;
  int steps, max_levels, min_coarse, storage;
  PerLevel factor, sweeps, weight;
  bool f_cycles, skip, sequential_start, relax_coarsest, final_relaxation, lock, increments;
  bool balance;
  int most_gathered; /* steps of a coarsest level that one rank takes alone */
  int f_cycle_count, v_cycles_per_level;
  double tolerance;
  bool relative, compute_norms;
  int max_iterations, temporal_norm;
  int access_level, print_level, file_level;
  DeltaOptions delta;
  RefinementOptions refinement;
  RichardsonOptions richardson;
  AdjointOptions adjoint;
  bool periodic, reverted;
} Options;

Options xb_default_options(double tstart, double tstop, int steps);
void xb_free_options(Options *options);

/* Level -1 sets the fallback. */
void xb_set_for_level(PerLevel *setting, int level, double value);
void xb_unset_for_level(PerLevel *setting, int level);
double xb_level_value(const PerLevel *setting, int level, double fallback);
bool xb_is_one_everywhere(const PerLevel *setting);

/* Why a solve cannot run with these settings, or NULL. */
const char *xb_options_fault(const Options *options, const Callbacks *user);

/* A sequential start forces periodicity off. */
static inline bool xb_is_periodic(const Options *options) {
  return options->periodic && !options->sequential_start;
}

/* The last index of level 0 before any refinement. */
static inline int xb_first_grid_last(const Options *options) {
  return options->steps - xb_is_periodic(options);
}

/* A negative limit is never reached. */
static inline bool xb_allows_iteration(const Options *options, int iteration) {
  return iteration < (options->max_iterations < 0 ? INT_MAX - 1 : options->max_iterations);
}

/* Whether there are to be no iterations, but only the final pass. */
static inline bool xb_asks_for_stepping(const Options *options) {
  return options->max_levels == 1 && !options->relax_coarsest && !options->refinement.adds_levels;
}

static inline bool xb_uses_richardson(const Options *options) {
  return options->richardson.estimate || options->richardson.extrapolate;
}

static inline bool xb_changes_mesh(const Callbacks *user) { return user->coarsen || user->refine; }

#endif

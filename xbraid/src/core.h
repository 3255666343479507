/* A solver is these parts joined. The modules below this header know only their own part. */
#ifndef XB_CORE_H
#define XB_CORE_H

#include "_braid.h"
#include "grid.h"
#include "history.h"
#include "requests.h"

typedef struct {
  bool differentiates; /* in this solve */
  bool takes_terms;    /* and they are added to this rank's `sum` */
  double sum, objective;
  double norm, reference; /* the latest and the first; XB_NO_NORM until there is one */
} AdjointProgress;

/* How far the solve has come. */
typedef struct {
  int iteration;
  bool closing; /* in the final pass */
  bool converged;
  int refinements;
  bool refinement_over; /* one of its limits has been reached */
  int locked;           /* the last locked point of level 0 */
  double blow_up;       /* the time of a converged point from which the steps fail, or INFINITY */
  bool settled;         /* a locking solve has met the tolerance, or a blow-up */
  double locked_within; /* the tolerance by which the front was last moved */
  History norms, full_norms;
  double old_fine_tolerance; /* these two belong to braid_GetSpatialAccuracy */
  bool fine_tolerance_tight;
  AdjointProgress adjoint;
} Progress;

/* Room that every sweep reuses. */
typedef struct {
  Point cursor, spare;
  Point wrapped;       /* the message of a rank that is its own neighbour round a period */
  double *products;    /* (1 + rank) x rank */
  double *lengths;     /* of the basis vectors before the latest Gram-Schmidt */
  double *point_norms; /* the latest residuals at this rank's C-points of level 0 */
  bool tail_fails;     /* with locking: a step has failed after the last C-point, on this rank */
} Scratch;

/* What richardson.h knows of the steps up to a C-point of level 0. */
typedef struct {
  double share; /* d / (D - d) */
  double estimate;
} CInterval;

/* While the open points are shared out anew: the usual slices, which keep the skipped points. */
typedef struct {
  Hierarchy grids;
  double *point_norms;
  double norm;  /* the term of this rank's skipped points in the residual norm */
  double parts; /* of the tolerance, that those of all ranks have used */
} HomeSlices;

typedef struct {
  MPI_Comm world, time; /* the user's */
  MPI_Comm messages;    /* during braid_Drive, the ranks of `time` in the order of their points */
  int world_rank, time_rank;
} Communicators;

typedef struct _braid_Core_struct {
  Callbacks user;
  Options options;
  const char *reported_fault;
  Communicators comm;
  Space space;
  Hierarchy grids;
  HomeSlices home;
  bool times_increase; /* strictly, on all ranks */
  Progress progress;
  Scratch scratch;
  Requests requests;
  CInterval *intervals; /* up to this rank's C-points and after the last; NULL without Richardson */
  braid_Vector last_f_point; /* of level 0, if that ends in one; the final pass keeps it */
  struct Tape *tape;         /* while there are grids and an adjoint; see tape.h */
  bool has_gradient;         /* an earlier solve may have left one in the app */
  Timers timers;
  FILE *print_file, *cycle_file;
} Core;

/* N of level 0, also before the first solve. */
static inline int xb_last_index(const Core *core) {
  return core->grids.count ? core->grids.levels->last : xb_first_grid_last(&core->options);
}

static inline bool xb_takes_increments(const Core *core) {
  return (core->options.increments || core->options.lock) && core->grids.count > 1;
}

static inline bool xb_locks(const Core *core) {
  return core->options.lock && core->grids.count > 1;
}

/* Whether the residual has ended the iterations, so that the cycle must change nothing more. */
static inline bool xb_is_settled(const Core *core) { return core->progress.settled; }

/* The times around a point that passes between two levels. */
typedef struct {
  double fine_prior, fine_stop, coarse_prior, coarse_stop;
} Neighbours;

/* One struct serves all status types. */
typedef struct _braid_Status_struct {
  Core *core; /* NULL in a wrapper check */
  int caller, level, index;
  int rank; /* of `basis` */
  double t, tstop;
  const braid_Vector *basis;
  const double *lengths;        /* the exponentials of the local exponents; NULL if all are 0 */
  const Neighbours *neighbours; /* in SCoarsen and SRefine; NULL means that all are t */
  int exponent_count;           /* local exponents on offer */
  int size, basis_size;         /* of a packed vector */
  int message_type;
} Status;

#endif

/* Everything this library offers beyond XBraid's API. All of it is off by default. */
#ifndef BRAID_EXT_H
#define BRAID_EXT_H

#include "braid.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Operations on several vectors at once. Each is optional: where one is NULL, the library builds
 * it from Clone, Free, Sum and InnerProd. */
typedef struct {
  /* to[i] = from[i], into vectors that exist. With it, the library reuses its vectors and stops
   * cloning once every level is filled. All vectors must then have one shape. */
  void (*copy)(braid_App app, braid_Int count, const braid_Vector *from, const braid_Vector *to);
  /* y[i] = alpha x[i] + beta y[i]; x may be y. */
  void (*sum)(braid_App app, braid_Int count, braid_Real alpha, const braid_Vector *x,
              braid_Real beta, const braid_Vector *y);
  /* products[i * rank + j] = <basis[j], x[i]> */
  void (*project)(braid_App app, braid_Int rank, const braid_Vector *basis, braid_Int count,
                  const braid_Vector *x, braid_Real *products);
  /* y[i] += sum over j of weights[i * rank + j] columns[j] */
  void (*combine)(braid_App app, braid_Int rank, const braid_Vector *columns, braid_Int count,
                  const braid_Real *weights, const braid_Vector *y);
  /* Modified Gram-Schmidt in place; norms[i] is the length of column i before it is scaled. */
  void (*orthonormalize)(braid_App app, braid_Int rank, const braid_Vector *basis,
                         braid_Real *norms);
} braid_FusedOps;

/* Copies the table; NULL turns all of it off. */
braid_Int braid_SetFusedOps(braid_Core core, const braid_FusedOps *ops);

/* Prefix locking, for spans of many Lyapunov times. The leading points that have converged are
 * frozen and cost no more steps until the final pass, coarse steps are taken in increments, and the
 * solve ends on the very iterate whose residual has met the tolerance. A step fails by giving a
 * vector whose norm is not finite. Ahead of the converged points, that spoils the residual norm of
 * its iteration and nothing else; Step must then put up with NaN as input. A fine step that fails
 * is tried again with ustop = u. SpatialNorm must give one value on all ranks that share a vector.
 * Locking needs the residual norms, excludes the two residual callbacks, and does nothing on a
 * single level. */
braid_Int braid_SetPrefixLocking(braid_Core core, braid_Int lock);

/* Takes the coarse steps in increments, as locking always does, but freezes no points. It excludes
 * the same features as locking, and the refusal names that. */
braid_Int braid_SetIncrements(braid_Core core, braid_Int increments);

/* With locking and without Delta correction, lets time rank 0 take all steps of a coarsest level
 * that has at most `most_steps` of them, and at most two for each rank. The result is the same, but
 * no message lies between two steps. Step must work at any time on any rank; vectors must have one
 * size. A level is left where it is if four packed ones for each point exceed 2 GiB. */
braid_Int braid_SetCoarsestGathering(braid_Core core, braid_Int most_steps);

/* With locking, shares the points that are still open among all time ranks again as the front
 * moves, so that the early ranks do not wait. The result is the same, but for the rounding of
 * norms, and the final pass finds each point on its usual rank. Step must work at any time on any
 * rank. It does nothing with a relative tolerance, stored F-points on level 0, refinement, spatial
 * coarsening, periodic or reverted grids, adjoints, BufAlloc, or access or print levels that show
 * the points of each iteration. */
braid_Int braid_SetLoadBalancing(braid_Core core, braid_Int balance);

/* The index of the last locked point; and the time of a converged C-point from which the fine steps
 * fail, which ends the solve, or else INFINITY. Callbacks may ask too. */
braid_Int braid_GetFront(braid_Core core, braid_Int *locked, braid_Real *blow_up);

/* ---- The nested cycle: few sweeps of level 0, in batches, with an even load ----
 *
 * The coarsest level gives a first guess, and each finer level is solved in turn from the one
 * above. An iteration on a level is one sweep (F-relaxation), which gives the residuals and locks
 * the converged prefix, and one correction from the next level. The span is solved in segments,
 * whose length adapts to the convergence. No result depends on `width`, `chunk` or the number of
 * ranks, but for the rounding of norms. */

/* The same steps on several intervals. An interval whose step fails, or that starts from a vector
 * that is not finite, must end on one that is not finite, and leave the others alone. */
typedef struct {
  braid_Int level;
  braid_Int count;        /* of intervals */
  braid_Int steps;        /* that each takes; 1 on every level but 0 */
  const braid_Int *first; /* the index on level 0 at which each starts, in ascending order */
  const braid_Vector *from, *to;
} braid_Batch;

enum { braid_MOST_NESTED_LEVELS = 32 };

typedef struct {
  /* Advances from[i], which it must not change, to to[i]. There is no call to Access: the last
   * batch of level 0 to hold an interval is that of the solution, so Step keeps the states it
   * wants. */
  void (*step)(braid_App app, const braid_Batch *batch);
  /* norms[i] is that of to[i] - others[i], two states at the end of the batch's step i. */
  void (*distances)(braid_App app, const braid_Batch *batch, const braid_Vector *others,
                    braid_Real *norms);

  /* With these, a correction is the Delta correction of full rank, with the Jacobian of one step of
   * the next level in place of that of the interval. The coarse steps then cancel, and none is
   * taken. With 0 vectors, the correction takes coarse steps (the full approximation scheme). */
  braid_Int jacobian_vectors; /* that hold one Jacobian */
  braid_Real jacobian_cost;   /* in steps; a Jacobian is kept while a new one would not pay */
  /* The Jacobians of the batch's steps, one after another; to[i] is near the end of step i. */
  void (*differentiate)(braid_App app, const braid_Batch *batch, const braid_Vector *jacobians);
  /* y += J (a - b) */
  void (*multiply)(braid_App app, const braid_Vector *jacobian, braid_Vector a, braid_Vector b,
                   braid_Vector y);

  /* May be NULL. After each sweep of level 0: its number in the segment from 1, the residual norm
   * of the segment, and the index up to which the span has converged. */
  void (*report)(braid_App app, braid_Int sweep, braid_Real norm, braid_Int front);

  braid_Int width; /* the most intervals in a batch */
  /* Steps of level 0 are dealt to the ranks in turn, so many at a time. It must be a multiple of
   * the first coarsening factor. Multiples of the coarser strides save messages. */
  braid_Int chunk;
  braid_Int first_segment, longest_segment; /* in steps of level 0 */
  /* For each level between the finest and the coarsest: it is iterated until its residual is this
   * share of that which it has to remove, but with at most so many corrections. */
  braid_Real reduction[braid_MOST_NESTED_LEVELS];
  braid_Int corrections[braid_MOST_NESTED_LEVELS];

  /* May be NULL, and is used with Jacobians only. Takes consecutive steps of the coarsest level:
   * to[i] is from[i + 1]. They give the first guess, so it may solve for all of them at once. */
  void (*step_consecutively)(braid_App app, const braid_Batch *batch);
} braid_NestedCycle;

typedef enum {
  braid_NESTED_CONVERGED,
  braid_NESTED_FINE_STEP_FAILED,  /* from the converged state at `front` */
  braid_NESTED_OUT_OF_ITERATIONS, /* in one segment */
  braid_NESTED_STALLED,           /* too much of the span was no better than sequential stepping */
  braid_NESTED_STOPPED            /* by the stop test */
} braid_NestedStatus;

typedef struct {
  braid_NestedStatus status;
  braid_Int front;     /* the index up to which the span has converged */
  braid_Real residual; /* the Euclidean norm over that part */
} braid_NestedResult;

/* In place of braid_Drive. Of the core it uses the number of steps, the levels and their factors,
 * the absolute tolerance, the limit on iterations, the stop test, the fused operations, and Clone,
 * Free, Sum and the buffers. On time rank 0, `state` goes in as the start and comes out as the
 * state at `front`; elsewhere it is any vector of the same shape. Step must work at any time on any
 * rank. */
braid_Int braid_DriveNested(braid_Core core, const braid_NestedCycle *cycle, braid_Vector state,
                            braid_NestedResult *result);

/* ---- For programs that embed the library, such as bindings to another language ---- */

/* Takes the text that would go to standard output. A print file still has precedence. */
typedef void (*braid_PtFcnPrint)(braid_App app, const char *text);
braid_Int braid_SetPrinter(braid_Core core, braid_PtFcnPrint print);

/* Asked after each iteration, at the price of one reduction. If it is nonzero on any rank, or any
 * rank has diverged, all ranks go on to the final pass. While refinement is on it is asked before
 * that too, and prevents it. Set it on every rank or on none. */
typedef braid_Int (*braid_PtFcnStopTest)(braid_App app);
braid_Int braid_SetStopTest(braid_Core core, braid_PtFcnStopTest stop_test);

/* Whether the latest solve was sequential or met its tolerance; the norm that decided this, which
 * is the full one if there is one; and the tolerance, scaled if it is relative. */
braid_Int braid_GetConvergence(braid_Core core, braid_Int *converged, braid_Real *norm,
                               braid_Real *tol);

/* Frees the solution and its history but keeps the settings: the next solve starts from Init. */
braid_Int braid_DiscardSolution(braid_Core core);

/* Makes this thread's error messages overwrite `text`, which holds braid_ERROR_LENGTH bytes. With
 * NULL they go to standard error again, as fatal ones always do. Returns the previous `text`. */
#define braid_ERROR_LENGTH 512
char *braid_CaptureErrors(char *text);

/* Resets the error word of the process, which otherwise stays set for good. */
void braid_ClearError(void);

#ifdef __cplusplus
}
#endif

#endif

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

/* The index of the last locked point; and the time of a converged C-point from which the fine steps
 * fail, which ends the solve, or else INFINITY. Callbacks may ask too. */
braid_Int braid_GetFront(braid_Core core, braid_Int *locked, braid_Real *blow_up);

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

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

#ifdef __cplusplus
}
#endif

#endif

/* The few private names of XBraid that existing programs use. The core itself stays opaque. */
#ifndef BRAID_PRIVATE_H
#define BRAID_PRIVATE_H

#include <math.h>
#include <stdarg.h>

#include "braid.h"

#ifdef __cplusplus
extern "C" {
#endif

struct _braid_BaseVector_struct {
  braid_Vector userVector;
};
typedef struct _braid_BaseVector_struct *braid_BaseVector;

/* ---- None of these is collective. A vector is lent until the next braid_Drive or braid_Destroy,
 * and is NULL on a rank that does not own its point. ---- */

/* The solution at the last point. If that is an F-point and no final pass has run, it gives NULL
 * and an error. */
braid_Int _braid_UGetLast(braid_Core core, braid_BaseVector *last);
/* The stored vector of a point, or NULL if there is none. The next solve starts from what the
 * caller leaves in it. */
braid_Int _braid_UGetVectorRef(braid_Core core, braid_Int level, braid_Int index,
                               braid_BaseVector *vector);
/* This rank's points on level 0, bounds included. */
braid_Int _braid_GetDistribution(braid_Core core, braid_Int *lower, braid_Int *upper);
/* The rank in comm_t that owns a point, or -1 if there is no such point. */
braid_Int _braid_GetProc(braid_Core core, braid_Int level, braid_Int index, braid_Int *rank);
/* The same for so many points and ranks. A periodic index wraps round. */
braid_Int _braid_GetBlockDistProc(braid_Int points, braid_Int ranks, braid_Int index,
                                  braid_Int periodic, braid_Int *rank);

/* For braid.pyx, whose callbacks may leave an exception. While a thread has a guard, `failed` runs
 * after each callback. If it returns nonzero after one that was to make a vector, only Free is
 * called from then on. `report` runs before a fatal error. */
typedef struct _braid_Guard {
  braid_Int (*failed)(struct _braid_Guard *guard);
  void (*report)(struct _braid_Guard *guard);
  braid_Int abandoned; /* starts at 0 */
} _braid_Guard;
/* Returns the previous guard. NULL is none. */
_braid_Guard *_braid_SetGuard(_braid_Guard *guard);

/* Items on the C heap: uninitialised; zeroed; released. */
#define _braid_TAlloc(type, count) ((type *)malloc(sizeof(type) * (size_t)(count)))
#define _braid_CTAlloc(type, count) ((type *)calloc((size_t)(count), sizeof(type)))
#define _braid_TFree(pointer) (free((void *)(pointer)), (pointer) = NULL)

#ifdef __cplusplus
}
#endif

#endif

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

/* After braid_Drive, lends the solution at the last point until the next braid_Drive or
 * braid_Destroy. It writes nothing on a rank that does not own that point. If that is an F-point
 * and no final pass has run, it gives NULL and an error. */
braid_Int _braid_UGetLast(braid_Core core, braid_BaseVector *last);

#ifdef __cplusplus
}
#endif

#endif

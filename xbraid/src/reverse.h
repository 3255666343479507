/* Reverse-mode differentiation of what the tape has recorded. */
#ifndef XB_REVERSE_H
#define XB_REVERSE_H

#include "tape.h"

/* Undoes the operations from last to first, and leaves the tape empty; collective in time.
 * `adjoints` has one of the user's vectors, or NULL for 0, for each Variable's number. It enters
 * with those of the results and leaves with those of the inputs. f_bar is the adjoint of each term
 * of the objective. */
void xb_reverse(Core *core, braid_Vector *adjoints, double f_bar);

#endif

/* The adjoint iteration. With U the stored points of level 0, G one iteration on them, p the design
 * and J the objective, each iteration also takes
 *
 *     W = (dG/dU)' W + dJ/dU,    gradient = (dG/dp)' W + dJ/dp,
 *
 * with the old W on the right. Without an adjoint these functions do nothing. */
#ifndef XB_ADJOINT_H
#define XB_ADJOINT_H

#include "core.h"

/* Before the first guess. A sequential one is differentiated with iteration 0. */
void xb_open_adjoint(Core *core, bool first_solve);
void xb_close_adjoint(Core *core);

/* These go round an iteration, or round the one pass over a single level. The second gives the
 * objective, the gradient and the adjoint norm; it is collective in time. */
void xb_begin_adjoint_iteration(Core *core);
void xb_end_adjoint_iteration(Core *core);

/* Before the access pass that ends an iteration. */
void xb_prepare_access_pass(Core *core);
void xb_reset_gradient(Core *core);

#endif

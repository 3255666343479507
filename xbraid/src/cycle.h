/* V- and F-cycles. */
#ifndef XB_CYCLE_H
#define XB_CYCLE_H

#include "core.h"

/* Runs the cycle of the current iteration. With `skip_descent` it starts on the coarsest level. */
void xb_cycle(Core *core, bool skip_descent);

#endif

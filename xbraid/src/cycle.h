/* V- and F-cycles. */
#ifndef XB_CYCLE_H
#define XB_CYCLE_H

#include "core.h"

/* Runs the cycle of the current iteration. With `skip_descent` it starts on the coarsest level. */
void xb_cycle(Core *core, bool skip_descent);

/* Restricts from level 0, and measures the full residual if the user has given one. */
void xb_restrict_finest(Core *core);

#endif

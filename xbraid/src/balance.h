/* An even load for V- and F-cycles under locking. Between iterations, the points after the front
 * are shared out anew, on a second hierarchy that skips the locked ones. Those wait in the usual
 * slices, to which all points return for the final pass. */
#ifndef XB_BALANCE_H
#define XB_BALANCE_H

#include "core.h"

/* Collective. It does nothing unless it is allowed, and saves enough. */
void xb_balance_load(Core *core);
/* Collective. It does nothing if the points are in their usual slices. */
void xb_restore_slices(Core *core);

#endif

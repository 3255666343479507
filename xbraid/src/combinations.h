/* Features that do not go together. They are judged when a solve starts, since the order of the
 * setters must not matter. */
#ifndef XB_COMBINATIONS_H
#define XB_COMBINATIONS_H

#include "grid.h"

/* Why a solve cannot run with these features at once, or NULL. */
const char *xb_combination_fault(const Options *options, const Callbacks *user);

/* What to say of a combination that XBraid runs, though it may not give what is wanted; or NULL. */
const char *xb_combination_warning(const Options *options, const Callbacks *user,
                                   const Hierarchy *grids);

#endif

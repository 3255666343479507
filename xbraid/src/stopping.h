/* When a solve ends. */
#ifndef XB_STOPPING_H
#define XB_STOPPING_H

#include "core.h"

/* The tolerance, scaled by the first norm if it is relative and there is one. */
double xb_effective_tolerance(const Core *core);
bool xb_has_diverged(const Core *core);
bool xb_adjoint_has_diverged(const Core *core);
/* Collective on the world. */
bool xb_has_converged(const Core *core);
/* Whether the flag is set on any rank of the world; collective. */
bool xb_on_any_rank(const Core *core, bool flag);

/* These two are collective on the world if there is a stop test. The first asks only that; the
 * second, whether to stop for any reason without having converged. */
bool xb_is_told_to_stop(const Core *core);
bool xb_gives_up(const Core *core);

#endif

/* Richardson extrapolation and error estimates, from the fine steps through a C-interval of level
 * 0 and one long step across it. With d the sum of dt^p over the interval and D its length^p, the
 * error of the fine steps is d / (D - d) times the difference of the two results. */
#ifndef XB_RICHARDSON_H
#define XB_RICHARDSON_H

#include "messages.h"
#include "walker.h"

static inline bool xb_extrapolates(const Core *core) {
  return core->options.richardson.extrapolate && core->intervals;
}

/* Fills core->intervals for the present grids, if they are wanted; collective in time. */
void xb_measure_intervals(Core *core);

/* Given g(j) on level 1, and A(v)(j) in the cursor: notes the estimate; and for extrapolation
 * scales g, and notes the norm of its residual. */
void xb_apply_richardson(Walker *walker, int j);
/* Gives each rank the estimate for the points after its last C-point; collective in time. */
void xb_share_estimates(Core *core);

/* The C-point before this rank's first, as it was before a sweep. */
typedef struct {
  Message incoming, outgoing;
  braid_Vector state;
} Lookback;

void xb_open_lookback(Core *core, Lookback *lookback);
/* Extrapolates the cursor, which fine steps have brought to C-point number j. */
void xb_extrapolate(Walker *walker, Lookback *lookback, int j);
void xb_close_lookback(Core *core, Lookback *lookback);

#endif

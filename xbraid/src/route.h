/* Where a point goes, or comes from. */
#ifndef XB_ROUTE_H
#define XB_ROUTE_H

/* The sweeps run in one order on all ranks, so their messages need no tags to tell them apart.
 * Richardson's overtake those, which matters when an adjoint sends them back. */
enum { XB_TAG = 0, XB_LOOKBACK_TAG };

typedef enum { XB_NORMAL, XB_REDISTRIBUTION } MessageType;

/* The time rank at the other end, and what the user's callbacks are told of the point. */
typedef struct {
  int peer, tag, level, index;
  double t;
  MessageType type;
} Route;

#endif

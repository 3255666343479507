/* What the steps of one iteration have asked for by way of refinement. */
#ifndef XB_REQUESTS_H
#define XB_REQUESTS_H

#include <stdbool.h>

/* How to divide one step of level 0. */
typedef struct {
  int factor;
  int sized;     /* the parts are equal unless this covers all but the last */
  double *sizes; /* of the first parts */
} Split;

typedef struct {
  int count;
  Split *splits; /* of the step onto each of this rank's points; NULL while nobody listens */
  bool in_space;
} Requests;

/* Starts with every factor 1. Does nothing if the requests are open already. */
void xb_open_requests(Requests *requests, int points);
void xb_close_requests(Requests *requests);

#endif

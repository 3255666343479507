#include "requests.h"

#include <stdlib.h>

#include "errors.h"

void xb_open_requests(Requests *requests, int points) {
  if (requests->splits) return;
  *requests = (Requests){.count = points, .splits = xb_resize(NULL, points, sizeof(Split))};
  for (int i = 0; i < points; i++) requests->splits[i] = (Split){.factor = 1};
}

void xb_close_requests(Requests *requests) {
  for (int i = 0; i < requests->count; i++) free(requests->splits[i].sizes);
  free(requests->splits);
  *requests = (Requests){.splits = NULL};
}

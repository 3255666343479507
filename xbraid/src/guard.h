/* Callbacks under the _braid_Guard of _braid.h. */
#ifndef XB_GUARD_H
#define XB_GUARD_H

#include <stdbool.h>

bool xb_is_guarded(void);
/* Whether an essential callback has failed, so that the others would get no vector. */
bool xb_is_abandoned(void);
void xb_after_callback(bool essential);
void xb_report_failed_callback(void);

/* For a callback that has no timer; XB_TIMED does the same for the others. */
#define XB_GUARDED(essential, call) \
  do {                              \
    if (!xb_is_abandoned()) {       \
      call;                         \
      xb_after_callback(essential); \
    }                               \
  } while (0)

#endif

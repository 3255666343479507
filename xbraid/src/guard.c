#include "guard.h"

#include "_braid.h"

static _Thread_local _braid_Guard *current = NULL;

_braid_Guard *_braid_SetGuard(_braid_Guard *guard) {
  _braid_Guard *previous = current;
  current = guard;
  return previous;
}

bool xb_is_guarded(void) { return current; }

bool xb_is_abandoned(void) { return current && current->abandoned; }

void xb_after_callback(bool essential) {
  if (current && current->failed(current) && essential) current->abandoned = true;
}

void xb_report_failed_callback(void) {
  if (current) current->report(current);
}

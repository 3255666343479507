/* What the braid_Set* calls share. */
#ifndef XB_SETTERS_H
#define XB_SETTERS_H

#include "core.h"

/* Reports a new fault in the settings. Returns the setter's error code. */
int xb_check_settings(Core *core);

#endif

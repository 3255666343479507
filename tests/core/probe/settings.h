/* Words of the form name=value, and the braid_Set* calls that they stand for. */
#ifndef SETTINGS_H
#define SETTINGS_H

#include "decay.h"

#define IS(word) (strcmp(name, word) == 0)

enum { UNKNOWN_WORD = -1 };

/* Gives the setter's return value, or UNKNOWN_WORD. */
int apply_setting(braid_Core core, const char *name, const char *text);

#endif

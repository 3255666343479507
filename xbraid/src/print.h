/* The library's text output. Only rank 0 of the world writes. */
#ifndef XB_PRINT_H
#define XB_PRINT_H

#include "core.h"

/* Prints if the print level is at least `level`. */
void xb_print(const Core *core, int level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif

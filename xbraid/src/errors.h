/* The process-wide error word, messages about errors, and allocation that cannot fail. */
#ifndef XB_ERRORS_H
#define XB_ERRORS_H

#include <stddef.h>

/* What every API function returns. As in XBraid, the library never clears it by itself. */
extern int xb_error_word;

/* Prints one line on standard error, from any rank. Returns `code` joined to the error word. */
int xb_complain(int code, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Ends the job. For faults in mid-sweep, where the other ranks would wait for ever. */
_Noreturn void xb_fatal(const char *message);

/* realloc for small blocks; fatal on failure. */
void *xb_resize(void *block, size_t count, size_t size);

#endif

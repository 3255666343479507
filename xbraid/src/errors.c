#include "errors.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "braid_ext.h"
#include "guard.h"

int xb_error_word = 0;
static _Thread_local char *captured = NULL;

char *braid_CaptureErrors(char *text) {
  char *previous = captured;
  captured = text;
  return previous;
}

void braid_ClearError(void) { xb_error_word = 0; }

int xb_complain(int code, const char *format, ...) {
  /* One write, so that the lines of several ranks do not interleave. */
  char text[braid_ERROR_LENGTH];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  if (captured) strcpy(captured, text);
  else fprintf(stderr, "Braid error: %s\n", text);
  return code | xb_error_word;
}

void xb_fatal(const char *message) {
  captured = NULL;
  xb_report_failed_callback();
  xb_complain(0, "%s", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
  abort();
}

void *xb_resize(void *block, size_t count, size_t size) {
  block = size && count > SIZE_MAX / size ? NULL : realloc(block, (count ? count : 1) * size);
  if (!block) xb_fatal("out of memory");
  return block;
}

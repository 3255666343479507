#include "errors.h"

#include <mpi.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

int xb_error_word = 0;

int xb_complain(int code, const char *format, ...) {
  /* One write, so that the lines of several ranks do not interleave. */
  char text[512];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  fprintf(stderr, "Braid error: %s\n", text);
  return code | xb_error_word;
}

void xb_fatal(const char *message) {
  xb_complain(0, "%s", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
  abort();
}

void *xb_resize(void *block, size_t count, size_t size) {
  block = realloc(block, (count ? count : 1) * size);
  if (!block) xb_fatal("out of memory");
  return block;
}

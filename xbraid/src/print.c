#include "print.h"

#include <stdarg.h>

static void hand_to_printer(const Callbacks *user, const char *format, va_list arguments) {
  char text[1024];
  vsnprintf(text, sizeof text, format, arguments);
  user->print(user->app, text);
}

void xb_print(const Core *core, int level, const char *format, ...) {
  if (core->comm.world_rank != 0 || (level > 0 && core->options.print_level < level)) return;
  FILE *file = core->print_file ? core->print_file : stdout;
  va_list arguments;
  va_start(arguments, format);
  if (core->user.print && !core->print_file) hand_to_printer(&core->user, format, arguments);
  else vfprintf(file, format, arguments);
  va_end(arguments);
  fflush(file);
}

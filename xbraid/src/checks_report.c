/* The lines that checks print. Scripts match the verdicts, so those have XBraid's form. */
#include "checks_report.h"

static void print(const Check *check, const char *format, ...) {
  if (!check->report) return;
  va_list arguments;
  va_start(arguments, format);
  vfprintf(check->report, format, arguments);
  va_end(arguments);
  fflush(check->report);
}

Check xb_begin_part(const Check *whole, const char *name) {
  Check part = {.name = name, .report = whole->report, .t = whole->t, .user = whole->user};
  print(&part, "\nStarting braid_Test%s\n\n", name);
  return part;
}

Check xb_begin_check(const char *name, MPI_Comm comm_x, FILE *fp, double t, Callbacks user) {
  int rank = 0;
  MPI_Comm_rank(comm_x, &rank);
  return xb_begin_part(&(Check){.report = rank == 0 ? fp : NULL, .t = t, .user = user}, name);
}

void xb_comment(const Check *check, const char *format, ...) {
  char text[200];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  print(check, "   braid_Test%s:   %s\n", check->name, text);
}

bool xb_check_needs(Check *check, bool condition, const char *what) {
  if (!condition) xb_comment(check, "This check needs %s", what);
  check->failed |= !condition;
  return condition;
}

void xb_verdict(Check *check, int test, bool passed) {
  xb_comment(check, "Test %d %s", test, passed ? "Passed" : "Failed");
  check->failed |= !passed;
}

int xb_end_showing(const Check *check) {
  if (check->failed) return xb_end_judging(check);
  print(check, "Finished braid_Test%s\n", check->name);
  return 0;
}

int xb_end_judging(const Check *check) {
  const char *verdict = check->failed ? "some tests failed" : "all tests passed successfully";
  print(check, "Finished braid_Test%s: %s\n", check->name, verdict);
  return !check->failed;
}

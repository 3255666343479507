/* The state of a braid_Test* check, and the lines that it prints. */
#ifndef XB_CHECKS_REPORT_H
#define XB_CHECKS_REPORT_H

#include "braid_test.h"
#include "core.h"

#define XB_CALLBACKS "all of its callbacks, except Access" /* for xb_check_needs */

/* One check under way. It fills in the callbacks that it was given. */
typedef struct {
  const char *name;
  FILE *report; /* NULL on the ranks that keep quiet */
  double t;
  bool failed;
  Callbacks user;
} Check;

Check xb_begin_check(const char *name, MPI_Comm comm_x, FILE *fp, double t, Callbacks user);
/* Goes on with the same callbacks under another name. */
Check xb_begin_part(const Check *whole, const char *name);
/* Reports and fails the check unless the condition holds. */
bool xb_check_needs(Check *check, bool condition, const char *what);
void xb_comment(const Check *check, const char *format, ...);
void xb_verdict(Check *check, int test, bool passed);
/* The last line, without a verdict and with one. Each gives what its check returns. */
int xb_end_showing(const Check *check);
int xb_end_judging(const Check *check);

#endif

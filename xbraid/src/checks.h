/* What the braid_Test* checks share. */
#ifndef XB_CHECKS_H
#define XB_CHECKS_H

#include "braid_test.h"
#include "core.h"

#define XB_CHECK_TOLERANCE 1e-12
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

/* A status without a core is how the queries know of a check. */
static inline Status xb_check_status(const Check *check) {
  return (Status){.caller = -1, .t = check->t, .tstop = check->t};
}

braid_Vector xb_check_init(const Check *check, double t);
braid_Vector xb_check_clone(const Check *check, braid_Vector u);
void xb_check_free(const Check *check, braid_Vector u);
/* By SpatialNorm, or else by InnerProd. */
double xb_check_norm(const Check *check, braid_Vector u);
/* The norm of u - v. It frees v. */
double xb_check_distance(const Check *check, braid_Vector u, braid_Vector v);
void xb_check_show(const Check *check, const char *what, braid_Vector u, Status status);
/* Whether u fits into its buffer and comes back the same. */
bool xb_check_round_trip(const Check *check, braid_Vector u, bool is_basis);

#endif

/* The user's vectors, as the braid_Test* checks handle them. */
#ifndef XB_CHECKS_VECTORS_H
#define XB_CHECKS_VECTORS_H

#include "checks_report.h"

#define XB_CHECK_TOLERANCE 1e-12

/* A status without a core is how the queries know of a check. */
static inline Status xb_check_status(const Check *check) {
  return (Status){.caller = -1, .t = check->t, .tstop = check->t};
}

braid_Vector xb_check_init(const Check *check, double t);
braid_Vector xb_check_clone(const Check *check, braid_Vector u);
void xb_check_free(const Check *check, braid_Vector u);
void xb_check_sum(const Check *check, double alpha, braid_Vector x, double beta, braid_Vector y);
/* By SpatialNorm, or else by InnerProd. */
double xb_check_norm(const Check *check, braid_Vector u);
/* The norm of u - v. It frees v. */
double xb_check_distance(const Check *check, braid_Vector u, braid_Vector v);
void xb_check_show(const Check *check, const char *what, braid_Vector u, Status status);
/* Whether u fits into its buffer and comes back the same. */
bool xb_check_round_trip(const Check *check, braid_Vector u, bool is_basis);

#endif

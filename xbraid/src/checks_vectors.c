#include "checks_vectors.h"

#include "errors.h"

enum { GUARD_BYTES = 64, GUARD = 0x5a }; /* after a buffer, to notice writes past its end */

braid_Vector xb_check_init(const Check *check, double t) {
  braid_Vector u = NULL;
  XB_GUARDED(true, check->user.init(check->user.app, t, &u));
  return u;
}

braid_Vector xb_check_clone(const Check *check, braid_Vector u) {
  braid_Vector copy = NULL;
  XB_GUARDED(true, check->user.clone(check->user.app, u, &copy));
  return copy;
}

void xb_check_free(const Check *check, braid_Vector u) {
  XB_GUARDED(false, check->user.free(check->user.app, u));
}

void xb_check_sum(const Check *check, double alpha, braid_Vector x, double beta, braid_Vector y) {
  XB_GUARDED(false, check->user.sum(check->user.app, alpha, x, beta, y));
}

double xb_check_norm(const Check *check, braid_Vector u) {
  const Callbacks *user = &check->user;
  double value = NAN;
  if (user->norm) XB_GUARDED(false, user->norm(user->app, u, &value));
  else XB_GUARDED(false, user->inner_prod(user->app, u, u, &value));
  return user->norm ? value : sqrt(value);
}

double xb_check_distance(const Check *check, braid_Vector u, braid_Vector v) {
  xb_check_sum(check, 1, u, -1, v);
  double distance = fabs(xb_check_norm(check, v));
  xb_check_free(check, v);
  return distance;
}

void xb_check_show(const Check *check, const char *what, braid_Vector u, Status status) {
  if (!check->user.access) return;
  xb_comment(check, "Access shows %s", what);
  XB_GUARDED(false, check->user.access(check->user.app, u, (braid_AccessStatus)&status));
}

static int buffer_bound(const Check *check, bool is_basis) {
  Status status = xb_check_status(check);
  int bound = status.basis_size = -1;
  XB_GUARDED(false, check->user.buf_size(check->user.app, &bound, (braid_BufferStatus)&status));
  return is_basis && status.basis_size >= 0 ? status.basis_size : bound;
}

static bool is_intact(const char *guard) {
  for (int i = 0; i < GUARD_BYTES; i++)
    if (guard[i] != GUARD) return false;
  return true;
}

/* Every rank makes the same calls whatever it finds, since they may be collective. */
bool xb_check_round_trip(const Check *check, braid_Vector u, bool is_basis) {
  const Callbacks *user = &check->user;
  Status status = xb_check_status(check);
  int bound = status.size = buffer_bound(check, is_basis);
  if (bound < 0) return xb_comment(check, "BufSize gave no size"), false;
  char *buffer = xb_resize(NULL, (size_t)bound + GUARD_BYTES, 1);
  memset(buffer, GUARD, (size_t)bound + GUARD_BYTES);
  XB_GUARDED(false, user->buf_pack(user->app, u, buffer, (braid_BufferStatus)&status));
  bool fits = status.size >= 0 && status.size <= bound && is_intact(buffer + bound);
  if (!fits) xb_comment(check, "BufPack takes more than the %d bytes of BufSize", bound);
  braid_Vector unpacked = NULL;
  XB_GUARDED(true, user->buf_unpack(user->app, buffer, &unpacked, (braid_BufferStatus)&status));
  free(buffer);
  double change = xb_check_distance(check, u, unpacked);
  xb_comment(check, "|| u - unpack(pack(u)) || = %1.2e, which should be 0", change);
  return fits && change <= XB_CHECK_TOLERANCE;
}

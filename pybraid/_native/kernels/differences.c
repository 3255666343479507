/* Directional derivatives. Central differences keep ten digits, where one-sided ones keep seven. */
#include <math.h>
#include <string.h>

#include "equation.h"

/* No entry moves by more than this share of its own size... */
#define RELATIVE_STEP 1e-5
/* ...where an entry near 0 counts as this share of the largest. */
#define SMALL_ENTRY 1e-3

bool all_finite(size_t count, const double *x) {
  bool finite = true;
  for (size_t i = 0; i < count; i++) finite &= isfinite(x[i]) != 0;
  return finite;
}

static void fill(int count, double value, double *x) {
  for (int i = 0; i < count; i++) x[i] = value;
}

void evaluate_rhs(const Equation *equation, const Site *at, double *out) {
  if (all_finite(equation->size, at->y)) equation->rhs.call(equation->rhs.data, at, NULL, out);
  else fill(equation->size, NAN, out);
}

static double larger(double a, double b) { return a > b ? a : b; }

/* The largest entry of v, each measured against the size of that entry of y. */
static double relative_length(const Equation *equation, const double *y, const double *v) {
  double largest = FADED * equation->typical, length = 0;
  for (int i = 0; i < equation->size; i++) largest = larger(largest, fabs(y[i]));
  for (int i = 0; i < equation->size; i++)
    length = larger(length, fabs(v[i]) / (fabs(y[i]) + SMALL_ENTRY * largest));
  return length;
}

static void evaluate_moved(const Equation *equation, Site at, double distance, const double *v,
                           double *out, double *moved) {
  for (int i = 0; i < equation->size; i++) moved[i] = at.y[i] + distance * v[i];
  at.y = moved;
  evaluate_rhs(equation, &at, out);
}

static void take_difference(const Equation *equation, const Site *at, const double *v, double *out,
                            double *room) {
  int size = equation->size;
  double distance = RELATIVE_STEP / relative_length(equation, at->y, v), *behind = room + size;
  if (isinf(distance)) {
    fill(size, 0, out);
    return;
  }
  evaluate_moved(equation, *at, distance, v, out, room);
  evaluate_moved(equation, *at, -distance, v, behind, room);
  bool has_ahead = all_finite(size, out), has_behind = all_finite(size, behind);
  /* At the edge of f's domain, as for a root at 0, one side has to do. */
  if (has_ahead != has_behind) evaluate_rhs(equation, at, has_ahead ? behind : out);
  else distance *= 2;
  for (int i = 0; i < size; i++) out[i] = (out[i] - behind[i]) / distance;
}

void differentiate_along(const Equation *equation, const Site *at, const double *v, double *out,
                         double *room) {
  const Function *product = &equation->product;
  int size = equation->size;
  if (!all_finite(size, at->y) || !all_finite(size, v)) fill(size, NAN, out);
  else if (product->call) product->call(product->data, at, v, out);
  else take_difference(equation, at, v, out, room);
}

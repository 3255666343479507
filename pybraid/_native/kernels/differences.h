/* Derivatives of an equation that has no Jacobian: by its product, or by finite differences. */
#ifndef PYBRAID_DIFFERENCES_H
#define PYBRAID_DIFFERENCES_H

#include "equation.h"

/* One for each equation, which all its steppers and solvers share. Unless `is_strict`, a derivative
 * depends on nothing but its arguments and `length`, and so not on the number of ranks. */
struct Differences {
  double length; /* of the time step; 1 for a map */
  bool is_map;
  /* For Lyapunov exponents, whose accuracy is that of the tangents. A strict difference has a
   * tighter tolerance, uses the states that note_state has seen, and is counted below. */
  bool is_strict;
  bool serves_newton; /* suspends is_strict, which must not change the trajectory */
  long taken, unreliable;
  bool is_random;           /* f has given two values for one argument */
  double *initial;          /* the size of each entry at the start; 0 if that is not known */
  double *lowest, *highest; /* each entry's range so far */
  double *shortening; /* of the step, where this entry sets it; learnt from strict differences */

  /* Of the last call to linearise_at. */
  Site at;
  double largest, *value, *common, *sizes, *terms;
  bool is_finite, has_one_scale, has_small_entry, has_sizes;
  double *room;
};

/* The caller frees it. NULL if memory runs out. */
Differences *new_differences(int size, const double *initial, bool is_map);
void note_state(Differences *self, int size, const double *y);

/* Chooses the site of the calls below. `value` is f(at), or NULL if that is not known. */
void linearise_at(const Equation *equation, const Site *at, const double *value);
/* out = f'(at) v. */
void differentiate_along(const Equation *equation, const double *v, double *out);
/* The same, after multiplying each entry of v, 0 or 1, by the size of that entry of the state. */
void differentiate_entries(const Equation *equation, double *v, double *out);
/* Roughly the largest term that is summed in each entry of f(at). Rounding errors go with these. */
const double *sizes_of_terms(const Equation *equation);

/* Fixed factors from 1/2 to 1, of either sign, that follow no pattern along the state. */
static inline double scatter(size_t i) {
  unsigned bits = (unsigned)(i + 1) * 2654435761u;
  bits = (bits ^ bits >> 15) * 2246822519u;
  return (bits >> 31 ? -1 : 1) * (0.5 + (bits >> 11 & 0xfffff) / 2097152.0);
}

#endif

/* Finite differences that check themselves.
 *
 * f(y) is known, so one value ahead and one behind give two one-sided slopes at no further cost. If
 * they agree, their weighted mean has about ten digits. If not, the step is too long for f, or
 * crosses a jump or the edge of the domain, or f is noisy; then other steps are tried. The two
 * steps are unequal, since equal ones would agree on any odd function, such as a steep tanh.
 *
 * Slopes are compared in units of each entry's size, so the units of the state do not matter. */
#include "differences.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "difference_search.h"

#define NEAR_ZERO 1e-3   /* an entry counts as at least this share of the largest... */
#define SMALL_ENTRY 1e-4 /* ...unless it stays below this share: then it has a scale of its own */
#define MANY_TURNS 30    /* of an angle, in radians */
enum { FEW_ENTRIES = 8 };

bool all_finite(size_t count, const double *x) {
  /* Only an exponent of all ones carries into the sign bit. Unlike isfinite, this is vectorised. */
  uint64_t carries = 0, bits, exponent = UINT64_C(0x7ff) << 52;
  for (size_t i = 0; i < count; i++) {
    memcpy(&bits, x + i, sizeof bits);
    carries |= (bits & exponent) + (UINT64_C(1) << 52);
  }
  return !(carries >> 63);
}

void evaluate_rhs(const Equation *equation, const Site *at, double *out) {
  if (all_finite(equation->size, at->y)) equation->rhs.call(equation->rhs.data, at, NULL, out);
  else fill(equation->size, NAN, out);
}

Differences *new_differences(int size, const double *initial, bool is_map) {
  size_t n = size;
  Differences *self = calloc(1, sizeof *self + (8 + ROOM_VECTORS) * n * sizeof(double));
  if (!self) return NULL;
  double *vectors = memcpy(self + 1, initial, n * sizeof(double));
  *self = (Differences){.length = 1, .is_map = is_map, .initial = vectors};
  self->lowest = vectors + n, self->highest = vectors + 2 * n, self->value = vectors + 3 * n;
  self->common = vectors + 4 * n, self->sizes = vectors + 5 * n, self->terms = vectors + 6 * n;
  self->shortening = vectors + 7 * n, self->room = vectors + 8 * n;
  fill(size, 1, self->shortening);
  fill(size, INFINITY, self->lowest);
  fill(size, -INFINITY, self->highest);
  return self;
}

void note_state(Differences *self, int size, const double *y) {
  for (int i = 0; i < size; i++) {
    self->lowest[i] = smaller(self->lowest[i], y[i]);
    self->highest[i] = larger(self->highest[i], y[i]);
  }
}

/* The sizes of the entries. */

static double peak_of(const Differences *self, int i) {
  double seen = is_strict(self) ? larger(-self->lowest[i], self->highest[i]) : 0;
  return larger(self->initial[i], seen);
}

static double present_size(const Differences *self, int i) {
  return fabs(self->at.y[i]) + fabs(self->length * self->value[i]);
}

/* Under an offset, such as 1e9 + x, f varies over the entry's range and not over its size. */
static double without_offset(const Differences *self, int i, double size) {
  double range = self->highest[i] - self->lowest[i];
  if (!is_strict(self) || !(range > 0)) return size;
  double y = fabs(self->at.y[i]);
  return y > range / NEAR_ZERO ? larger(range / NEAR_ZERO, SMALL_ENTRY * y) : size;
}

/* Leaves the sizes that would suit entries of one scale in `common`, and their own in `sizes`. */
void linearise_at(const Equation *equation, const Site *at, const double *value) {
  Differences *self = equation->differences;
  self->at = *at, self->has_sizes = self->has_small_entry = false;
  self->is_finite = all_finite(equation->size, at->y);
  if (equation->product.call) return;
  if (value) memcpy(self->value, value, equation->size * sizeof(double));
  else evaluate_rhs(equation, at, self->value);
  self->is_finite &= all_finite(equation->size, self->value);
  double largest = FADED * equation->typical, least = INFINITY, most = 0;
  for (int i = 0; i < equation->size; i++) largest = larger(largest, fabs(at->y[i]));
  for (int i = 0; i < equation->size; i++) {
    double present = present_size(self, i), floor = FADED * peak_of(self, i);
    bool is_small = present + floor > DBL_MIN / DBL_EPSILON;
    is_small &= present + floor < SMALL_ENTRY * largest;
    self->common[i] = without_offset(self, i, fabs(at->y[i]) + NEAR_ZERO * largest);
    self->sizes[i] = is_small ? without_offset(self, i, present + FADED * floor) : self->common[i];
    self->has_small_entry |= is_small;
    least = smaller(self->sizes[i], least), most = larger(most, self->sizes[i]);
  }
  self->largest = largest;
  self->has_one_scale = !self->has_small_entry && least >= SMALL_ENTRY * most;
}

const double *sizes_of_terms(const Equation *equation) {
  Differences *self = equation->differences;
  double *v = room(equation, PART), *terms = self->terms;
  for (int i = 0; i < equation->size; i++) v[i] = scatter(i) * self->at.y[i];
  if (equation->product.call) {
    equation->product.call(equation->product.data, &self->at, v, terms);
  } else {
    evaluate_moved(equation, STEP_AHEAD, v, terms);
    for (int i = 0; i < equation->size; i++) terms[i] = (terms[i] - self->value[i]) / STEP_AHEAD;
  }
  for (int i = 0; i < equation->size; i++) terms[i] = isfinite(terms[i]) ? fabs(terms[i]) : 0;
  return terms;
}

/* An entry that is small because large terms cancel has their scale, not its own. */
static const double *own_sizes(const Equation *equation) {
  Differences *self = equation->differences;
  if (self->has_small_entry && !self->has_sizes) {
    const double *terms = sizes_of_terms(equation);
    for (int i = 0; i < equation->size; i++)
      self->sizes[i] = smaller(self->common[i], self->sizes[i] + self->length * terms[i]);
  }
  self->has_sizes = true;
  return self->sizes;
}

/* Derivatives. */

/* With the usual step for these sizes. If the slopes disagree and `may_search` is false, gives up.
 */
static Quality take_difference(const Equation *equation, const double *sizes, const double *v,
                               bool may_search, double *out) {
  Differences *self = equation->differences;
  int leading = leading_entry(equation->size, sizes, v);
  double distance = leading < 0 ? INFINITY : sizes[leading] / fabs(v[leading]);
  if (isinf(distance)) {
    fill(equation->size, 0, out);
    return RELIABLE;
  }
  Slopes first = slopes_in(equation, 0);
  if (is_strict(self) && self->largest > MANY_TURNS) distance *= self->shortening[leading];
  take_slopes(equation, v, leading, distance, &first);
  Quality quality = agree(self, &first) ? RELIABLE : UNRELIABLE;
  if (!may_search && first.gap > SAME_SLOPE * first.slope + first.negligible) return UNRELIABLE;
  if (is_strict(self) && may_hide_feature(self, leading, &first)) quality = UNRELIABLE;
  if (quality == RELIABLE) write_means(equation->size, &first, out);
  else if (may_search) quality = search_for_step(equation, v, leading, &first, out);
  if (!is_strict(self) || quality == LOSES_ENTRIES) return quality;
  self->shortening[leading] = smaller(1.001 * self->shortening[leading], 1);
  if (self->has_small_entry) sharpen(equation, v, leading, distance, out);
  if (is_on_a_stair(equation, v, leading, &first, out)) quality = UNRELIABLE;
  self->taken++, self->unreliable += quality == UNRELIABLE;
  return quality;
}

/* In one step if that serves, else entry by entry. */
static void difference_of_part(const Equation *equation, const double *sizes, const double *v,
                               double *out) {
  if (take_difference(equation, sizes, v, true, out) != LOSES_ENTRIES) return;
  double *single = room(equation, SINGLE), *slope = room(equation, SINGLE_SLOPE);
  fill(equation->size, 0, out);
  for (int k = 0; k < equation->size; k++) {
    fill(equation->size, 0, single);
    single[k] = v[k];
    take_difference(equation, sizes, single, true, slope);
    for (int i = 0; i < equation->size; i++) out[i] += slope[i];
  }
}

/* One step cannot suit entries of very different sizes, so v is split by size, largest first. */
static void difference_by_sizes(const Equation *equation, const double *v, double *out) {
  const double *sizes = own_sizes(equation);
  double *part = room(equation, PART), *slope = room(equation, PART_SLOPE), top = 0;
  fill(equation->size, 0, out);
  for (int i = 0; i < equation->size; i++) top = larger(top, v[i] ? sizes[i] : 0);
  while (top > 0) {
    double bottom = SMALL_ENTRY * top, next = 0;
    for (int i = 0; i < equation->size; i++) {
      part[i] = sizes[i] <= top && sizes[i] >= bottom ? v[i] : 0;
      if (v[i] && sizes[i] < bottom) next = larger(next, sizes[i]);
    }
    difference_of_part(equation, sizes, part, slope);
    for (int i = 0; i < equation->size; i++) out[i] += slope[i];
    top = next;
  }
}

/* Returns whether the product, or NaN, has answered. */
static bool needs_no_difference(const Equation *equation, const double *v, double *out) {
  const Differences *self = equation->differences;
  const Function *product = &equation->product;
  int size = equation->size;
  bool is_finite = self->is_finite && all_finite(size, v);
  if (!is_finite) fill(size, NAN, out);
  else if (product->call) product->call(product->data, &self->at, v, out);
  return !is_finite || product->call;
}

/* The tails of a field are small entries too, but of one scale. Splitting them up would be costly,
 * so a large system tries one step for all entries first. */
void differentiate_along(const Equation *equation, const double *v, double *out) {
  const Differences *self = equation->differences;
  if (needs_no_difference(equation, v, out)) return;
  if (self->has_one_scale) {
    difference_of_part(equation, self->sizes, v, out);
    return;
  }
  bool tries_one_step = self->has_small_entry && !is_strict(self) && equation->size > FEW_ENTRIES;
  if (tries_one_step && take_difference(equation, self->common, v, false, out) == RELIABLE) return;
  difference_by_sizes(equation, v, out);
}

void differentiate_entries(const Equation *equation, double *v, double *out) {
  if (needs_no_difference(equation, v, out)) return;
  const double *sizes = own_sizes(equation);
  for (int i = 0; i < equation->size; i++) v[i] *= sizes[i];
  difference_of_part(equation, sizes, v, out);
}

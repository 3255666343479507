/* Finite differences that check themselves.
 *
 * f(y) is known, so one value ahead and one behind give two one-sided slopes at no further cost. If
 * they agree, their weighted mean has about ten digits. If not, the step is too long for f, or
 * crosses a jump or the edge of the domain, or f is noisy; then other steps are tried. The two
 * steps are unequal, since equal ones would agree on any odd function, such as a steep tanh.
 *
 * Slopes are compared in units of each entry's size, so the units of the state do not matter. */
#include "differences.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define STEP_AHEAD 8e-6 /* relative to the size of an entry */
#define STEP_BEHIND (0.618034 * STEP_AHEAD)
#define NEAR_ZERO 1e-3   /* an entry counts as at least this share of the largest... */
#define SMALL_ENTRY 1e-4 /* ...unless it stays below this share: then it has a scale of its own */
#define STRICT_TOLERANCE 2e-3 /* on the relative gap between the two slopes */
#define LOOSE_TOLERANCE 5e-2  /* enough for Newton's method and the Delta correction */
#define NEGLIGIBLE_GAP 1e-9   /* in the derivative of one time step */
#define SAME_SLOPE 1e-4
#define STEP_RATIO 32
#define MANY_TURNS 30 /* of an angle, in radians */
enum { MOST_SHORTENINGS = 16, MOST_LENGTHENINGS = 2, FEW_ENTRIES = 8, MOST_ONE_BY_ONE = 64 };
/* A step that is short enough for one entry of v may be lost in the rounding of the others. */
typedef enum { RELIABLE, UNRELIABLE, LOSES_ENTRIES } Quality;
enum { MOVED, PART, PART_SLOPE, SINGLE, SINGLE_SLOPE, SLOPES, ROOM_VECTORS = SLOPES + 7 };

/* One-sided slopes along v, by steps that are `distance` times the usual ones. */
typedef struct {
  double distance, *ahead, *behind;
  double gap, slope, negligible; /* the largest of each, in units of the entries' sizes */
} Slopes;

static double larger(double a, double b) { return a > b ? a : b; }
/* Like fmin, which the compiler does not inline. */
static double smaller(double a, double b) { return a < b || b != b ? a : b; }

bool all_finite(size_t count, const double *x) {
  /* Only an exponent of all ones carries into the sign bit. Unlike isfinite, this is vectorised. */
  uint64_t carries = 0, bits, exponent = UINT64_C(0x7ff) << 52;
  for (size_t i = 0; i < count; i++) {
    memcpy(&bits, x + i, sizeof bits);
    carries |= (bits & exponent) + (UINT64_C(1) << 52);
  }
  return !(carries >> 63);
}

static void fill(int count, double value, double *x) {
  for (int i = 0; i < count; i++) x[i] = value;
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

static bool is_strict(const Differences *self) { return self->is_strict && !self->serves_newton; }

static double *room(const Equation *equation, int index) {
  return equation->differences->room + (size_t)index * equation->size;
}

static void evaluate_moved(const Equation *equation, double distance, const double *v,
                           double *out) {
  Site at = equation->differences->at;
  double *moved = room(equation, MOVED);
  for (int i = 0; i < equation->size; i++) moved[i] = at.y[i] + distance * v[i];
  at.y = moved;
  evaluate_rhs(equation, &at, out);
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

/* Taking and judging slopes. */

static double mean_of(const Slopes *slopes, int i) {
  double behind = STEP_AHEAD / (STEP_AHEAD + STEP_BEHIND);
  return slopes->ahead[i] + behind * (slopes->behind[i] - slopes->ahead[i]);
}

/* The entry that a step along v moves most for its size; -1 if it moves none. */
static int leading_entry(int size, const double *sizes, const double *v) {
  int leading = -1;
  double most = 0;
  for (int i = 0; i < size; i++)
    if (fabs(v[i]) > most * sizes[i]) leading = i, most = fabs(v[i]) / sizes[i];
  return leading;
}

/* The step is rounded to one that the leading entry takes exactly. */
static void take_slope(const Equation *equation, const double *v, int leading, double distance,
                       double *out) {
  const Differences *self = equation->differences;
  double y = self->at.y[leading], exact = ((y + distance * v[leading]) - y) / v[leading];
  evaluate_moved(equation, exact, v, out);
  double inverse = 1 / exact;
  for (int i = 0; i < equation->size; i++) out[i] = (out[i] - self->value[i]) * inverse;
}

/* The unit of entry i, in which a step that is too long cannot look harmless. */
static double unit_of(const Differences *self, const Slopes *slopes, const double *v, int i) {
  return self->sizes[i] + STEP_AHEAD * slopes->distance * fabs(v[i]);
}

static void take_slopes(const Equation *equation, const double *v, int leading, double distance,
                        Slopes *out) {
  const Differences *self = equation->differences;
  take_slope(equation, v, leading, STEP_AHEAD * distance, out->ahead);
  take_slope(equation, v, leading, -STEP_BEHIND * distance, out->behind);
  double gap = 0, slope = 0, change = 0, length = 0, sum = 0;
  out->distance = distance;
  for (int i = 0; i < equation->size; i++) {
    double a = out->ahead[i], b = out->behind[i], weight = 1 / unit_of(self, out, v, i);
    gap = larger(gap, weight * fabs(a - b)), sum += a - b;
    slope = larger(slope, weight * smaller(fabs(a), fabs(b)));
    if (self->is_map) change = larger(change, weight * smaller(fabs(a - v[i]), fabs(b - v[i])));
    length = larger(length, weight * fabs(v[i]));
  }
  out->gap = isfinite(sum) ? gap : INFINITY;
  out->slope = self->is_map ? smaller(slope, change) : slope; /* y + small hides the small part */
  out->negligible = NEGLIGIBLE_GAP * length / self->length;
}

static double allowed_gap(const Differences *self, const Slopes *slopes) {
  double tolerance = is_strict(self) ? STRICT_TOLERANCE : LOOSE_TOLERANCE;
  return tolerance * slopes->slope + slopes->negligible;
}

static bool agree(const Differences *self, const Slopes *slopes) {
  return slopes->gap <= allowed_gap(self, slopes) && isfinite(slopes->gap);
}

static void write_means(int size, const Slopes *slopes, double *out) {
  for (int i = 0; i < size; i++) out[i] = mean_of(slopes, i);
}

static bool is_jump(double longer, double shorter) {
  return !isfinite(shorter) || fabs(shorter) > STEP_RATIO / 4 * fabs(longer);
}

/* Entry i from two step lengths, where its sides disagree for a known reason; else NaN. */
static double settled_slope(const Slopes *longer, const Slopes *shorter, int i, double allowed,
                            bool accepts_kink) {
  double a = shorter->ahead[i], b = shorter->behind[i];
  double drift_a = a - longer->ahead[i], drift_b = b - longer->behind[i];
  if (fabs(a - b) <= allowed) return mean_of(shorter, i);
  bool keeps_a = fabs(drift_a) <= allowed, keeps_b = fabs(drift_b) <= allowed;
  if (keeps_a && is_jump(longer->behind[i], b)) return a + drift_a / (STEP_RATIO - 1);
  if (keeps_b && is_jump(longer->ahead[i], a)) return b + drift_b / (STEP_RATIO - 1);
  if (keeps_a && keeps_b && accepts_kink) return (a + b) / 2;
  /* At an extremum of f the gap is mere curvature: it shrinks with the step, and cancels. */
  bool is_curvature = STEP_RATIO / 4 * fabs(a - b) < fabs(longer->ahead[i] - longer->behind[i]) &&
                      fabs(mean_of(shorter, i) - mean_of(longer, i)) < 1e-2 * fabs(a - b);
  return is_curvature ? mean_of(longer, i) : NAN;
}

static bool settle(const Equation *equation, const double *v, const Slopes *longer,
                   const Slopes *shorter, double *out) {
  const Differences *self = equation->differences;
  for (int i = 0; i < equation->size; i++) {
    double allowed = allowed_gap(self, shorter) * unit_of(self, shorter, v, i);
    out[i] = settled_slope(longer, shorter, i, allowed, !is_strict(self));
    if (!isfinite(out[i])) return false;
  }
  return true;
}

static Slopes slopes_in(const Equation *equation, int index) {
  return (Slopes){.ahead = room(equation, SLOPES + 2 * index),
                  .behind = room(equation, SLOPES + 2 * index + 1)};
}

static bool nearly_agree(const Slopes *slopes) { return slopes->gap < slopes->slope / 4; }

/* Returns the distance at which the slopes settle; 0 if rounding swallows the step before. A gap
 * that grows, however small it still is, comes from something that the step does not resolve. */
static double try_shorter_steps(const Equation *equation, const double *v, int leading,
                                const Slopes *first, double *out) {
  double shortest = 16 * DBL_EPSILON * fabs(equation->differences->at.y[leading] / v[leading]);
  Slopes longer = *first;
  for (int k = 0; k < MOST_SHORTENINGS; k++) {
    double distance = longer.distance / STEP_RATIO;
    if (STEP_BEHIND * distance < shortest) break;
    Slopes shorter = slopes_in(equation, 1 + k % 2);
    take_slopes(equation, v, leading, distance, &shorter);
    bool grows = nearly_agree(&shorter) && is_jump(longer.gap, shorter.gap);
    if (!grows && settle(equation, v, &longer, &shorter, out)) return distance;
    longer = shorter;
  }
  return 0;
}

static bool try_longer_steps(const Equation *equation, const double *v, int leading,
                             const Slopes *first, Slopes *longer, double *out) {
  for (int k = 1; k <= MOST_LENGTHENINGS; k++) {
    take_slopes(equation, v, leading, first->distance * pow(STEP_RATIO, k), longer);
    if (!agree(equation->differences, longer)) continue;
    write_means(equation->size, longer, out);
    return true;
  }
  return false;
}

/* The largest entry of x, less the mean slopes if so asked, in the units of these slopes. */
static double largest_entry(const Equation *equation, const double *v, const Slopes *slopes,
                            const double *x, bool less_means) {
  double most = 0;
  for (int i = 0; i < equation->size; i++) {
    double entry = less_means ? x[i] - mean_of(slopes, i) : x[i];
    most = larger(most, fabs(entry) / unit_of(equation->differences, slopes, v, i));
  }
  return most;
}

static bool gives_two_values(const Equation *equation, const double *v, const Slopes *first) {
  const Differences *self = equation->differences;
  double *again = room(equation, SLOPES + 6);
  evaluate_rhs(equation, &self->at, again);
  for (int i = 0; i < equation->size; i++) {
    double change = fabs(again[i] - self->value[i]) - 4 * DBL_EPSILON * fabs(again[i]);
    again[i] = larger(change, 0) / (STEP_AHEAD * first->distance);
  }
  return largest_entry(equation, v, first, again, false) > 0.1 * larger(first->slope, first->gap);
}

/* A short and a long step may each be consistent, and yet differ. Either f has a fine feature at
 * this state, or rounding inside f makes it a staircase, which is flat under short steps
 * everywhere. The slope of a short step from the end of the long one tells which. */
static double *slope_elsewhere(const Equation *equation, const double *v, double longer,
                               double shorter) {
  double *base = room(equation, SLOPES + 5), *slope = room(equation, SLOPES + 6);
  double from = STEP_AHEAD * longer, step = larger(STEP_AHEAD * shorter / STEP_RATIO, 1e-11 * from);
  evaluate_moved(equation, from, v, base);
  evaluate_moved(equation, from + step, v, slope);
  for (int i = 0; i < equation->size; i++) slope[i] = (slope[i] - base[i]) / step;
  return slope;
}

/* Whether some entry of f changes on both sides under the first steps, but has 0 in x and y. */
static bool has_flat_entry(const Equation *equation, const double *v, const Slopes *first,
                           const double *x, const double *y) {
  bool is_flat = false;
  for (int i = 0; i < equation->size; i++) {
    double least = LOOSE_TOLERANCE * first->slope * unit_of(equation->differences, first, v, i);
    is_flat |= smaller(fabs(first->ahead[i]), fabs(first->behind[i])) > least && !x[i] && !y[i];
  }
  return is_flat;
}

static bool is_staircase(const Equation *equation, const double *v, const Slopes *first,
                         double shorter, const double *short_slope) {
  double conflict = largest_entry(equation, v, first, short_slope, true);
  bool conflicts = nearly_agree(first) && conflict > 4 * first->gap;
  if (!isfinite(first->gap)) return false;
  if (!conflicts && !has_flat_entry(equation, v, first, short_slope, short_slope)) return false;
  double *elsewhere = slope_elsewhere(equation, v, first->distance, shorter);
  if (has_flat_entry(equation, v, first, short_slope, elsewhere)) return true;
  for (int i = 0; i < equation->size; i++) elsewhere[i] -= short_slope[i];
  return conflicts && largest_entry(equation, v, first, elsewhere, false) < SAME_SLOPE * conflict;
}

static bool loses_entries(const Equation *equation, const double *v, int leading, double distance) {
  const Differences *self = equation->differences;
  double own = fabs(v[leading]) / self->sizes[leading];
  bool loses = false;
  for (int i = 0; i < equation->size; i++) {
    bool matters = i != leading && fabs(v[i]) > 1e-9 * own * self->sizes[i];
    double step = STEP_BEHIND * distance * fabs(v[i]);
    loses |= matters && step < 1e3 * DBL_EPSILON * fabs(self->at.y[i]);
  }
  return loses;
}

/* After the first slopes have disagreed. */
static Quality search_for_step(const Equation *equation, const double *v, int leading,
                               const Slopes *first, double *out) {
  Differences *self = equation->differences;
  if (is_strict(self) && gives_two_values(equation, v, first)) self->is_random = true;
  double shorter = self->is_random ? 0 : try_shorter_steps(equation, v, leading, first, out);
  bool loses = is_strict(self) && shorter > 0 && shorter < SMALL_ENTRY * first->distance &&
               loses_entries(equation, v, leading, shorter);
  if (loses && equation->size <= MOST_ONE_BY_ONE) return LOSES_ENTRIES;
  bool has_stairs = shorter > 0 && is_staircase(equation, v, first, shorter, out);
  if (shorter > 0 && !has_stairs) {
    /* If the step was only a little too long, as for an angle that has grown, remember that. */
    if (is_strict(self) && nearly_agree(first) && shorter == first->distance / STEP_RATIO)
      self->shortening[leading] = larger(self->shortening[leading] / 2, 1.0 / STEP_RATIO);
    return loses ? UNRELIABLE : RELIABLE;
  }
  Slopes longer = slopes_in(equation, 1);
  if (is_strict(self)) self->shortening[leading] = 1;
  if (isfinite(first->gap) && try_longer_steps(equation, v, leading, first, &longer, out))
    return RELIABLE;
  const Slopes *best = has_stairs && isfinite(longer.gap) ? &longer : first;
  for (int i = 0; i < equation->size; i++) {
    double a = best->ahead[i], b = best->behind[i];
    out[i] = !isfinite(a) ? b : !isfinite(b) ? a : mean_of(best, i);
  }
  return UNRELIABLE;
}

/* A small entry's step is lost in the rounding of any large term that it is added to. A step of the
 * common size is then better, in those entries of f where rounding explains the difference. */
static void sharpen(const Equation *equation, const double *v, int leading, double distance,
                    double *out) {
  const Differences *self = equation->differences;
  int limiting = leading_entry(equation->size, self->common, v);
  double longest = self->common[limiting] / fabs(v[limiting]);
  if (longest < 1000 * distance) return;
  Slopes wide = slopes_in(equation, 1);
  take_slopes(equation, v, leading, longest, &wide);
  const double *elsewhere = NULL;
  for (int i = 0; i < equation->size; i++) {
    double mean = mean_of(&wide, i), conflict = fabs(mean - out[i]);
    double gap = fabs(wide.ahead[i] - wide.behind[i]);
    if (!(gap <= STRICT_TOLERANCE * fabs(mean))) continue;
    double rounding = 8 * DBL_EPSILON * (self->terms[i] + fabs(self->value[i]));
    if (conflict <= rounding / (STEP_BEHIND * distance)) out[i] = mean;
    else if (conflict > STRICT_TOLERANCE * fabs(mean) && gap <= SAME_SLOPE * conflict) {
      if (!elsewhere) elsewhere = slope_elsewhere(equation, v, longest, distance);
      if (fabs(elsewhere[i] - out[i]) < SAME_SLOPE * conflict) out[i] = mean;
    }
  }
}

/* Slopes of exactly 0 agree, but so they do on one stair of a table or of a rounded f. */
static bool is_on_a_stair(const Equation *equation, const double *v, int leading,
                          const Slopes *first, double *out) {
  if (first->gap > 0 || largest_entry(equation, v, first, out, false) > 0) return false;
  Slopes longer = slopes_in(equation, 1);
  take_slopes(equation, v, leading, first->distance * STEP_RATIO * STEP_RATIO, &longer);
  if (!isfinite(longer.gap) || largest_entry(equation, v, &longer, longer.ahead, false) == 0 ||
      largest_entry(equation, v, &longer, longer.behind, false) == 0)
    return false;
  if (longer.gap >= 2 * longer.slope) return false; /* an extremum */
  write_means(equation->size, &longer, out);
  return !agree(equation->differences, &longer);
}

/* An entry at rest on 0 or on a large offset has shown no scale, so the step is a guess. A fine
 * feature beside a linear term then leaves only a small gap, though more than curvature does. */
static bool may_hide_feature(const Differences *self, int leading, const Slopes *first) {
  double y = fabs(self->at.y[leading]);
  bool has_no_scale = self->lowest[leading] == self->highest[leading] && (y == 0 || y > 1e4);
  return has_no_scale && first->gap > 1e-6 * first->slope + first->negligible;
}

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

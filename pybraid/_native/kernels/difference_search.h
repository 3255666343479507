/* For differences.c: finding another step or side where the usual slopes cannot be trusted. */
#ifndef PYBRAID_DIFFERENCE_SEARCH_H
#define PYBRAID_DIFFERENCE_SEARCH_H

#include "difference_slopes.h"

#define SAME_SLOPE 1e-4
#define STEP_RATIO 32
enum { MOST_SHORTENINGS = 16, MOST_LENGTHENINGS = 2, MOST_ONE_BY_ONE = 64 };
/* A step that is short enough for one entry of v may be lost in the rounding of the others. */
typedef enum { RELIABLE, UNRELIABLE, LOSES_ENTRIES } Quality;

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
  bool loses = is_strict(self) && shorter > 0 && shorter < 1e-4 * first->distance &&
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

#endif

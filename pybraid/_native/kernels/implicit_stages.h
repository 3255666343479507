/* Solving one block of implicit stages to the rounding floor, each entry by its own size. */
#ifndef PYBRAID_IMPLICIT_STAGES_H
#define PYBRAID_IMPLICIT_STAGES_H

#include "stages.h"

/* Relative to the state: f may be as noisy as a stiff stencil. */
#define USER_NOISE 1e-8
#define UPDATE_TOLERANCE 1e-6
/* Entries down to this share of the largest have weight 1. Smaller ones count as that large. */
#define UNWEIGHTED 1e-2
#define LARGEST_WEIGHT 1e100
/* A factorisation costs about as much as so many updates. */
enum { UPDATES_IN_FACTORISATION = 24, MOST_EDGE_SWEEPS = 64 };

INLINE size_t unknowns_of(const GeneralStepper *self) { return self->block->count * size_of(self); }

/* At the states in self->linearised, where f has these values; they may be NULL. */
static bool factor_block(GeneralStepper *self, const double *values) {
  int count = self->block->count;
  self->kept.stages = 0, self->has_floors = false;
  if (!all_finite(unknowns_of(self), self->linearised)) return false;
  for (int i = 0; i < count; i++) {
    self->linearised_sites[i].t = self->sites[self->block->first + i].t;
    for (int j = 0; j < count; j++)
      self->weights[i * count + j] = self->when->length * block_row(self, i)[j];
  }
  StageMatrix matrix = {count, self->weights, self->linearised_sites, values, self->entry_weights};
  if (!self->solver.factor(self->solver.data, &matrix)) return false;
  self->kept.stages = count, self->kept.fewest_updates = MOST_NEWTON_STEPS;
  self->kept.extra_updates = 0;
  return true;
}

/* Newton's method asks for f twice at the stages where it factorises. */
static void evaluate_once(GeneralStepper *self, const double *increments) {
  size_t bytes = unknowns_of(self) * sizeof(double);
  if (self->is_evaluated && !memcmp(self->evaluated, increments, bytes)) return;
  evaluate_block(self, increments);
  memcpy(self->evaluated, increments, bytes);
  self->is_evaluated = true;
}

static bool factor_for_newton(void *stepper, const double *increments) {
  GeneralStepper *self = stepper;
  evaluate_once(self, increments);
  place_stages(self, increments, self->linearised);
  return factor_block(self, self->values + self->block->first * size_of(self));
}

/* How far the rounding of the other entries moves each entry of the stages, over DBL_EPSILON. No
 * entry can be solved beyond that. GMRES needs the answer in order to solve, so it takes a bound.
 */
static void find_floors(GeneralStepper *self) {
  size_t size = size_of(self), unknowns = unknowns_of(self);
  double *floors = self->floors;
  self->has_floors = true;
  if (self->solver.is_iterative) {
    linearise_at(&self->equation, &self->sites[self->block->first],
                 self->values + self->block->first * size);
    const double *terms = sizes_of_terms(&self->equation);
    for (size_t i = 0; i < size; i++) floors[i] = self->when->length * terms[i];
    return;
  }
  for (size_t i = 0; i < unknowns; i++) floors[i] = scatter(i) * self->linearised[i];
  if (!self->solver.solve(self->solver.data, 0, floors) || !all_finite(unknowns, floors))
    memset(floors, 0, size * sizeof(double));
  for (size_t i = 0; i < size; i++) floors[i] = fabs(floors[i]);
}

INLINE bool are_alike(double a, double b) { return a <= 1e3 * b && b <= 1e3 * a; }

/* GMRES cannot resolve the tails of a field at a fair cost, since they grow by many powers of ten
 * in one step. A tail falls gradually along the state, where a change of units is a jump. So each
 * run of like entries takes the size of its largest. Up to four fields may be interleaved. */
static void level_tails(size_t size, double *sizes) {
  size_t stride = 1, fewest = size;
  for (size_t tried = 1; tried <= 4 && fewest; tried++) {
    size_t jumps = 0;
    for (size_t i = tried; i < size; i++) jumps += !are_alike(sizes[i], sizes[i - tried]);
    if (2 * jumps < fewest) stride = tried, fewest = jumps;
  }
  for (size_t offset = 0; offset < stride; offset++)
    for (size_t first = offset, end; first < size; first = end) {
      double largest = sizes[first];
      for (end = first + stride; end < size && are_alike(sizes[end], sizes[end - stride]);
           end += stride)
        largest = fmax(largest, sizes[end]);
      for (size_t i = first; i < end; i += stride) sizes[i] = largest;
    }
}

INLINE bool plainly_has_one_scale(const GeneralStepper *self, const double *increments,
                                  const double *update) {
  size_t size = size_of(self);
  double least = INFINITY, largest = 0;
  for (size_t s = 0; s < unknowns_of(self); s += size)
    for (size_t i = 0; i < size; i++) {
      double entry = fabs(self->start[i]) + fabs(increments[s + i]) + fabs(update[s + i]);
      least = entry < least ? entry : least, largest = entry > largest ? entry : largest;
    }
  return least >= UNWEIGHTED * largest;
}

/* Weights that lift each small entry to UNWEIGHTED of the largest. Returns whether any is not 1. */
static bool weigh_entries(GeneralStepper *self, const double *increments, const double *update) {
  size_t size = size_of(self), count = self->block->count;
  double *sizes = self->entry_weights, largest = 0, least = INFINITY;
  if (!self->is_weighted && plainly_has_one_scale(self, increments, update)) return false;
  for (size_t i = 0; i < size; i++) sizes[i] = fabs(self->start[i]);
  for (size_t s = 0; s < count; s++)
    for (size_t i = 0; i < size; i++)
      sizes[i] += (fabs(increments[s * size + i]) + fabs(update[s * size + i])) / count;
  if (self->solver.is_iterative) level_tails(size, sizes);
  for (size_t i = 0; i < size; i++) {
    largest = sizes[i] > largest ? sizes[i] : largest;
    least = sizes[i] < least && sizes[i] > 0 ? sizes[i] : least;
  }
  double common = UNWEIGHTED * largest, tiniest = fmax(common / LARGEST_WEIGHT, 1e-290);
  double vanished = self->solver.is_iterative ? 1e-30 * largest : 0; /* the far end of a tail */
  for (size_t i = 0; least <= vanished && i < size; i++) sizes[i] *= sizes[i] > vanished;
  bool is_weighted = least < common;
  if (is_weighted && !self->has_floors) find_floors(self);
  for (size_t i = 0; i < size; i++) {
    double own =
        is_weighted && sizes[i] + self->floors[i] > 0 ? sizes[i] + self->floors[i] : common;
    sizes[i] = own < common && tiniest < common ? common / (own > tiniest ? own : tiniest) : 1;
  }
  for (size_t s = 1; s < count; s++) memcpy(sizes + s * size, sizes, size * sizeof(double));
  return self->is_weighted = is_weighted;
}

/* The noise of f, in the weighted norm. Terms that cancel inside f may keep the size that an entry
 * had at the start, though the entry itself decays. */
static bool is_noise_of_f(void *stepper, const double *update) {
  const GeneralStepper *self = stepper;
  const Differences *differences = self->equation.differences;
  size_t size = size_of(self);
  double faded = FADED * self->equation.typical, sum = 0;
  if (!self->is_weighted)
    return length_of(unknowns_of(self), update) <=
           USER_NOISE * fmax(length_of(size, self->start), faded);
  double length = weighted_length(size, self->entry_weights, self->start);
  for (size_t i = 0; i < unknowns_of(self); i++) {
    double initial = differences->initial[i % size];
    double weight = self->entry_weights[i];
    double hidden = weight == 1 ? faded : FADED * initial;
    double allowed = USER_NOISE * fmax(length / weight * fmax(1 / weight, UNWEIGHTED), hidden);
    if (initial == 0) allowed = fmax(allowed, SOLVED * self->equation.typical);
    sum += (update[i] / allowed) * (update[i] / allowed);
  }
  return sum <= 1;
}

static void measure_block(void *stepper, const double *increments, const double *update,
                          Newton *newton) {
  GeneralStepper *self = stepper;
  bool is_weighted = self->equation.differences && weigh_entries(self, increments, update);
  newton->weights = is_weighted ? self->entry_weights : NULL;
  newton->base = weighted_length(size_of(self), newton->weights, self->start) / 64;
}

static void find_defect(GeneralStepper *self, const double *increments, double *defect) {
  size_t size = size_of(self), count = self->block->count;
  evaluate_once(self, increments);
  for (size_t s = 0; s < count; s++)
    mix_rows(size, count, block_row(self, s), self->slopes + self->block->first * size,
             defect + s * size);
  for (size_t i = 0; i < count * size; i++) defect[i] += self->known[i] - increments[i];
}

static void find_block_update(void *stepper, const double *increments, double *update) {
  GeneralStepper *self = stepper;
  size_t bytes = unknowns_of(self) * sizeof(double);
  find_defect(self, increments, update);
  memcpy(self->last_defect, update, bytes);
  bool is_finite = isfinite(length_of(unknowns_of(self), update));
  if (!self->updates++) {
    memcpy(self->first_defect, update, bytes);
    if (is_finite && self->solver.is_iterative) weigh_entries(self, increments, update);
  }
  if (!is_finite || !self->solver.solve(self->solver.data, UPDATE_TOLERANCE, update))
    update[0] = NAN;
}

static Newton newton_for(GeneralStepper *self, bool factored) {
  self->updates = 0;
  return (Newton){.size = unknowns_of(self),
                  .equations = self,
                  .factor = factor_for_newton,
                  .find_update = find_block_update,
                  .measure = measure_block,
                  .is_noise = is_noise_of_f,
                  .work = self->work,
                  .factored = factored,
                  .patient = self->solver.costly};
}

/* A Jacobian that is far too large makes every update tiny, and solves nothing. */
static bool has_reduced_defect(GeneralStepper *self, const Newton *newton) {
  double first = norm_of(newton, self->first_defect), last = norm_of(newton, self->last_defect);
  if (last <= first / 100) return true;
  scale_by(newton->size, USER_NOISE / 1e-5, self->last_defect);
  return is_noise_of_f(self, self->last_defect);
}

static void clear_increments(GeneralStepper *self) {
  memset(self->increments, 0, unknowns_of(self) * sizeof(double));
}

static bool iterate_from_increments(GeneralStepper *self, bool factored) {
  Newton newton = newton_for(self, factored);
  return solve_newton(&newton, self->increments) && has_reduced_defect(self, &newton);
}

/* Whether the factorisation in hand is of this block's matrix, up to a share of its weights. */
static bool fits_block(const GeneralStepper *self, double share) {
  int count = self->block->count;
  bool fits = self->kept.stages == count;
  for (int i = 0; fits && i < count * count; i++) {
    double wanted = self->when->length * block_row(self, i / count)[i % count];
    fits = fabs(self->weights[i] - wanted) <= share * fabs(wanted);
  }
  return fits;
}

/* A singly diagonally implicit method can start each stage with the last one's matrix. */
static bool shares_matrix(const GeneralStepper *self) {
  const StageBlock *block = self->block;
  return block > self->method.blocks && block[-1].implicit && block->count == 1 &&
         fits_block(self, 0) && !self->kept.is_in_use;
}

/* Undamped updates with the factorisation of an earlier step, for as long as they contract.
 *
 * That matrix may be far stiffer than today's in some direction. Updates are then tiny there, and
 * only the defect shows the error, so a rate of contraction is believed only if the defect is small
 * too. Such an update also repeats itself, which noise does not. */
static bool iterate_with_kept_matrix(GeneralStepper *self) {
  Newton newton = newton_for(self, true);
  double *stages = self->increments, *update = self->work, *last = update + newton.size;
  for (double previous = 0; self->updates < MOST_NEWTON_STEPS;) {
    find_block_update(self, stages, update);
    if (!all_finite(newton.size, update)) return false;
    measure_block(self, stages, update, &newton);
    double length = norm_of(&newton, update), scale = norm_of(&newton, stages) + newton.base;
    bool is_defect_small = norm_of(&newton, self->last_defect) <= NOISE * scale;
    add_to(newton.size, update, stages);
    if (is_solved(length, is_defect_small ? previous : 0, scale, 0))
      return has_reduced_defect(self, &newton);
    if (previous > 0 && length > PATIENT_CONTRACTION * previous) {
      add_update(newton.size, last, -1, update, last);
      bool is_erratic = norm_of(&newton, last) > length / 2 && length <= NOISE * scale;
      return (is_erratic || length <= 16 * SOLVED * scale) && has_reduced_defect(self, &newton);
    }
    memcpy(last, update, newton.size * sizeof(double));
    previous = length;
  }
  return false;
}

INLINE double *history_of_block(const GeneralStepper *self) {
  return self->kept.history + HISTORY * self->block->first * size_of(self);
}

/* By the polynomial through the last steps' increments. */
static void extrapolate_increments(GeneralStepper *self) {
  int known = self->kept.steps_known;
  double weights[HISTORY] = {known};
  for (int j = 1; j < known; j++) weights[j] = -weights[j - 1] * (known - j) / (j + 1);
  mix_rows(unknowns_of(self), known, weights, history_of_block(self), self->increments);
}

static void remember_increments(GeneralStepper *self) {
  size_t unknowns = unknowns_of(self);
  double *history = history_of_block(self);
  memmove(history + unknowns, history, (HISTORY - 1) * unknowns * sizeof(double));
  memcpy(history, self->increments, unknowns * sizeof(double));
}

/* Before each step. `reached` is NaN until that has succeeded. */
static void continue_history(KeptMatrix *kept, const Interval *when) {
  if (when->start != kept->reached) kept->steps_known = 0;
  else if (kept->steps_known < HISTORY) kept->steps_known++;
  kept->reached = NAN;
}

/* A costly factorisation serves later steps, until it has caused as much extra work as a new one
 * takes. The result then depends on earlier steps, though only by rounding. A Lyapunov analysis
 * needs the same bits on every rank, and its tangents need a new factorisation anyway. */
static bool solve_with_kept_matrix(GeneralStepper *self) {
  KeptMatrix *kept = &self->kept;
  kept->is_in_use = false;
  if (!self->solver.costly || self->equation.differences->is_strict) return false;
  if (!fits_block(self, 0.1) || kept->extra_updates > UPDATES_IN_FACTORISATION) return false;
  if (kept->pause > 0 && kept->pause--) return false;
  extrapolate_increments(self);
  kept->is_in_use = iterate_with_kept_matrix(self);
  /* If even a new factorisation does not last a step, wait longer and longer before trying. */
  bool was_new = kept->fewest_updates == MOST_NEWTON_STEPS;
  kept->pause = kept->last_pause = !kept->is_in_use && was_new ? 2 * kept->last_pause % 64 + 1 : 0;
  if (self->updates < kept->fewest_updates) kept->fewest_updates = self->updates;
  kept->extra_updates += self->updates - kept->fewest_updates;
  return kept->is_in_use;
}

/* On the edge of f's domain, as for a root at 0, the derivative may be infinite. An explicit step
 * then moves the guess inside, and each further sweep moves the entries that those have reached. */
static bool guess_inside_domain(GeneralStepper *self) {
  size_t size = size_of(self), unknowns = unknowns_of(self);
  const double *defect = self->first_defect;
  double *guess = self->increments, *slopes = self->slopes + self->block->first * size;
  bool is_on_edge = false, has_moved = true;
  for (size_t i = 0; i < unknowns; i++) {
    is_on_edge |= self->start[i % size] == 0 && defect[i] != 0;
    guess[i] = -USER_NOISE * defect[i];
  }
  evaluate_once(self, guess);
  if (!is_on_edge && all_finite(unknowns, slopes)) return false;
  memcpy(guess, defect, unknowns * sizeof(double));
  for (int sweep = 0; has_moved && sweep < MOST_EDGE_SWEEPS; sweep++) {
    evaluate_once(self, guess);
    has_moved = false;
    if (!all_finite(unknowns, slopes)) scale_by(unknowns, 0.25, guess), has_moved = true;
    else
      for (size_t i = 0; i < unknowns; i++)
        if (guess[i] == 0 && slopes[i] != 0) guess[i] = slopes[i] / 4, has_moved = true;
  }
  return true;
}

static StepOutcome try_each_guess(GeneralStepper *self) {
  bool factored = shares_matrix(self);
  self->is_evaluated = false;
  if (solve_with_kept_matrix(self)) return STEP_DONE;
  clear_increments(self);
  if (iterate_from_increments(self, factored)) return STEP_DONE;
  self->kept.stages = 0;
  clear_increments(self);
  if (!self->updates) find_defect(self, self->increments, self->first_defect);
  if (!isfinite(length_of(unknowns_of(self), self->first_defect))) return STEP_OVERFLOW;
  if (guess_inside_domain(self) && iterate_from_increments(self, false)) return STEP_DONE;
  self->kept.stages = 0;
  return STEP_UNSOLVED;
}

/* Leaves the stages in self->increments. */
static StepOutcome solve_block(GeneralStepper *self) {
  Differences *differences = self->equation.differences;
  if (differences) differences->serves_newton = true;
  StepOutcome outcome = try_each_guess(self);
  if (differences) differences->serves_newton = false;
  if (self->solver.costly) remember_increments(self);
  return outcome;
}

#endif

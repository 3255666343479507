#include "profile.h"

#include <time.h>

#include "callbacks.h"

static double cpu_seconds(void) {
  struct timespec clock;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
  return clock.tv_sec + 1e-9 * clock.tv_nsec;
}

void start_profile(ProfiledApp *self, const Job *job) {
  self->on = job->profiles, self->levels = job->levels;
}

static Tally *tally_for(ProfiledApp *self, braid_Status status) {
  int level, caller;
  braid_StatusGetLevel(status, &level);
  braid_StatusGetCallingFunction(status, &caller);
  bool in_sequence = level == self->levels - 1 && caller == braid_ASCaller_FInterp;
  return in_sequence ? &self->sequential : &self->parallel[level];
}

int profiled_step(ArrayApp *app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                  braid_StepStatus status) {
  ProfiledApp *self = (ProfiledApp *)app;
  if (self->on && !self->latest) self->latest = cpu_seconds(); /* the set-up is no step's cost */
  int code = app_step(app, ustop, fstop, u, status);
  if (!self->on) return code;
  Tally *tally = tally_for(self, (braid_Status)status);
  double now = cpu_seconds();
  tally->steps++, tally->seconds += now - self->latest;
  self->latest = now;
  return code;
}

void print_profile(const ProfiledApp *self) {
  printf(", \"profile\": [");
  for (int l = 0; l < self->levels; l++)
    printf("[%.0f, %g], ", self->parallel[l].steps, self->parallel[l].seconds);
  printf("[%.0f, %g]]", self->sequential.steps, self->sequential.seconds);
}

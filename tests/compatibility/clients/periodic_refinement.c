/* Refining a periodic grid adds points until the coarsening factors divide their number. */
#include <math.h>

#include "braid.h"
#include "decay.h"

static int points;
static double times[64];

/* Only the step from point 5 asks to be split, in two: 9 points, which must become 12. */
static int step(braid_App a, braid_Vector guess, braid_Vector f, braid_Vector u,
                braid_StepStatus s) {
  int i, level;
  decay(u, s);
  braid_StepStatusGetTIndex(s, &i);
  braid_StepStatusGetLevel(s, &level);
  if (level == 0) braid_StepStatusSetRFactor(s, i == 5 ? 2 : 1);
  return 0;
}
static int look(braid_App a, braid_Vector u, braid_AccessStatus s) {
  int i;
  braid_AccessStatusGetTIndex(s, &i);
  braid_AccessStatusGetT(s, &times[i]);
  if (i >= points) points = i + 1;
  return 0;
}

int main(void) {
  MPI_Init(NULL, NULL);
  braid_Core core = make(8, step, look);
  braid_SetPeriodic(core, 1);
  braid_SetMaxLevels(core, 3);
  braid_SetSkip(core, 0);
  braid_SetMaxIter(core, 4);
  braid_SetRefine(core, 1);
  braid_SetMaxRefinements(core, 1);
  braid_Drive(core);
  /* The three extra points go to the intervals that end at old points 0, 1 and 2. */
  const int sixteenths[12] = {0, 1, 2, 3, 4, 6, 8, 10, 11, 12, 14, 15};
  int wrong = points != 12;
  printf("%d points (want 12), at sixteenths", points);
  for (int i = 0; i < points; i++) {
    printf(" %g", 16 * times[i]);
    wrong = wrong || fabs(16 * times[i] - sixteenths[i]) > 1e-12;
  }
  printf("\n");
  braid_Destroy(core);
  MPI_Finalize();
  return wrong;
}

/* A negative limit on refinement is a limit already reached: the solve runs, unrefined. */
#include <math.h>

#include "braid.h"
#include "decay.h"

static int last_index;
static double last_value;

static int step(braid_App a, braid_Vector guess, braid_Vector f, braid_Vector u,
                braid_StepStatus s) {
  decay(u, s);
  braid_StepStatusSetRFactor(s, 2);
  return 0;
}
static int look(braid_App a, braid_Vector u, braid_AccessStatus s) {
  int i;
  braid_AccessStatusGetTIndex(s, &i);
  if (i > last_index) last_index = i, last_value = u->x;
  return 0;
}

int main(void) {
  MPI_Init(NULL, NULL);
  int wrong = 0;
  for (int trial = 0; trial < 3; trial++) {
    braid_Core core = make(16, step, look);
    last_index = 0;
    braid_SetMaxLevels(core, trial ? 2 : 1);
    braid_SetRefine(core, trial > 0);
    if (trial < 2) braid_SetMaxRefinements(core, -1);
    else braid_SetTPointsCutoff(core, -1);
    int code = braid_Drive(core);
    printf("code %d (want 0), last point %d (want 16)\n", code, last_index);
    wrong |= code || last_index != 16 || fabs(last_value - pow(15. / 16, 16)) > 1e-8;
    braid_Destroy(core);
  }
  MPI_Finalize();
  return wrong;
}

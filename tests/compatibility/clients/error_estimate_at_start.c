/* Once error estimates exist, that of point 0 is 0, not -1. */
#include <math.h>

#include "braid.h"
#include "decay.h"

static double single = 9, all[17] = {9};

static int step(braid_App a, braid_Vector guess, braid_Vector f, braid_Vector u,
                braid_StepStatus s) {
  decay(u, s);
  return 0;
}
static int look(braid_App a, braid_Vector u, braid_AccessStatus s) {
  int i;
  braid_AccessStatusGetTIndex(s, &i);
  if (i == 0) braid_AccessStatusGetSingleErrorEstAccess(s, &single);
  return 0;
}
static int between_cycles(braid_App a, braid_SyncStatus s) {
  return braid_SyncStatusGetAllErrorEst(s, all);
}

int main(void) {
  MPI_Init(NULL, NULL);
  braid_Core core = make(16, step, look);
  braid_SetRichardsonEstimation(core, 1, 0, 2);
  braid_SetSync(core, between_cycles);
  braid_Drive(core);
  printf("point 0: %g in Access, %g in Sync (want 0 and 0)\n", single, all[0]);
  braid_Destroy(core);
  MPI_Finalize();
  return single != 0 || all[0] != 0;
}

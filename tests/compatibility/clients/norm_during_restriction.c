/* The newest norm stays -1 until the restriction from level 0 has made its level-1 steps. */
#include <math.h>

#include "braid.h"
#include "decay.h"

static int calls, early;

static int step(braid_App a, braid_Vector guess, braid_Vector f, braid_Vector u,
                braid_StepStatus s) {
  int caller, level, newest = -1;
  double norm;
  decay(u, s);
  braid_StepStatusGetCallingFunction(s, &caller);
  braid_StepStatusGetLevel(s, &level);
  braid_StepStatusGetRNorms(s, &newest, &norm);
  if (caller == braid_ASCaller_Residual && level == 1) calls++, early += norm != -1;
  return 0;
}

int main(void) {
  MPI_Init(NULL, NULL);
  braid_Core core = make(16, step, NULL);
  braid_SetSkip(core, 0);
  braid_SetMaxIter(core, 2);
  braid_Drive(core);
  printf("%d of %d such steps saw a norm (want 0)\n", early, calls);
  braid_Destroy(core);
  MPI_Finalize();
  return early || !calls;
}

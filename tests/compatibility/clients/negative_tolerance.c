/* A negative tolerance is never met, so the solve runs to its iteration limit. */
#include <math.h>

#include "braid.h"
#include "decay.h"

static int step(braid_App a, braid_Vector guess, braid_Vector f, braid_Vector u,
                braid_StepStatus s) {
  decay(u, s);
  return 0;
}

int main(void) {
  MPI_Init(NULL, NULL);
  int wrong = 0;
  for (int relative = 0; relative < 2; relative++) {
    braid_Core core = make(16, step, NULL);
    int code = relative ? braid_SetRelTol(core, -1) : braid_SetAbsTol(core, -1), iterations = 0;
    braid_SetMaxIter(core, 12);
    code |= braid_Drive(core);
    braid_GetNumIter(core, &iterations);
    printf("code %d (want 0), %d iterations (want 12)\n", code, iterations);
    wrong |= code || iterations != 12;
    braid_Destroy(core);
  }
  MPI_Finalize();
  return wrong;
}

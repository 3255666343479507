/* The private calls by which clients read stored states and change the initial value. */
#include <math.h>

#include "_braid.h"
#include "decay.h"

static int wrong;
#define EXPECT(c) (void)((c) || (wrong = printf("line %d is wrong\n", __LINE__)))

static int step(braid_App a, braid_Vector guess, braid_Vector f, braid_Vector u,
                braid_StepStatus s) {
  decay(u, s);
  return 0;
}
static int look(braid_App a, braid_Vector u, braid_AccessStatus s) { return 0; }

int main(void) {
  MPI_Init(NULL, NULL);
  int rank, ranks, lower, upper, owner;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (int trial = 0; trial < 4; trial++) {
    int storage = trial % 2 - 1, reverted = trial / 2;
    braid_BaseVector kept;
    braid_Core core = make(16, step, look);
    braid_SetStorage(core, storage);
    braid_SetRevertedRanks(core, reverted);
    braid_SetSkip(core, 0);
    braid_SetAbsTol(core, 1e-13);
    _braid_GetDistribution(core, &lower, &upper); /* needs no solve */
    for (int first = 1; first <= 2; first++) {
      braid_Drive(core);
      for (int i = -1; i <= 17; i++) {
        int mine = lower <= i && i <= upper;
        _braid_GetProc(core, 0, i, &owner);
        EXPECT((owner == rank) == mine && (owner == -1) == (i < 0 || i > 16));
        _braid_GetBlockDistProc(17, ranks, reverted ? 16 - i : i, 0, &owner);
        EXPECT((owner == rank) == mine);
        _braid_UGetVectorRef(core, 0, i, &kept);
        EXPECT((kept != NULL) == (mine && (storage == 0 || i % 2 == 0)));
        if (kept) EXPECT(fabs(kept->userVector->x - first * pow(15. / 16, i)) < 1e-10);
      }
      _braid_UGetVectorRef(core, 0, 0, &kept);
      if (kept) kept->userVector->x = 2; /* the next solve starts from this */
    }
    braid_Destroy(core);
  }
  MPI_Finalize();
  return wrong != 0;
}

/* The verdict lines of braid_TestDelta, which regression scripts compare. */
#include <math.h>

#include "braid_test.h"
#include "decay.h"

static int step(braid_App a, braid_Vector guess, braid_Vector f, braid_Vector u,
                braid_StepStatus s) {
  int columns;
  braid_Vector column;
  braid_StepStatusGetDeltaRank(s, &columns);
  for (int j = 0; j < columns; j++) braid_StepStatusGetBasisVec(s, &column, j), decay(column, s);
  decay(u, s);
  return 0;
}
static int unit(braid_App a, double t, int j, braid_Vector *u) { return start(a, 0, u); }
static int dot(braid_App a, braid_Vector u, braid_Vector v, double *p) {
  *p = u->x * v->x;
  return 0;
}
static int look(braid_App a, braid_Vector u, braid_AccessStatus s) { return 0; }

int main(void) {
  MPI_Init(NULL, NULL);
  static char text[20000];
  FILE *log = tmpfile();
  braid_TestDelta(NULL, MPI_COMM_WORLD, log, 0, 0.125, 1, start, unit, look, drop, copy, axpby,
                  bytes, pack, unpack, dot, step);
  rewind(log);
  text[fread(text, 1, sizeof text - 1, log)] = 0;
  int wrong = !strstr(text, "braid_TestInitBasis:   Test 2 Passed") ||
              !strstr(text, "braid_TestBufBasis:   Test 1 Passed") ||
              !strstr(text, "braid_TestBufBasis:   Test 2 Passed") ||
              strstr(text, "braid_TestInitBasis:   Test 1 Passed") ||
              strstr(text, "passed successfully");
  puts(wrong ? "wrong verdict lines" : "right");
  MPI_Finalize();
  return wrong;
}

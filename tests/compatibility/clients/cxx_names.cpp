/* Names that C++ clients take from braid.hpp, though they use no adjoint. */
#include "braid.hpp"

struct Wrapped : BraidObjectiveStatus {
  Wrapped(braid_ObjectiveStatus handle) : BraidObjectiveStatus(handle) {}
};

void query(BraidObjectiveStatus &s, double *r, int *i) {
  s.GetT(r), s.GetTol(r), s.GetTIndex(i), s.GetIter(i);
  s.GetLevel(i), s.GetNLevels(i), s.GetNRefine(i), s.GetNTPoints(i);
}

void measure_everywhere(BraidCore &core) { core.SetFullRNormRes(_BraidAppResidual); }

int main() {
  int *zeros = _braid_CTAlloc(int, 3), *raw = _braid_TAlloc(int, 3);
  bool right = zeros[2] == 0 && raw;
  _braid_TFree(zeros);
  _braid_TFree(raw);
  return !right || zeros || raw;
}

/* u' = p u by backward Euler, and the derivative by p of the mean of u^2. */
#include "braid_adjoint.hpp"

struct _braid_Vector_struct {
  double x;
};

class Decay : public BraidAdjointApp {
 public:
  double p, gradient;

  Decay() : BraidAdjointApp(MPI_COMM_WORLD, 0, 25, 50), p(-1), gradient(0) {}

  int Step(braid_Vector u, braid_Vector, braid_Vector, BraidStepStatus &status) {
    u->x /= 1 - p * length(status);
    return 0;
  }
  int StepDiff(braid_Vector, braid_Vector u, braid_Vector, braid_Vector u_bar,
               BraidStepStatus &status) {
    double h = length(status), divisor = 1 - p * h;
    gradient += u_bar->x * u->x * h / (divisor * divisor);
    u_bar->x /= divisor;
    return 0;
  }
  int ObjectiveT(braid_Vector u, BraidObjectiveStatus &, double *term) {
    return *term = u->x * u->x, 0;
  }
  int ObjectiveTDiff(braid_Vector u, braid_Vector u_bar, double f_bar, BraidObjectiveStatus &) {
    return u_bar->x = 2 * f_bar * u->x, 0;
  }
  int PostprocessObjective(double sum, double *objective) { return *objective = sum / ntime, 0; }
  int PostprocessObjective_diff(double, double *f_bar) { return *f_bar = 1.0 / ntime, 0; }
  int ResetGradient() { return gradient = 0, 0; }

  int Init(double t, braid_Vector *u) { return make(t == 0 ? 1 : 0.456, u); }
  int Clone(braid_Vector u, braid_Vector *copy) { return make(u->x, copy); }
  int Free(braid_Vector u) { return delete u, 0; }
  int Sum(double alpha, braid_Vector x, double beta, braid_Vector y) {
    return y->x = alpha * x->x + beta * y->x, 0;
  }
  int SpatialNorm(braid_Vector u, double *norm) { return *norm = fabs(u->x), 0; }
  int Access(braid_Vector, BraidAccessStatus &) { return 0; }
  int BufSize(int *size, BraidBufferStatus &) { return *size = sizeof(double), 0; }
  int BufPack(braid_Vector u, void *buffer, BraidBufferStatus &) {
    return *(double *)buffer = u->x, 0;
  }
  int BufUnpack(void *buffer, braid_Vector *u, BraidBufferStatus &) {
    return make(*(double *)buffer, u);
  }

 private:
  static int make(double x, braid_Vector *u) { return (*u = new _braid_Vector)->x = x, 0; }
  static double length(BraidStepStatus &status) {
    double start, stop;
    status.GetTstartTstop(&start, &stop);
    return stop - start;
  }
};

int main() {
  MPI_Init(NULL, NULL);
  Decay app;
  BraidAdjointCore core(MPI_COMM_WORLD, &app);
  core.SetMaxLevels(2);
  core.SetAbsTol(1e-6);
  core.SetAbsTolAdjoint(1e-6);
  core.Drive();
  int rank;
  double gradient;
  core.GetMyID(&rank);
  MPI_Allreduce(&app.gradient, &gradient, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  if (rank == 0) printf("%.12e\n", gradient);
  return MPI_Finalize();
}

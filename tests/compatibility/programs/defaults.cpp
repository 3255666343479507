// An app with the pure methods alone, on which the defaults and BraidUtil's checks run.
#include "braid.hpp"

static double &of(braid_Vector u) { return *reinterpret_cast<double *>(u); }
static int give(double value, braid_Vector *u) {
  return *u = reinterpret_cast<braid_Vector>(new double(value)), 0;
}

struct Least : BraidApp {
  bool shows = true;

  Least() : BraidApp(MPI_COMM_WORLD) {}
  int Step(braid_Vector, braid_Vector, braid_Vector, BraidStepStatus &) override { return 0; }
  int Residual(braid_Vector, braid_Vector, BraidStepStatus &) override { return 0; }
  int Init(double t, braid_Vector *u) override { return give(t, u); }
  int Clone(braid_Vector u, braid_Vector *copy) override { return give(of(u), copy); }
  int Free(braid_Vector u) override { return delete &of(u), 0; }
  int Sum(double alpha, braid_Vector x, double beta, braid_Vector y) override {
    return of(y) = alpha * of(x) + beta * of(y), 0;
  }
  int SpatialNorm(braid_Vector u, double *norm) override { return *norm = fabs(of(u)), 0; }
  int Access(braid_Vector u, BraidAccessStatus &) override {
    return shows && printf("shows %g\n", of(u));
  }
  int BufSize(int *size, BraidBufferStatus &) override { return *size = sizeof(double), 0; }
  int BufPack(braid_Vector u, void *buffer, BraidBufferStatus &) override {
    return *static_cast<double *>(buffer) = of(u), 0;
  }
  int BufUnpack(void *buffer, braid_Vector *u, BraidBufferStatus &) override {
    return give(*static_cast<double *>(buffer), u);
  }
};

static void solve(Least &app) {
  BraidCore core = BraidCore(MPI_COMM_WORLD, &app);
  core.SetSync();
  core.SetFileIOLevel(0);
  core.Drive();
}

int main() {
  Least app;
  BraidUtil util = BraidUtil();
  MPI_Comm comm = app.comm_t;
  printf("grid %g %g %d\n", app.tstart, app.tstop, app.ntime);
  util.TestInitAccess(&app, comm, stdout, 3);
  util.TestClone(&app, comm, stdout, 3);
  util.TestSum(&app, comm, stdout, 3);
  app.shows = false;
  util.TestResidual(&app, comm, stdout, 3, 0.1);
  int norm = util.TestSpatialNorm(&app, comm, stdout, 3), buf = util.TestBuf(&app, comm, stdout, 3);
  int transfers = util.TestCoarsenRefine(&app, comm, stdout, 3, 0.1, 0.2);
  int delta = util.TestDelta(&app, comm, stdout, 3, 0.1, 1);
  printf("verdicts %d %d %d %d\n", norm, buf, transfers, delta);
  solve(app);
  void *buffer;
  BraidBufferStatus status(nullptr);
  app.BufAlloc(&buffer, 8, status);
  app.BufFree(&buffer);
}

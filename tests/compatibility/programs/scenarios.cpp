// scenarios.c with the classes of braid.hpp, in C++98.
#include <fstream>
#include <sstream>
#include <string>
#include <valarray>

#include "braid.hpp"

const int MODES = 4, STEPS = 32;
typedef std::valarray<double> Values;

struct BraidVector {
  double t;
  Values u; // empty in a shell
};

static BraidVector &of(braid_Vector u) { return *(BraidVector *)u; }

static Values damping(size_t size, double dt) {
  Values factors(size);
  for (size_t k = 0; k < size; k++) factors[k] = 1 + dt * 2 * (k + 1) * (k + 1);
  return factors;
}

static double forcing(double t) { return cos(8 * atan(1.0) * t); }

class Modes : public BraidApp {
 public:
  int vectors, buffers, coarse_mesh_steps, shells, allocs;

  Modes(MPI_Comm time_ranks, const char *scenario, std::ostream &log)
      : BraidApp(time_ranks, 0, 1, STEPS),
        vectors(0),
        buffers(0),
        coarse_mesh_steps(0),
        shells(0),
        allocs(0),
        scenario_(scenario),
        log_(log) {}

  bool runs(const char *scenario) const { return scenario_ == scenario; }
  std::ostream &record(const char *kind) { return log_ << '\n' << scenario_ << ' ' << kind << ' '; }
  void append(const Values &u) {
    for (size_t k = 0; k < u.size(); k++) log_ << ' ' << u[k];
  }
  int give(double t, const Values &values, braid_Vector *u) {
    BraidVector vector = {t, values};
    *u = (braid_Vector) new BraidVector(vector);
    return vectors++, 0;
  }

  int Step(braid_Vector u, braid_Vector ustop, braid_Vector fstop, BraidStepStatus &status) {
    double start, stop, accuracy;
    int rank;
    status.GetTstartTstop(&start, &stop);
    status.GetSpatialAccuracy(1e-2, 1e-8, &accuracy);
    if (runs("plain")) record("accuracy") << accuracy;
    coarse_mesh_steps += (int)of(u).u.size() < MODES;
    shells += of(ustop).u.size() == 0 && of(ustop).t == stop;
    Values factors = damping(of(u).u.size(), stop - start);
    if (fstop) of(u).u += of(fstop).u;
    of(u).u = (of(u).u + (stop - start) * forcing(stop)) / factors;
    of(u).t = stop;
    status.GetDeltaRank(&rank);
    for (int i = 0; i < rank; i++) {
      braid_Vector psi;
      status.GetBasisVec(&psi, i);
      of(psi).u /= factors;
    }
    status.SetRFactor(start < 0.5 ? 3 : 1);
    return 0;
  }

  int Residual(braid_Vector ustop, braid_Vector r, BraidStepStatus &status) {
    double start, stop;
    status.GetTstartTstop(&start, &stop);
    double dt = stop - start;
    of(r).u = damping(MODES, dt) * of(ustop).u - of(r).u - dt * forcing(stop);
    return 0;
  }

  int Init(double t, braid_Vector *u) {
    return give(t, Values(t == 0 ? 1.0 : 1 + braid_Rand() % 8, MODES), u);
  }
  int InitBasis(double t, int index, braid_Vector *u) {
    Values unit(MODES);
    unit[index] = 1;
    return give(t, unit, u);
  }
  int Clone(braid_Vector u, braid_Vector *copy) { return give(of(u).t, of(u).u, copy); }
  int Free(braid_Vector u) {
    delete &of(u);
    return vectors--, 0;
  }
  int Sum(double alpha, braid_Vector x, double beta, braid_Vector y) {
    of(y).u = alpha * of(x).u + beta * of(y).u;
    return 0;
  }
  int InnerProd(braid_Vector u, braid_Vector v, double *product) {
    *product = (of(u).u * of(v).u).sum();
    return 0;
  }
  int SpatialNorm(braid_Vector u, double *norm) {
    *norm = sqrt((of(u).u * of(u).u).sum());
    return 0;
  }

  int Access(braid_Vector u, BraidAccessStatus &status) {
    double t, estimate;
    int in_check;
    status.GetT(&t);
    status.GetSingleErrorEstAccess(&estimate);
    status.GetWrapperTest(&in_check);
    record(in_check ? "shown" : "point") << t << ' ' << estimate;
    append(of(u).u);
    return 0;
  }
  int Sync(BraidSyncStatus &status) {
    int caller, count;
    status.GetCallingFunction(&caller);
    status.GetNumErrorEst(&count);
    record("sync") << caller << ' ' << count;
    return 0;
  }

  int BufSize(int *size, BraidBufferStatus &) { return *size = (2 + MODES) * sizeof(double), 0; }
  int BufPack(braid_Vector u, void *buffer, BraidBufferStatus &status) {
    double *packed = (double *)buffer;
    packed[0] = of(u).t, packed[1] = of(u).u.size();
    for (size_t k = 0; k < of(u).u.size(); k++) packed[2 + k] = of(u).u[k];
    status.SetSize((2 + of(u).u.size()) * sizeof(double));
    return 0;
  }
  int BufUnpack(void *buffer, braid_Vector *u, BraidBufferStatus &) {
    const double *packed = (double *)buffer;
    return give(packed[0], Values(packed + 2, (size_t)packed[1]), u);
  }
  int BufAlloc(void **buffer, int bytes, BraidBufferStatus &) {
    *buffer = operator new(bytes);
    return buffers++, allocs++, 0;
  }
  int BufFree(void **buffer) {
    operator delete(*buffer);
    return buffers--, 0;
  }

  int Coarsen(braid_Vector fine, braid_Vector *coarse, BraidCoarsenRefStatus &) {
    return give(of(fine).t, Values(&of(fine).u[0], MODES / 2), coarse);
  }
  int Refine(braid_Vector coarse, braid_Vector *fine, BraidCoarsenRefStatus &status) {
    int level;
    status.GetLevel(&level);
    Values padded(level == 0 ? MODES : MODES / 2);
    padded[std::slice(0, MODES / 2, 1)] = of(coarse).u;
    return give(of(coarse).t, padded, fine);
  }

 private:
  std::string scenario_;
  std::ostream &log_;
};

static int time_grid(braid_App, double *times, int *lower, int *upper) {
  for (int i = *lower; i <= *upper; i++) times[i - *lower] = pow((double)i / STEPS, 2);
  return 0;
}

// The classes have no shells, so these go to the C core, whose app is the BraidApp.
static int init_shell(braid_App app, double t, braid_Vector *u) {
  return static_cast<Modes *>((BraidApp *)app)->give(t, Values(), u);
}
static int clone_shell(braid_App app, braid_Vector u, braid_Vector *copy) {
  return init_shell(app, of(u).t, copy);
}
static int strip(braid_App, braid_Vector u) { return of(u).u.resize(0), 0; }

static void choose_features(const Modes &app, BraidCore &core) {
  if (app.runs("plain")) core.SetPrintLevel(2), core.SetTimings(2);
  if (app.runs("callbacks"))
    core.SetTimeGrid(time_grid), core.SetResidual(), core.SetBufAllocFree(), core.SetFMG();
  if (app.runs("coarsening") || app.runs("deferred")) core.SetSpatialCoarsenAndRefine();
  if (app.runs("delta") || app.runs("deferred")) {
    core.SetDeltaCorrection(app.runs("delta") ? MODES : 2);
    core.SetDeferDelta(app.runs("deferred"), 0);
    core.SetLyapunovEstimation(0, 1, 0);
  }
  if (app.runs("shells")) braid_SetShell(core.GetCore(), init_shell, clone_shell, strip);
  core.SetRefine(app.runs("refinement"));
  core.SetMaxRefinements(1);
  core.SetPeriodic(app.runs("periodic"));
  core.SetRichardsonEstimation(app.runs("estimates"), app.runs("richardson"), 2);
  core.SetRevertedRanks(app.runs("reverted"));
}

static void record_queries(Modes &app, BraidCore &core) {
  int lower, upper, first_factor, second_factor;
  core.GetDistribution(&lower, &upper);
  core.GetCFactor(&first_factor);
  core.GetCFactor(1, &second_factor);
  app.record("queries") << lower << ' ' << upper << ' ' << first_factor << ' ' << second_factor
                        << ' ' << core.GetWarmRestart();
}

static void solve(Modes &app) {
  BraidCore core(MPI_COMM_WORLD, &app);
  braid_BaseVector last = NULL;
  int iterations;
  core.SetPrintLevel(0);
  core.SetMaxLevels(3);
  core.SetAbsTol(1e-12);
  core.SetSync();
  core.SetAggCFactor(app.runs("reverted") ? 4 : -1);
  choose_features(app, core);
  record_queries(app, core);
  core.Drive();
  record_queries(app, core);
  if (app.runs("plain")) _braid_UGetLast(core.GetCore(), &last);
  if (last) app.record("last"), app.append(of(last->userVector).u);
  int error = braid_GetNumIter(core.GetCore(), &iterations);
  app.record("end") << error << ' ' << iterations;
}

static void check(Modes &app, MPI_Comm comm_x) {
  BraidUtil util;
  FILE *report = tmpfile();
  int all = util.TestAll(&app, comm_x, report, 0, 0.1, 0.2);
  int delta = util.TestDelta(&app, comm_x, report, 0, 0.1, 2);
  app.record("passed") << all << ' ' << delta;
  fclose(report);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm world = MPI_COMM_WORLD, comm_x, comm_t;
  BraidUtil().SplitCommworld(&world, 1, &comm_x, &comm_t);
  int rank;
  MPI_Comm_rank(world, &rank);
  std::ostringstream name;
  name << "log." << rank;
  std::ofstream log(name.str().c_str());
  log.precision(17);
  for (int i = 1; i < argc; i++) {
    Modes app(comm_t, argv[i], log);
    if (app.runs("checks")) check(app, comm_x);
    else solve(app);
    app.record("in_use") << app.vectors << ' ' << app.buffers;
    app.record("counts") << app.coarse_mesh_steps << ' ' << app.shells << ' ' << app.allocs;
  }
  MPI_Finalize();
}

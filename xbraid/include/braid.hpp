/* The C++ classes of XBraid's API, in C++98. Derive from BraidApp, and give that to a BraidCore. */
#ifndef BRAID_HPP
#define BRAID_HPP

#include "braid_app.hpp"
#include "braid_test.h"

extern "C" {
braid_Int _braid_ConfiguredCFactor(braid_Core core, braid_Int level);
void _braid_OwnedPoints(braid_Core core, braid_Int *lower, braid_Int *upper);
braid_Int _braid_HasDriven(braid_Core core);
}

/* Its methods return no error code. For one, call the C function on GetCore(). */
class BraidCore {
 public:
  BraidCore(MPI_Comm comm_world, BraidApp *app) {
    braid_Init(comm_world, app->comm_t, app->tstart, app->tstop, app->ntime, Calls::handle(app),
               Calls::Step, Calls::Init, Calls::Clone, Calls::Free, Calls::Sum, Calls::SpatialNorm,
               Calls::Access, Calls::BufSize, Calls::BufPack, Calls::BufUnpack, &core_);
  }
#if __cplusplus >= 201103L
  /* This also forbids copies, which would destroy the core twice. */
  BraidCore(BraidCore &&other) noexcept : core_(other.core_) { other.core_ = nullptr; }
#endif
  ~BraidCore() { braid_Destroy(core_); }

  /* ---- Each of these turns on methods of the app. ---- */

  void SetResidual() { braid_SetResidual(core_, Calls::Residual); }
  void SetSync() { braid_SetSync(core_, Calls::Sync); }
  void SetBufAllocFree() { braid_SetBufAllocFree(core_, Calls::BufAlloc, Calls::BufFree); }
  void SetSpatialCoarsenAndRefine() {
    braid_SetSpatialCoarsen(core_, Calls::SCoarsen);
    braid_SetSpatialRefine(core_, Calls::SRefine);
  }
  void SetDeltaCorrection(braid_Int rank) {
    braid_SetDeltaCorrection(core_, rank, Calls::InitBasis, Calls::InnerProd);
  }

  /* ---- These have no counterpart in C. ---- */

  /* The factor of level 0; a negative one changes nothing. */
  void SetAggCFactor(braid_Int factor) {
    if (factor >= 0) SetCFactor(0, factor);
  }
  /* As it was set, whether or not the level exists. */
  void GetCFactor(braid_Int level, braid_Int *factor) {
    *factor = _braid_ConfiguredCFactor(core_, level);
  }
  void GetCFactor(braid_Int *factor) { GetCFactor(0, factor); }
  /* This rank's points on level 0, bounds included. */
  void GetDistribution(braid_Int *lower, braid_Int *upper) {
    _braid_OwnedPoints(core_, lower, upper);
  }
  /* Whether the next Drive continues from a solution. */
  braid_Int GetWarmRestart() { return _braid_HasDriven(core_); }
  braid_Core GetCore() { return core_; }

  /* ---- Each of these is the function of that name in braid.h. ---- */

  void Drive() { braid_Drive(core_); }
  void SetMaxLevels(braid_Int max_levels) { braid_SetMaxLevels(core_, max_levels); }
  void SetMinCoarse(braid_Int intervals) { braid_SetMinCoarse(core_, intervals); }
  void SetCFactor(braid_Int level, braid_Int factor) { braid_SetCFactor(core_, level, factor); }
  void SetNRelax(braid_Int level, braid_Int sweeps) { braid_SetNRelax(core_, level, sweeps); }
  void SetCRelaxWt(braid_Int level, braid_Real weight) { braid_SetCRelaxWt(core_, level, weight); }
  void SetFMG() { braid_SetFMG(core_); }
  void SetNFMG(braid_Int cycles) { braid_SetNFMG(core_, cycles); }
  void SetNFMGVcyc(braid_Int cycles) { braid_SetNFMGVcyc(core_, cycles); }
  void SetSkip(braid_Int skip) { braid_SetSkip(core_, skip); }
  void SetSeqSoln(braid_Int on) { braid_SetSeqSoln(core_, on); }
  void SetRelaxOnlyCG(braid_Int on) { braid_SetRelaxOnlyCG(core_, on); }
  void SetFinalFCRelax() { braid_SetFinalFCRelax(core_); }
  void SetStorage(braid_Int level) { braid_SetStorage(core_, level); }
  void SetPeriodic(braid_Int on) { braid_SetPeriodic(core_, on); }
  void SetRevertedRanks(braid_Int on) { braid_SetRevertedRanks(core_, on); }
  void SetRefine(braid_Int on) { braid_SetRefine(core_, on); }
  void SetMaxRefinements(braid_Int refinements) { braid_SetMaxRefinements(core_, refinements); }
  void SetTPointsCutoff(braid_Int steps) { braid_SetTPointsCutoff(core_, steps); }
  void SetIncrMaxLevels() { braid_SetIncrMaxLevels(core_); }
  void SetRichardsonEstimation(braid_Int estimate_error, braid_Int extrapolate,
                               braid_Int local_order) {
    braid_SetRichardsonEstimation(core_, estimate_error, extrapolate, local_order);
  }
  void SetAbsTol(braid_Real tol) { braid_SetAbsTol(core_, tol); }
  void SetRelTol(braid_Real tol) { braid_SetRelTol(core_, tol); }
  void SetMaxIter(braid_Int iterations) { braid_SetMaxIter(core_, iterations); }
  void SetTemporalNorm(braid_Int norm) { braid_SetTemporalNorm(core_, norm); }
  void SetTimeGrid(braid_PtFcnTimeGrid time_grid) { braid_SetTimeGrid(core_, time_grid); }
  void SetFullRNormRes(braid_PtFcnResidual residual) { braid_SetFullRNormRes(core_, residual); }
  void SetDeferDelta(braid_Int level, braid_Int iter) { braid_SetDeferDelta(core_, level, iter); }
  void SetLyapunovEstimation(braid_Int relax, braid_Int cglv, braid_Int exponents) {
    braid_SetLyapunovEstimation(core_, relax, cglv, exponents);
  }
  void SetAccessLevel(braid_Int level) { braid_SetAccessLevel(core_, level); }
  void SetPrintLevel(braid_Int level) { braid_SetPrintLevel(core_, level); }
  void SetFileIOLevel(braid_Int level) { braid_SetFileIOLevel(core_, level); }
  void SetPrintFile(const char *path) { braid_SetPrintFile(core_, path); }
  void SetDefaultPrintFile() { braid_SetDefaultPrintFile(core_); }
  void SetTimings(braid_Int level) { braid_SetTimings(core_, level); }
  void GetNumIter(braid_Int *iterations) { braid_GetNumIter(core_, iterations); }
  void GetNLevels(braid_Int *levels) { braid_GetNLevels(core_, levels); }
  void GetMyID(braid_Int *time_rank) { braid_GetMyID(core_, time_rank); }
  void GetRNorms(braid_Int *n, braid_Real *norms) { braid_GetRNorms(core_, n, norms); }

 private:
  typedef _BraidCalls Calls;
  braid_Core core_;
};

/* The functions of braid.h and braid_test.h that need no core. */
class BraidUtil {
 public:
  BraidUtil() {}

  braid_Int SplitCommworld(const MPI_Comm *comm_world, braid_Int px, MPI_Comm *comm_x,
                           MPI_Comm *comm_t) {
    return braid_SplitCommworld(comm_world, px, comm_x, comm_t);
  }
  braid_Int GetSpatialAccuracy(braid_StepStatus status, braid_Real loose, braid_Real tight,
                               braid_Real *tol) {
    return braid_GetSpatialAccuracy(status, loose, tight, tol);
  }

  void TestInitAccess(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t) {
    braid_TestInitAccess(Calls::handle(app), comm_x, fp, t, Calls::Init, Calls::Access,
                         Calls::Free);
  }
  void TestClone(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t) {
    braid_TestClone(Calls::handle(app), comm_x, fp, t, Calls::Init, Calls::Access, Calls::Free,
                    Calls::Clone);
  }
  void TestSum(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t) {
    braid_TestSum(Calls::handle(app), comm_x, fp, t, Calls::Init, Calls::Access, Calls::Free,
                  Calls::Clone, Calls::Sum);
  }
  braid_Int TestResidual(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real dt) {
    return braid_TestResidual(Calls::handle(app), comm_x, fp, t, dt, Calls::Init, Calls::Access,
                              Calls::Free, Calls::Clone, Calls::Sum, Calls::SpatialNorm,
                              Calls::Residual, Calls::Step);
  }
  braid_Int TestSpatialNorm(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t) {
    return braid_TestSpatialNorm(Calls::handle(app), comm_x, fp, t, Calls::Init, Calls::Free,
                                 Calls::Clone, Calls::Sum, Calls::SpatialNorm);
  }
  braid_Int TestBuf(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t) {
    return braid_TestBuf(Calls::handle(app), comm_x, fp, t, Calls::Init, Calls::Free, Calls::Sum,
                         Calls::SpatialNorm, Calls::BufSize, Calls::BufPack, Calls::BufUnpack);
  }
  braid_Int TestCoarsenRefine(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                              braid_Real fdt, braid_Real cdt) {
    return braid_TestCoarsenRefine(Calls::handle(app), comm_x, fp, t, fdt, cdt, Calls::Init,
                                   Calls::Access, Calls::Free, Calls::Clone, Calls::Sum,
                                   Calls::SpatialNorm, Calls::SCoarsen, Calls::SRefine);
  }
  braid_Int TestAll(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real fdt,
                    braid_Real cdt) {
    return braid_TestAll(Calls::handle(app), comm_x, fp, t, fdt, cdt, Calls::Init, Calls::Free,
                         Calls::Clone, Calls::Sum, Calls::SpatialNorm, Calls::BufSize,
                         Calls::BufPack, Calls::BufUnpack, Calls::SCoarsen, Calls::SRefine,
                         Calls::Residual, Calls::Step);
  }
  braid_Int TestDelta(BraidApp *app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real dt,
                      braid_Int rank) {
    return braid_TestDelta(Calls::handle(app), comm_x, fp, t, dt, rank, Calls::Init,
                           Calls::InitBasis, Calls::Access, Calls::Free, Calls::Clone, Calls::Sum,
                           Calls::BufSize, Calls::BufPack, Calls::BufUnpack, Calls::InnerProd,
                           Calls::Step);
  }

 private:
  typedef _BraidCalls Calls;
};

#endif

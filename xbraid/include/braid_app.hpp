/* The class of braid.hpp from which a program derives its own. */
#ifndef BRAID_APP_HPP
#define BRAID_APP_HPP

#include "_braid.h"
#include "braid_status.hpp"

/* The methods are the callbacks of braid.h, but Step takes u first. A program casts pointers to
 * its own vector class to braid_Vector and back. No method may throw. */
class BraidApp {
 public:
  MPI_Comm comm_t;
  braid_Real tstart, tstop;
  braid_Int ntime;

  BraidApp(MPI_Comm time_ranks, braid_Real start = 0.0, braid_Real stop = 1.0,
           braid_Int steps = 100)
      : comm_t(time_ranks), tstart(start), tstop(stop), ntime(steps) {}
  virtual ~BraidApp() {}

  virtual braid_Int Step(braid_Vector u, braid_Vector ustop, braid_Vector fstop,
                         BraidStepStatus &status) = 0;
  virtual braid_Int Residual(braid_Vector ustop, braid_Vector r, BraidStepStatus &status) = 0;
  virtual braid_Int Init(braid_Real t, braid_Vector *u) = 0;
  virtual braid_Int Clone(braid_Vector u, braid_Vector *copy) = 0;
  virtual braid_Int Free(braid_Vector u) = 0;
  virtual braid_Int Sum(braid_Real alpha, braid_Vector x, braid_Real beta, braid_Vector y) = 0;
  virtual braid_Int SpatialNorm(braid_Vector u, braid_Real *norm) = 0;
  virtual braid_Int Access(braid_Vector u, BraidAccessStatus &status) = 0;
  virtual braid_Int BufSize(braid_Int *size, BraidBufferStatus &status) = 0;
  virtual braid_Int BufPack(braid_Vector u, void *buffer, BraidBufferStatus &status) = 0;
  virtual braid_Int BufUnpack(void *buffer, braid_Vector *u, BraidBufferStatus &status) = 0;

  /* ---- These run only once a method of BraidCore has turned them on. ---- */

  virtual braid_Int Coarsen(braid_Vector fine, braid_Vector *coarse, BraidCoarsenRefStatus &) {
    warn_of_default("Coarsen", "clones");
    return Clone(fine, coarse);
  }
  virtual braid_Int Refine(braid_Vector coarse, braid_Vector *fine, BraidCoarsenRefStatus &) {
    warn_of_default("Refine", "clones");
    return Clone(coarse, fine);
  }
  virtual braid_Int BufAlloc(void **buffer, braid_Int nbytes, BraidBufferStatus &) {
    warn_of_default("BufAlloc", "calls malloc");
    *buffer = malloc(nbytes);
    return 0;
  }
  virtual braid_Int BufFree(void **buffer) {
    warn_of_default("BufFree", "calls free");
    free(*buffer);
    *buffer = NULL;
    return 0;
  }
  virtual braid_Int InitBasis(braid_Real t, braid_Int, braid_Vector *u) {
    warn_of_default("InitBasis", "calls Init");
    return Init(t, u);
  }
  /* No number could stand in for it, so the solve ends as diverged. */
  virtual braid_Int InnerProd(braid_Vector, braid_Vector, braid_Real *product) {
    warn_of_default("InnerProd", "gives NaN");
    *product = NAN;
    return 0;
  }
  virtual braid_Int Sync(BraidSyncStatus &) {
    warn_of_default("Sync", "does nothing");
    return 0;
  }

 private:
  static void warn_of_default(const char *method, const char *effect) {
    fprintf(stderr, "Braid warning: BraidApp::%s is not overridden, and %s\n", method, effect);
  }
};

/* The methods of a BraidApp as C callbacks. */
struct _BraidCalls {
  static braid_App handle(BraidApp *app) { return reinterpret_cast<braid_App>(app); }
  static BraidApp &of(braid_App app) { return *reinterpret_cast<BraidApp *>(app); }

  static braid_Int Step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                        braid_StepStatus c) {
    BraidStepStatus status(c);
    return of(app).Step(u, ustop, fstop, status);
  }
  static braid_Int Residual(braid_App app, braid_Vector ustop, braid_Vector r, braid_StepStatus c) {
    BraidStepStatus status(c);
    return of(app).Residual(ustop, r, status);
  }
  static braid_Int Init(braid_App app, braid_Real t, braid_Vector *u) { return of(app).Init(t, u); }
  static braid_Int InitBasis(braid_App app, braid_Real t, braid_Int index, braid_Vector *u) {
    return of(app).InitBasis(t, index, u);
  }
  static braid_Int Clone(braid_App app, braid_Vector u, braid_Vector *copy) {
    return of(app).Clone(u, copy);
  }
  static braid_Int Free(braid_App app, braid_Vector u) { return of(app).Free(u); }
  static braid_Int Sum(braid_App app, braid_Real alpha, braid_Vector x, braid_Real beta,
                       braid_Vector y) {
    return of(app).Sum(alpha, x, beta, y);
  }
  static braid_Int SpatialNorm(braid_App app, braid_Vector u, braid_Real *norm) {
    return of(app).SpatialNorm(u, norm);
  }
  static braid_Int InnerProd(braid_App app, braid_Vector u, braid_Vector v, braid_Real *product) {
    return of(app).InnerProd(u, v, product);
  }
  static braid_Int Access(braid_App app, braid_Vector u, braid_AccessStatus c) {
    BraidAccessStatus status(c);
    return of(app).Access(u, status);
  }
  static braid_Int Sync(braid_App app, braid_SyncStatus c) {
    BraidSyncStatus status(c);
    return of(app).Sync(status);
  }
  static braid_Int BufSize(braid_App app, braid_Int *size, braid_BufferStatus c) {
    BraidBufferStatus status(c);
    return of(app).BufSize(size, status);
  }
  static braid_Int BufPack(braid_App app, braid_Vector u, void *buffer, braid_BufferStatus c) {
    BraidBufferStatus status(c);
    return of(app).BufPack(u, buffer, status);
  }
  static braid_Int BufUnpack(braid_App app, void *buffer, braid_Vector *u, braid_BufferStatus c) {
    BraidBufferStatus status(c);
    return of(app).BufUnpack(buffer, u, status);
  }
  static braid_Int BufAlloc(braid_App app, void **buffer, braid_Int nbytes, braid_BufferStatus c) {
    BraidBufferStatus status(c);
    return of(app).BufAlloc(buffer, nbytes, status);
  }
  static braid_Int BufFree(braid_App app, void **buffer) { return of(app).BufFree(buffer); }
  static braid_Int SCoarsen(braid_App app, braid_Vector fine, braid_Vector *coarse,
                            braid_CoarsenRefStatus c) {
    BraidCoarsenRefStatus status(c);
    return of(app).Coarsen(fine, coarse, status);
  }
  static braid_Int SRefine(braid_App app, braid_Vector coarse, braid_Vector *fine,
                           braid_CoarsenRefStatus c) {
    BraidCoarsenRefStatus status(c);
    return of(app).Refine(coarse, fine, status);
  }
};

/* BraidApp::Residual as a C callback, for BraidCore::SetFullRNormRes. */
inline braid_Int _BraidAppResidual(braid_App app, braid_Vector ustop, braid_Vector r,
                                   braid_StepStatus status) {
  return _BraidCalls::Residual(app, ustop, r, status);
}

#endif

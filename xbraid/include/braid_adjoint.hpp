/* Adjoints in C++. XBraid has no such classes. They have a header of their own because its clients
 * define classes and methods of such names themselves. */
#ifndef BRAID_ADJOINT_HPP
#define BRAID_ADJOINT_HPP

#include "braid.hpp"

/* The methods are the adjoint callbacks of braid.h, with their arguments in the same order. */
class BraidAdjointApp : public BraidApp {
 public:
  BraidAdjointApp(MPI_Comm time_ranks, braid_Real start = 0.0, braid_Real stop = 1.0,
                  braid_Int steps = 100)
      : BraidApp(time_ranks, start, stop, steps) {}

  virtual braid_Int ObjectiveT(braid_Vector u, BraidObjectiveStatus &status, braid_Real *term) = 0;
  virtual braid_Int ObjectiveTDiff(braid_Vector u, braid_Vector u_bar, braid_Real f_bar,
                                   BraidObjectiveStatus &status) = 0;
  virtual braid_Int StepDiff(braid_Vector ustop, braid_Vector u, braid_Vector ustop_bar,
                             braid_Vector u_bar, BraidStepStatus &status) = 0;
  virtual braid_Int ResetGradient() = 0;

  /* By default the objective is the sum of its terms. Override both or neither. */
  virtual braid_Int PostprocessObjective(braid_Real sum, braid_Real *objective) {
    *objective = sum;
    return 0;
  }
  virtual braid_Int PostprocessObjective_diff(braid_Real, braid_Real *f_bar) {
    *f_bar = 1;
    return 0;
  }

  /* An adjoint excludes SetResidual, so only a full residual norm needs this. */
  virtual braid_Int Residual(braid_Vector, braid_Vector, BraidStepStatus &) {
    fputs("Braid error: BraidAdjointApp::Residual is not overridden\n", stderr);
    return MPI_Abort(comm_t, 1);
  }
};

/* A core on which braid_InitAdjoint has been called. */
class BraidAdjointCore : public BraidCore {
 public:
  BraidAdjointCore(MPI_Comm comm_world, BraidAdjointApp *app) : BraidCore(comm_world, app) {
    braid_Core core = GetCore();
    braid_InitAdjoint(ObjectiveT, ObjectiveTDiff, StepDiff, ResetGradient, &core);
    braid_SetPostprocessObjective(core, Postprocess);
    braid_SetPostprocessObjective_diff(core, PostprocessDiff);
  }

  /* ---- Each of these is the function of that name in braid.h. ---- */

  void SetTStartObjective(braid_Real start) { braid_SetTStartObjective(GetCore(), start); }
  void SetTStopObjective(braid_Real stop) { braid_SetTStopObjective(GetCore(), stop); }
  void SetAbsTolAdjoint(braid_Real tol) { braid_SetAbsTolAdjoint(GetCore(), tol); }
  void SetRelTolAdjoint(braid_Real tol) { braid_SetRelTolAdjoint(GetCore(), tol); }
  void SetObjectiveOnly(braid_Int on) { braid_SetObjectiveOnly(GetCore(), on); }
  void GetObjective(braid_Real *objective) { braid_GetObjective(GetCore(), objective); }
  void GetRNormAdjoint(braid_Real *norm) { braid_GetRNormAdjoint(GetCore(), norm); }

 private:
  static BraidAdjointApp &of(braid_App app) {
    return static_cast<BraidAdjointApp &>(_BraidCalls::of(app));
  }

  static braid_Int ObjectiveT(braid_App app, braid_Vector u, braid_ObjectiveStatus c,
                              braid_Real *term) {
    BraidObjectiveStatus status(c);
    return of(app).ObjectiveT(u, status, term);
  }
  static braid_Int ObjectiveTDiff(braid_App app, braid_Vector u, braid_Vector u_bar,
                                  braid_Real f_bar, braid_ObjectiveStatus c) {
    BraidObjectiveStatus status(c);
    return of(app).ObjectiveTDiff(u, u_bar, f_bar, status);
  }
  static braid_Int StepDiff(braid_App app, braid_Vector ustop, braid_Vector u,
                            braid_Vector ustop_bar, braid_Vector u_bar, braid_StepStatus c) {
    BraidStepStatus status(c);
    return of(app).StepDiff(ustop, u, ustop_bar, u_bar, status);
  }
  static braid_Int ResetGradient(braid_App app) { return of(app).ResetGradient(); }
  static braid_Int Postprocess(braid_App app, braid_Real sum, braid_Real *objective) {
    return of(app).PostprocessObjective(sum, objective);
  }
  static braid_Int PostprocessDiff(braid_App app, braid_Real sum, braid_Real *f_bar) {
    return of(app).PostprocessObjective_diff(sum, f_bar);
  }
};

#endif

/* The calls that set up an adjoint and ask for its results. */
#include "errors.h"
#include "print.h"
#include "setters.h"

braid_Int braid_InitAdjoint(braid_PtFcnObjectiveT objective,
                            braid_PtFcnObjectiveTDiff objective_diff, braid_PtFcnStepDiff step_diff,
                            braid_PtFcnResetGradient reset_gradient, braid_Core *address) {
  if (!address || !*address)
    return xb_complain(braid_ERROR_ARG, "braid_InitAdjoint was given no core");
  Core *core = *address;
  Options *options = &core->options;
  Callbacks *user = &core->user;
  user->objective = objective, user->objective_diff = objective_diff;
  user->step_diff = step_diff, user->reset_gradient = reset_gradient;
  options->skip = false;
  options->adjoint = (AdjointOptions){.on = true,
                                      .relative = true,
                                      .tolerance = 1e-6,
                                      .start = fmin(options->tstart, options->tstop),
                                      .stop = fmax(options->tstart, options->tstop)};
  return xb_check_settings(core);
}

static void warn_of_clamping(const Core *core, const char *end, double given, double used) {
  xb_print(core, 0,
           "  Braid: The objective's %s time %g is outside the time interval, so %g is used.\n",
           end, given, used);
}

braid_Int braid_SetTStartObjective(braid_Core core, braid_Real start) {
  double earliest = fmin(core->options.tstart, core->options.tstop);
  if (!core->options.adjoint.on) return xb_error_word;
  if (start < earliest) warn_of_clamping(core, "start", start, earliest);
  core->options.adjoint.start = start < earliest ? earliest : start;
  return xb_check_settings(core);
}

braid_Int braid_SetTStopObjective(braid_Core core, braid_Real stop) {
  double latest = fmax(core->options.tstart, core->options.tstop);
  if (!core->options.adjoint.on) return xb_error_word;
  if (stop > latest) warn_of_clamping(core, "stop", stop, latest);
  core->options.adjoint.stop = stop > latest ? latest : stop;
  return xb_check_settings(core);
}

braid_Int braid_SetPostprocessObjective(braid_Core core,
                                        braid_PtFcnPostprocessObjective postprocess) {
  if (core->options.adjoint.on) core->user.postprocess = postprocess;
  return xb_check_settings(core);
}

braid_Int braid_SetPostprocessObjective_diff(
    braid_Core core, braid_PtFcnPostprocessObjective_diff postprocess_diff) {
  if (core->options.adjoint.on) core->user.postprocess_diff = postprocess_diff;
  return xb_check_settings(core);
}

static int set_tolerance(Core *core, double tol, bool relative) {
  AdjointOptions *adjoint = &core->options.adjoint;
  if (adjoint->on) adjoint->tolerance = tol, adjoint->relative = relative;
  return xb_check_settings(core);
}

braid_Int braid_SetAbsTolAdjoint(braid_Core core, braid_Real tol) {
  return set_tolerance(core, tol, false);
}

braid_Int braid_SetRelTolAdjoint(braid_Core core, braid_Real tol) {
  return set_tolerance(core, tol, true);
}

braid_Int braid_SetObjectiveOnly(braid_Core core, braid_Int on) {
  if (core->options.adjoint.on) core->options.adjoint.objective_only = on;
  return xb_check_settings(core);
}

braid_Int braid_GetObjective(braid_Core core, braid_Real *objective) {
  *objective = core->progress.adjoint.objective;
  return xb_error_word;
}

braid_Int braid_GetRNormAdjoint(braid_Core core, braid_Real *norm) {
  if (core->options.adjoint.on) *norm = core->progress.adjoint.norm;
  return xb_error_word;
}

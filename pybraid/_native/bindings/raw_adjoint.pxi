# The adjoint's callbacks and functions, as raw_callbacks.pxi and raw_core.pxi have the others.

cdef extern from "braid.h":
    ctypedef void *braid_ObjectiveStatus

    int braid_SetTStartObjective(braid_Core, double)
    int braid_SetTStopObjective(braid_Core, double)
    int braid_SetAbsTolAdjoint(braid_Core, double)
    int braid_SetRelTolAdjoint(braid_Core, double)
    int braid_SetObjectiveOnly(braid_Core, int)
    int braid_GetObjective(braid_Core, double *)
    int braid_GetRNormAdjoint(braid_Core, double *)

    # The C compiler checks the types of the callbacks.
    int braid_InitAdjoint(...)
    int braid_SetPostprocessObjective(...)
    int braid_SetPostprocessObjective_diff(...)


cdef int on_objective(braid_App app, braid_Vector u, braid_ObjectiveStatus status,
                      double *term) noexcept:
    return give(term, relay(app, "objective_t", (<size_t>u,), status), 1)


cdef int on_objective_diff(braid_App app, braid_Vector u, braid_Vector u_bar, double f_bar,
                           braid_ObjectiveStatus status) noexcept:
    relay(app, "objective_t_diff", (<size_t>u, <size_t>u_bar, f_bar), status)
    return 0


cdef int on_step_diff(braid_App app, braid_Vector ustop, braid_Vector u, braid_Vector ustop_bar,
                      braid_Vector u_bar, braid_StepStatus status) noexcept:
    if not skipping(app):
        vectors = (<size_t>u, <size_t>ustop, <size_t>u_bar, <size_t>ustop_bar)
        relay(app, "step_diff", vectors, status)
    return 0


cdef int on_reset_gradient(braid_App app) noexcept:
    relay(app, "reset_gradient", ())
    return 0


cdef int on_postprocess(braid_App app, double total, double *objective) noexcept:
    return give(objective, relay(app, "postprocess_objective", (total,)), 1)


cdef int on_postprocess_diff(braid_App app, double total, double *f_bar) noexcept:
    return give(f_bar, relay(app, "postprocess_objective_diff", (total,)), 1)


cdef int dispatch_adjoint(braid_Core core, str name, a) except -1:
    if name == "InitAdjoint":
        return braid_InitAdjoint(&on_objective, &on_objective_diff, &on_step_diff,
                                 &on_reset_gradient, &core)
    if name == "SetTStartObjective":
        return braid_SetTStartObjective(core, a)
    if name == "SetTStopObjective":
        return braid_SetTStopObjective(core, a)
    if name == "SetAbsTolAdjoint":
        return braid_SetAbsTolAdjoint(core, a)
    if name == "SetRelTolAdjoint":
        return braid_SetRelTolAdjoint(core, a)
    if name == "SetObjectiveOnly":
        return braid_SetObjectiveOnly(core, a)
    if name == "SetPostprocessObjective":
        return braid_SetPostprocessObjective(core, &on_postprocess if a else NULL)
    if name == "SetPostprocessObjective_diff":
        return braid_SetPostprocessObjective_diff(core, &on_postprocess_diff if a else NULL)
    raise KeyError(name)


cdef double ask_adjoint(braid_Core core, str name):
    cdef double answer = braid_INVALID_RNORM
    if name == "GetObjective":
        braid_GetObjective(core, &answer)
    else:
        braid_GetRNormAdjoint(core, &answer)
    return answer

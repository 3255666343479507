/* The status queries in Fortran. Each is the C function that it calls. */
#include "names.h"

#define GETTER(lower, UPPER, Type, Name)                         \
  SUBROUTINE(lower, UPPER, (braid_Status status, Type * result), \
             braid_StatusGet##Name(status, result))
#define SETTER(lower, UPPER, Type, Name)                             \
  SUBROUTINE(lower, UPPER, (braid_Status status, const Type *value), \
             braid_StatusSet##Name(status, *value))

SUBROUTINE(access_status_get_tild, ACCESS_STATUS_GET_TILD,
           (braid_Status status, double *t, int *iter, int *level, int *done),
           braid_StatusGetTILD(status, t, iter, level, done))
GETTER(access_status_get_tindex, ACCESS_STATUS_GET_TINDEX, int, TIndex)
GETTER(access_status_get_single_error_est_access, ACCESS_STATUS_GET_SINGLE_ERROR_EST_ACCESS, double,
       SingleErrorEstAccess)

SUBROUTINE(step_status_get_tstart_tstop, STEP_STATUS_GET_TSTART_TSTOP,
           (braid_Status status, double *tstart, double *tstop),
           braid_StatusGetTstartTstop(status, tstart, tstop))
SUBROUTINE(step_status_get_rnorms, STEP_STATUS_GET_RNORMS,
           (braid_Status status, int *n, double *norms), braid_StatusGetRNorms(status, n, norms))
GETTER(step_status_get_tindex, STEP_STATUS_GET_TINDEX, int, TIndex)
GETTER(step_status_get_level, STEP_STATUS_GET_LEVEL, int, Level)
GETTER(step_status_get_iter, STEP_STATUS_GET_ITER, int, Iter)
GETTER(step_status_get_tol, STEP_STATUS_GET_TOL, double, Tol)
GETTER(step_status_get_old_fine_tolx, STEP_STATUS_GET_OLD_FINE_TOLX, double, OldFineTolx)
GETTER(step_status_get_single_error_est_step, STEP_STATUS_GET_SINGLE_ERROR_EST_STEP, double,
       SingleErrorEstStep)
SETTER(step_status_set_rfactor, STEP_STATUS_SET_RFACTOR, int, RFactor)
SETTER(step_status_set_old_fine_tolx, STEP_STATUS_SET_OLD_FINE_TOLX, double, OldFineTolx)
SETTER(step_status_set_tight_fine_tolx, STEP_STATUS_SET_TIGHT_FINE_TOLX, double, TightFineTolx)
SUBROUTINE(get_spatial_accuracy, GET_SPATIAL_ACCURACY,
           (braid_StepStatus status, const double *loose, const double *tight, double *tol),
           braid_GetSpatialAccuracy(status, *loose, *tight, tol))

GETTER(buffer_status_get_message_type, BUFFER_STATUS_GET_MESSAGE_TYPE, int, MessageType)
SETTER(buffer_status_set_size, BUFFER_STATUS_SET_SIZE, int, Size)

GETTER(sync_status_get_iter, SYNC_STATUS_GET_ITER, int, Iter)
GETTER(sync_status_get_level, SYNC_STATUS_GET_LEVEL, int, Level)
GETTER(sync_status_get_nlevels, SYNC_STATUS_GET_NLEVELS, int, NLevels)
GETTER(sync_status_get_nrefine, SYNC_STATUS_GET_NREFINE, int, NRefine)
GETTER(sync_status_get_ntpoints, SYNC_STATUS_GET_NTPOINTS, int, NTPoints)
GETTER(sync_status_get_done, SYNC_STATUS_GET_DONE, int, Done)
GETTER(sync_status_get_callingfunction, SYNC_STATUS_GET_CALLINGFUNCTION, int, CallingFunction)
GETTER(sync_status_get_num_error_est, SYNC_STATUS_GET_NUM_ERROR_EST, int, NumErrorEst)
GETTER(sync_status_get_all_error_est, SYNC_STATUS_GET_ALL_ERROR_EST, double, AllErrorEst)
SUBROUTINE(sync_status_get_tiul, SYNC_STATUS_GET_TIUL,
           (braid_Status status, int *upper, int *lower, const int *level),
           braid_StatusGetTIUL(status, upper, lower, *level))
SUBROUTINE(sync_status_get_timevalues, SYNC_STATUS_GET_TIMEVALUES,
           (braid_Status status, double **times, const int *upper, const int *lower,
            const int *level),
           braid_StatusGetTimeValues(status, times, *upper, *lower, *level))

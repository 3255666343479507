/* The Fortran subroutines that act on a core. Each is the C function that it calls. */
#include "callbacks.h"

#define OF_CORE(lower, UPPER, Name) \
  SUBROUTINE(lower, UPPER, (braid_Core * core), braid_##Name(*core))
#define SETTER(lower, UPPER, Type, Name) \
  SUBROUTINE(lower, UPPER, (braid_Core * core, const Type *value), braid_##Name(*core, *value))

braid_Int F90(init, INIT)(const MPI_Fint *world, const MPI_Fint *comm_t, const double *tstart,
                          const double *tstop, const int *ntime, braid_App app, braid_Core *core) {
  braid_Init(MPI_Comm_f2c(*world), MPI_Comm_f2c(*comm_t), *tstart, *tstop, *ntime, app,
             xb_fortran_step, xb_fortran_init, xb_fortran_clone, xb_fortran_free, xb_fortran_sum,
             xb_fortran_norm, xb_fortran_access, xb_fortran_buf_size, xb_fortran_buf_pack,
             xb_fortran_buf_unpack, core);
  return 0;
}

braid_Int F90(split_commworld, SPLIT_COMMWORLD)(const MPI_Fint *world, const int *px,
                                                MPI_Fint *comm_x, MPI_Fint *comm_t) {
  MPI_Comm whole = MPI_Comm_f2c(*world), in_space = MPI_COMM_NULL, in_time = MPI_COMM_NULL;
  braid_SplitCommworld(&whole, *px, &in_space, &in_time);
  *comm_x = MPI_Comm_c2f(in_space);
  *comm_t = MPI_Comm_c2f(in_time);
  return 0;
}

OF_CORE(drive, DRIVE, Drive)
OF_CORE(destroy, DESTROY, Destroy)
OF_CORE(print_stats, PRINT_STATS, PrintStats)
OF_CORE(set_fmg, SET_FMG, SetFMG)
OF_CORE(set_incr_max_levels, SET_INCR_MAX_LEVELS, SetIncrMaxLevels)
OF_CORE(set_default_print_file, SET_DEFAULT_PRINT_FILE, SetDefaultPrintFile)

SETTER(set_max_levels, SET_MAX_LEVELS, int, SetMaxLevels)
SETTER(set_min_coarse, SET_MIN_COARSE, int, SetMinCoarse)
SETTER(set_max_iter, SET_MAX_ITER, int, SetMaxIter)
SETTER(set_skip, SET_SKIP, int, SetSkip)
SETTER(set_storage, SET_STORAGE, int, SetStorage)
SETTER(set_temporal_norm, SET_TEMPORAL_NORM, int, SetTemporalNorm)
SETTER(set_nfmg, SET_NFMG, int, SetNFMG)
SETTER(set_nfmg_vcyc, SET_NFMG_VCYC, int, SetNFMGVcyc)
SETTER(set_seq_soln, SET_SEQ_SOLN, int, SetSeqSoln)
SETTER(set_print_level, SET_PRINT_LEVEL, int, SetPrintLevel)
SETTER(set_access_level, SET_ACCESS_LEVEL, int, SetAccessLevel)
SETTER(set_abs_tol, SET_ABS_TOL, double, SetAbsTol)
SETTER(set_rel_tol, SET_REL_TOL, double, SetRelTol)

SUBROUTINE(set_nrelax, SET_NRELAX, (braid_Core * core, const int *level, const int *sweeps),
           braid_SetNRelax(*core, *level, *sweeps))
SUBROUTINE(set_cfactor, SET_CFACTOR, (braid_Core * core, const int *level, const int *factor),
           braid_SetCFactor(*core, *level, *factor))
SUBROUTINE(set_richardson_estimation, SET_RICHARDSON_ESTIMATION,
           (braid_Core * core, const int *estimate, const int *extrapolate, const int *order),
           braid_SetRichardsonEstimation(*core, *estimate, *extrapolate, *order))
/* The program ends the name with char(0), so the lengths that follow it are not read. */
SUBROUTINE(set_print_file, SET_PRINT_FILE, (braid_Core * core, const char *path),
           braid_SetPrintFile(*core, path))

SUBROUTINE(get_num_iter, GET_NUM_ITER, (braid_Core * core, int *iterations),
           braid_GetNumIter(*core, iterations))
SUBROUTINE(get_nlevels, GET_NLEVELS, (braid_Core * core, int *levels),
           braid_GetNLevels(*core, levels))
SUBROUTINE(get_rnorms, GET_RNORMS, (braid_Core * core, int *n, double *norms),
           braid_GetRNorms(*core, n, norms))

#if braid_Fortran_Residual
SUBROUTINE(set_residual, SET_RESIDUAL, (braid_Core * core),
           braid_SetResidual(*core, xb_fortran_residual))
#endif

#if braid_Fortran_TimeGrid
SUBROUTINE(set_timegrid, SET_TIMEGRID, (braid_Core * core),
           braid_SetTimeGrid(*core, xb_fortran_time_grid))
#endif

#if braid_Fortran_Sync
SUBROUTINE(set_sync, SET_SYNC, (braid_Core * core), braid_SetSync(*core, xb_fortran_sync))
#endif

#if braid_Fortran_SpatialCoarsen
SUBROUTINE(set_spatial_coarsen, SET_SPATIAL_COARSEN, (braid_Core * core),
           braid_SetSpatialCoarsen(*core, xb_fortran_coarsen))
SUBROUTINE(set_spatial_refine, SET_SPATIAL_REFINE, (braid_Core * core),
           braid_SetSpatialRefine(*core, xb_fortran_refine))
#endif

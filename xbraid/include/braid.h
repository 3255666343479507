/* Multigrid reduction in time: pybraid's own implementation of XBraid's public API.
 * It contains no XBraid code and is not a product of LLNL.
 *
 * Functions return 0 or a sum of braid_ERROR_* codes. A refused setting is reported on standard
 * error, and braid_Drive will not run until it is corrected. Defaults are in brackets. */
#ifndef BRAID_H
#define BRAID_H

#include "braid_defs.h"
#include "braid_status.h" /* and with it mpi.h, or mpistubs.h if braid_SEQUENTIAL is defined */

/* The Fortran interface, fixed when the library is compiled. Its symbols are in lower case with 1:
 * one underscore, 2: none, 3: two; or 4: in upper case. */
#ifndef braid_FMANGLE
#define braid_FMANGLE 1
#endif
/* Each of these adds the routines that turn a callback on. */
#ifndef braid_Fortran_Residual
#define braid_Fortran_Residual 1
#endif
#ifndef braid_Fortran_TimeGrid
#define braid_Fortran_TimeGrid 1
#endif
#ifndef braid_Fortran_Sync
#define braid_Fortran_Sync 1
#endif
#ifndef braid_Fortran_SpatialCoarsen
#define braid_Fortran_SpatialCoarsen 0
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef struct _braid_Core_struct *braid_Core;

/* ---- Callbacks. Their return values are ignored. A vector returned through a pointer is newly
 * allocated, belongs to the library and is released through Free. ---- */

/* Advances u in place. ustop is a read-only guess and may be u itself. fstop is NULL unless a
 * Residual is installed and the level has a right-hand side. */
typedef braid_Int (*braid_PtFcnStep)(braid_App app, braid_Vector ustop, braid_Vector fstop,
                                     braid_Vector u, braid_StepStatus status);
/* The initial condition at the first time, a guess elsewhere. */
typedef braid_Int (*braid_PtFcnInit)(braid_App app, braid_Real t, braid_Vector *u);
typedef braid_Int (*braid_PtFcnInitBasis)(braid_App app, braid_Real t, braid_Int index,
                                          braid_Vector *u);
typedef braid_Int (*braid_PtFcnClone)(braid_App app, braid_Vector u, braid_Vector *copy);
typedef braid_Int (*braid_PtFcnFree)(braid_App app, braid_Vector u);
/* y = alpha x + beta y; x may be y. */
typedef braid_Int (*braid_PtFcnSum)(braid_App app, braid_Real alpha, braid_Vector x,
                                    braid_Real beta, braid_Vector y);
typedef braid_Int (*braid_PtFcnSpatialNorm)(braid_App app, braid_Vector u, braid_Real *norm);
typedef braid_Int (*braid_PtFcnInnerProd)(braid_App app, braid_Vector u, braid_Vector v,
                                          braid_Real *product);
typedef braid_Int (*braid_PtFcnAccess)(braid_App app, braid_Vector u, braid_AccessStatus status);
typedef braid_Int (*braid_PtFcnSync)(braid_App app, braid_SyncStatus status);
/* An upper bound on the packed size of one vector, in bytes. */
typedef braid_Int (*braid_PtFcnBufSize)(braid_App app, braid_Int *size, braid_BufferStatus status);
typedef braid_Int (*braid_PtFcnBufPack)(braid_App app, braid_Vector u, void *buffer,
                                        braid_BufferStatus status);
typedef braid_Int (*braid_PtFcnBufUnpack)(braid_App app, void *buffer, braid_Vector *u,
                                          braid_BufferStatus status);
typedef braid_Int (*braid_PtFcnBufAlloc)(braid_App app, void **buffer, braid_Int nbytes,
                                         braid_BufferStatus status);
typedef braid_Int (*braid_PtFcnBufFree)(braid_App app, void **buffer);
/* r enters as u(i-1) and leaves as A(u(i), u(i-1)); ustop is u(i). */
typedef braid_Int (*braid_PtFcnResidual)(braid_App app, braid_Vector ustop, braid_Vector r,
                                         braid_StepStatus status);
/* Puts the time of point i in ta[i - *ilower], for i up to and including *iupper. */
typedef braid_Int (*braid_PtFcnTimeGrid)(braid_App app, braid_Real *ta, braid_Int *ilower,
                                         braid_Int *iupper);
typedef braid_Int (*braid_PtFcnSCoarsen)(braid_App app, braid_Vector fine, braid_Vector *coarse,
                                         braid_CoarsenRefStatus status);
typedef braid_Int (*braid_PtFcnSRefine)(braid_App app, braid_Vector coarse, braid_Vector *fine,
                                        braid_CoarsenRefStatus status);
/* Make a shell; copy only the shell of u; strip u of its data but keep its shell. */
typedef braid_Int (*braid_PtFcnSInit)(braid_App app, braid_Real t, braid_Vector *u);
typedef braid_Int (*braid_PtFcnSClone)(braid_App app, braid_Vector u, braid_Vector *copy);
typedef braid_Int (*braid_PtFcnSFree)(braid_App app, braid_Vector u);

/* ---- Life cycle ---- */

/* Vectors and norms travel on comm_t; rank 0 of comm_world prints. */
braid_Int braid_Init(MPI_Comm comm_world, MPI_Comm comm_t, braid_Real tstart, braid_Real tstop,
                     braid_Int ntime, braid_App app, braid_PtFcnStep step, braid_PtFcnInit init,
                     braid_PtFcnClone clone, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                     braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnAccess access,
                     braid_PtFcnBufSize buf_size, braid_PtFcnBufPack buf_pack,
                     braid_PtFcnBufUnpack buf_unpack, braid_Core *core);
/* Solves; collective on comm_world. A later call continues from the solution in hand. */
braid_Int braid_Drive(braid_Core core);
braid_Int braid_Destroy(braid_Core core);

/* ---- Grids and cycles. Level -1 sets the value for all levels without one of their own; a factor
 * of 0, or -1 sweeps, takes a level's own value away. ---- */

braid_Int braid_SetMaxLevels(braid_Core core, braid_Int max_levels); /* [30]; 1 is sequential */
braid_Int braid_SetMinCoarse(braid_Core core, braid_Int intervals);  /* [2] */
braid_Int braid_SetCFactor(braid_Core core, braid_Int level, braid_Int factor);   /* [2] */
braid_Int braid_SetNRelax(braid_Core core, braid_Int level, braid_Int sweeps);    /* [1], FCF */
braid_Int braid_SetCRelaxWt(braid_Core core, braid_Int level, braid_Real weight); /* [1] */
braid_Int braid_SetFMG(braid_Core core);                        /* F-cycles [off] */
braid_Int braid_SetNFMG(braid_Core core, braid_Int cycles);     /* how many [-1, all] */
braid_Int braid_SetNFMGVcyc(braid_Core core, braid_Int cycles); /* V-cycles per level [1] */
braid_Int braid_SetSkip(braid_Core core, braid_Int skip);       /* omit the first descent [1] */
braid_Int braid_SetSeqSoln(braid_Core core, braid_Int on);      /* start from stepping [0] */
braid_Int braid_SetRelaxOnlyCG(braid_Core core, braid_Int on);  /* relax the coarsest level [0] */
braid_Int braid_SetFinalFCRelax(braid_Core core);               /* end with an FC sweep [off] */
/* Keeps all points from this level on. [-1] keeps C-points only; with -2, ustop is always u. */
braid_Int braid_SetStorage(braid_Core core, braid_Int level);
/* The points are 0..ntime - 1, and point 0 follows the last [0]. */
braid_Int braid_SetPeriodic(braid_Core core, braid_Int on);
/* Time rank 0 owns the last points [0]. */
braid_Int braid_SetRevertedRanks(braid_Core core, braid_Int on);

/* ---- Refinement, which steps of level 0 ask for through their status ---- */

braid_Int braid_SetRefine(braid_Core core, braid_Int on);                  /* [0] */
braid_Int braid_SetMaxRefinements(braid_Core core, braid_Int refinements); /* [200] */
braid_Int braid_SetTPointsCutoff(braid_Core core, braid_Int steps); /* none from here [INT_MAX] */
braid_Int braid_SetIncrMaxLevels(braid_Core core); /* one more level for each refinement [off] */
/* Error estimates and extrapolation from levels 0 and 1, for steps of this local order
 * [0, 0, 2]. Neither goes with a relaxation weight other than 1. */
braid_Int braid_SetRichardsonEstimation(braid_Core core, braid_Int estimate_error,
                                        braid_Int extrapolate, braid_Int local_order);

/* ---- Stopping. A negative tolerance is never met, and a negative limit never reached. ---- */

braid_Int braid_SetAbsTol(braid_Core core, braid_Real tol);
braid_Int braid_SetRelTol(braid_Core core, braid_Real tol);            /* [1e-9] */
braid_Int braid_SetMaxIter(braid_Core core, braid_Int iterations);     /* [100] */
braid_Int braid_SetTemporalNorm(braid_Core core, braid_Int norm);      /* 1 sum, [2], 3 maximum */
braid_Int braid_SetResidualComputation(braid_Core core, braid_Int on); /* [1] */

/* ---- Optional callbacks ---- */

braid_Int braid_SetTimeGrid(braid_Core core, braid_PtFcnTimeGrid time_grid);
braid_Int braid_SetResidual(braid_Core core, braid_PtFcnResidual residual);
braid_Int braid_SetFullRNormRes(braid_Core core, braid_PtFcnResidual residual);
braid_Int braid_SetSync(braid_Core core, braid_PtFcnSync sync);
braid_Int braid_SetInnerProd(braid_Core core, braid_PtFcnInnerProd inner_prod);
braid_Int braid_SetBufAllocFree(braid_Core core, braid_PtFcnBufAlloc buf_alloc,
                                braid_PtFcnBufFree buf_free);
/* These take the place of Clone between levels. */
braid_Int braid_SetSpatialCoarsen(braid_Core core, braid_PtFcnSCoarsen coarsen);
braid_Int braid_SetSpatialRefine(braid_Core core, braid_PtFcnSRefine refine);
/* Points that are not stored keep a shell, which their step gets as ustop. */
braid_Int braid_SetShell(braid_Core core, braid_PtFcnSInit init, braid_PtFcnSClone clone,
                         braid_PtFcnSFree free_data);

/* ---- Delta correction and Lyapunov vectors ---- */

braid_Int braid_SetDeltaCorrection(braid_Core core, braid_Int rank, braid_PtFcnInitBasis init_basis,
                                   braid_PtFcnInnerProd inner_prod);
/* Delta starts on this level, in this iteration [0, 0]. */
braid_Int braid_SetDeferDelta(braid_Core core, braid_Int level, braid_Int iter);
/* Evolve the basis in relaxation; on the coarsest level; report local exponents [0, 0, 0]. */
braid_Int braid_SetLyapunovEstimation(braid_Core core, braid_Int relax, braid_Int cglv,
                                      braid_Int exponents);

/* ---- Adjoints: the gradient of an objective by a design. Both live in the app. Each rank holds
 * its share of the gradient, which starts at 0; the program sums the shares after the solve. ----
 */

/* One term of the objective, which is their sum over the points of level 0. */
typedef braid_Int (*braid_PtFcnObjectiveT)(braid_App app, braid_Vector u,
                                           braid_ObjectiveStatus status, braid_Real *term);
/* Sets u_bar to f_bar times the term's derivative by u, and adds f_bar times that by the design to
 * the gradient. */
typedef braid_Int (*braid_PtFcnObjectiveTDiff)(braid_App app, braid_Vector u, braid_Vector u_bar,
                                               braid_Real f_bar, braid_ObjectiveStatus status);
/* ustop and u are as a Step received them, and u_bar is the adjoint of its result. Applies the
 * transposed derivatives of the step to that: the one by u replaces u_bar, the one by the design is
 * added to the gradient, and last the one by ustop is added to ustop_bar, which may be u_bar. */
typedef braid_Int (*braid_PtFcnStepDiff)(braid_App app, braid_Vector ustop, braid_Vector u,
                                         braid_Vector ustop_bar, braid_Vector u_bar,
                                         braid_StepStatus status);
typedef braid_Int (*braid_PtFcnResetGradient)(braid_App app);
/* The objective as a function of the sum of its terms, and the derivative of that function. The
 * second also adds the function's own derivative by the design to the gradient. */
typedef braid_Int (*braid_PtFcnPostprocessObjective)(braid_App app, braid_Real sum,
                                                     braid_Real *objective);
typedef braid_Int (*braid_PtFcnPostprocessObjective_diff)(braid_App app, braid_Real sum,
                                                          braid_Real *f_bar);

/* Call it before the first braid_Drive. It turns skip off. */
braid_Int braid_InitAdjoint(braid_PtFcnObjectiveT objective,
                            braid_PtFcnObjectiveTDiff objective_diff, braid_PtFcnStepDiff step_diff,
                            braid_PtFcnResetGradient reset_gradient, braid_Core *core);
/* The window of time in which points have a term, ends included [all]. */
braid_Int braid_SetTStartObjective(braid_Core core, braid_Real start);
braid_Int braid_SetTStopObjective(braid_Core core, braid_Real stop);
braid_Int braid_SetPostprocessObjective(braid_Core core,
                                        braid_PtFcnPostprocessObjective postprocess);
braid_Int braid_SetPostprocessObjective_diff(braid_Core core,
                                             braid_PtFcnPostprocessObjective_diff postprocess_diff);
braid_Int braid_SetAbsTolAdjoint(braid_Core core, braid_Real tol);
braid_Int braid_SetRelTolAdjoint(braid_Core core, braid_Real tol); /* [1e-6] */
braid_Int braid_SetObjectiveOnly(braid_Core core, braid_Int on);   /* no derivatives [0] */
/* The latest values, on every rank. */
braid_Int braid_GetObjective(braid_Core core, braid_Real *objective);
braid_Int braid_GetRNormAdjoint(braid_Core core, braid_Real *norm);

/* ---- Output ---- */

/* 0 never, [1] at the end, 2 after each iteration, 3 in every sweep. */
braid_Int braid_SetAccessLevel(braid_Core core, braid_Int level);
/* 0 warnings, 1 residuals, [2] statistics, 3 the residual at each C-point. */
braid_Int braid_SetPrintLevel(braid_Core core, braid_Int level);
braid_Int braid_SetFileIOLevel(braid_Core core, braid_Int level); /* [1] writes braid.out.cycle */
braid_Int braid_SetPrintFile(braid_Core core, const char *path);
braid_Int braid_SetDefaultPrintFile(braid_Core core);         /* braid_runtime.out */
braid_Int braid_SetTimings(braid_Core core, braid_Int level); /* 0 none, [1] wall, 2 callbacks */
braid_Int braid_SetTimerFile(braid_Core core, braid_Int length, const char *stem);
braid_Int braid_PrintStats(braid_Core core);
braid_Int braid_PrintTimers(braid_Core core);
braid_Int braid_ResetTimer(braid_Core core);
braid_Int braid_WriteConvHistory(braid_Core core, const char *path);

/* ---- Results ---- */

braid_Int braid_GetNumIter(braid_Core core, braid_Int *iterations);
braid_Int braid_GetNLevels(braid_Core core, braid_Int *levels);
braid_Int braid_GetMyID(braid_Core core, braid_Int *time_rank);
/* The first *n norms, or the last -*n, oldest first; *n becomes the number given. */
braid_Int braid_GetRNorms(braid_Core core, braid_Int *n, braid_Real *norms);

/* ---- Utilities ---- */

/* Groups px consecutive ranks in space, and equal places of those groups in time. */
braid_Int braid_SplitCommworld(const MPI_Comm *comm_world, braid_Int px, MPI_Comm *comm_x,
                               MPI_Comm *comm_t);
/* A tolerance for the solver inside a step, which tightens as the residual falls. */
braid_Int braid_GetSpatialAccuracy(braid_StepStatus status, braid_Real loose, braid_Real tight,
                                   braid_Real *tol);
/* A portable pseudo-random number below braid_RAND_MAX. */
braid_Int braid_Rand(void);

#ifdef __cplusplus
}
#endif

#endif

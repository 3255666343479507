/* Checks of a program's callbacks, which need no core. Each is collective on comm_x, whose rank 0
 * reports to `fp`. Values count as equal within 1e-12.
 *
 * Access may be NULL. It sees WrapperTest 1 and the caller -1. */
#ifndef BRAID_TEST_H
#define BRAID_TEST_H

#include "_braid.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- These show results for the user to judge, and return 0. ---- */

/* Shows u, the vector that Init gives at t. */
braid_Int braid_TestInitAccess(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                               braid_PtFcnInit init, braid_PtFcnAccess access,
                               braid_PtFcnFree free_vector);
/* Shows u and a copy. */
braid_Int braid_TestClone(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                          braid_PtFcnInit init, braid_PtFcnAccess access,
                          braid_PtFcnFree free_vector, braid_PtFcnClone clone);
/* Shows u - u, 2 u and u. */
braid_Int braid_TestSum(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                        braid_PtFcnInit init, braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                        braid_PtFcnClone clone, braid_PtFcnSum sum);
/* Prints the norm of the residual of a step from u with fstop = 2 u. */
braid_Int braid_TestResidual(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real dt,
                             braid_PtFcnInit init, braid_PtFcnAccess access,
                             braid_PtFcnFree free_vector, braid_PtFcnClone clone,
                             braid_PtFcnSum sum, braid_PtFcnSpatialNorm spatial_norm,
                             braid_PtFcnResidual residual, braid_PtFcnStep step);

/* ---- These return 1 for a pass, and 0 otherwise. ---- */

/* The norm of u - u is 0, and the norm scales with u, which must not be 0. */
braid_Int braid_TestSpatialNorm(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                                braid_PtFcnInit init, braid_PtFcnFree free_vector,
                                braid_PtFcnClone clone, braid_PtFcnSum sum,
                                braid_PtFcnSpatialNorm spatial_norm);
/* u comes back from a buffer unchanged, and stays within the size given. */
braid_Int braid_TestBuf(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                        braid_PtFcnInit init, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                        braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnBufSize buf_size,
                        braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack);
/* Coarsening and refining, between levels with steps of fdt and cdt, are repeatable. */
braid_Int braid_TestCoarsenRefine(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                                  braid_Real fdt, braid_Real cdt, braid_PtFcnInit init,
                                  braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                                  braid_PtFcnClone clone, braid_PtFcnSum sum,
                                  braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnSCoarsen coarsen,
                                  braid_PtFcnSRefine refine);
/* InitAccess, Clone, Sum, SpatialNorm and Buf, at t and at fdt. Then CoarsenRefine and Residual,
 * unless their callbacks are NULL. */
braid_Int braid_TestAll(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real fdt,
                        braid_Real cdt, braid_PtFcnInit init, braid_PtFcnFree free_vector,
                        braid_PtFcnClone clone, braid_PtFcnSum sum,
                        braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnBufSize buf_size,
                        braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack,
                        braid_PtFcnSCoarsen coarsen, braid_PtFcnSRefine refine,
                        braid_PtFcnResidual residual, braid_PtFcnStep step);
/* The vector at t can be normalised, and the one at t2 made orthogonal to it. */
braid_Int braid_TestInnerProd(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real t2,
                              braid_PtFcnInit init, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                              braid_PtFcnInnerProd inner_prod);
/* The inner product is sound, and the basis is independent and comes back from a buffer. It also
 * prints how far the tangents of a step are from finite differences. */
braid_Int braid_TestDelta(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real dt,
                          braid_Int rank, braid_PtFcnInit init, braid_PtFcnInitBasis init_basis,
                          braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                          braid_PtFcnClone clone, braid_PtFcnSum sum, braid_PtFcnBufSize buf_size,
                          braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack,
                          braid_PtFcnInnerProd inner_prod, braid_PtFcnStep step);

#ifdef __cplusplus
}
#endif

#endif

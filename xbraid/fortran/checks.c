/* The wrapper checks in Fortran. They print to the standard output of C, and give no verdict. */
#include "callbacks.h"

#define CHECK(lower, UPPER, Name, ...)                                               \
  SUBROUTINE(lower, UPPER, (braid_App app, const MPI_Fint *comm_x, const double *t), \
             braid_Test##Name(app, MPI_Comm_f2c(*comm_x), stdout, *t, __VA_ARGS__))

CHECK(test_init_access, TEST_INIT_ACCESS, InitAccess, xb_fortran_init, xb_fortran_access,
      xb_fortran_free)
CHECK(test_clone, TEST_CLONE, Clone, xb_fortran_init, xb_fortran_access, xb_fortran_free,
      xb_fortran_clone)
CHECK(test_sum, TEST_SUM, Sum, xb_fortran_init, xb_fortran_access, xb_fortran_free,
      xb_fortran_clone, xb_fortran_sum)
CHECK(test_spatialnorm, TEST_SPATIALNORM, SpatialNorm, xb_fortran_init, xb_fortran_free,
      xb_fortran_clone, xb_fortran_sum, xb_fortran_norm)
CHECK(test_buf, TEST_BUF, Buf, xb_fortran_init, xb_fortran_free, xb_fortran_sum, xb_fortran_norm,
      xb_fortran_buf_size, xb_fortran_buf_pack, xb_fortran_buf_unpack)

braid_Int F90(test_all, TEST_ALL)(braid_App app, const MPI_Fint *comm_x, const double *t,
                                  const double *fdt, const double *cdt) {
  bool transfers = braid_Fortran_SpatialCoarsen && xb_fortran_has_transfers();
  bool residual = braid_Fortran_Residual && xb_fortran_has_residual();
  braid_TestAll(app, MPI_Comm_f2c(*comm_x), stdout, *t, *fdt, *cdt, xb_fortran_init,
                xb_fortran_free, xb_fortran_clone, xb_fortran_sum, xb_fortran_norm,
                xb_fortran_buf_size, xb_fortran_buf_pack, xb_fortran_buf_unpack,
                transfers ? xb_fortran_coarsen : NULL, transfers ? xb_fortran_refine : NULL,
                residual ? xb_fortran_residual : NULL, xb_fortran_step);
  return 0;
}

#if braid_Fortran_SpatialCoarsen
SUBROUTINE(test_coarsen_refine, TEST_COARSEN_REFINE,
           (braid_App app, const MPI_Fint *comm_x, const double *t, const double *fdt,
            const double *cdt),
           braid_TestCoarsenRefine(app, MPI_Comm_f2c(*comm_x), stdout, *t, *fdt, *cdt,
                                   xb_fortran_init, xb_fortran_access, xb_fortran_free,
                                   xb_fortran_clone, xb_fortran_sum, xb_fortran_norm,
                                   xb_fortran_coarsen, xb_fortran_refine))
#endif

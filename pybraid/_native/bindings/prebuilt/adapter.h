/* Between the bindings and a prebuilt library. To the bindings a communicator is an mpi4py object,
 * or NULL for a lone process, and here it becomes an MPI_Comm. The calls of theirs that would crash
 * or hang XBraid stop here too. */
#ifndef PYBRAID_ADAPTER_H
#define PYBRAID_ADAPTER_H

#include "braid.h"
#include "braid_test.h"

#define braid_ERROR_LENGTH 512

/* In library.pxi. */
MPI_Comm pybraid_native(void *comm);
void *pybraid_wrapped(MPI_Comm comm);
void pybraid_note_driven(void *core);
int pybraid_forget_driven(void *core);

char *prebuilt_capture_errors(char *text);
/* Refuses something that only our own core can do, and returns braid_ERROR_ARG. */
int prebuilt_lacks(const char *what);

int prebuilt_drive(braid_Core core);
int prebuilt_destroy(braid_Core core);
int prebuilt_set_max_iter(braid_Core core, int iterations);
int prebuilt_split(void **world, int px, void **comm_x, void **comm_t);

/* setup.py looks for these two, which no solve needs. */
#ifdef PYBRAID_LACKS_braid_SetResidualComputation
static inline int braid_SetResidualComputation(braid_Core core, int on) {
  (void)core;
  return on ? 0 : prebuilt_lacks("braid_SetResidualComputation");
}
#endif
#ifdef PYBRAID_LACKS_braid_StatusGetCFactor
static inline int braid_StatusGetCFactor(braid_Status status, int *factor, int level) {
  (void)status, (void)level;
  *factor = -1;
  return prebuilt_lacks("braid_StatusGetCFactor");
}
#endif

#ifndef PYBRAID_ADAPTER_ITSELF
#define braid_Drive prebuilt_drive
#define braid_Destroy prebuilt_destroy
#define braid_SetMaxIter prebuilt_set_max_iter
#define braid_SplitCommworld prebuilt_split

#define braid_Init(world, comm_t, ...) \
  braid_Init(pybraid_native(world), pybraid_native(comm_t), __VA_ARGS__)

#define ON_NATIVE(app, comm_x, ...) app, pybraid_native(comm_x), __VA_ARGS__
#define braid_TestInitAccess(...) braid_TestInitAccess(ON_NATIVE(__VA_ARGS__))
#define braid_TestClone(...) braid_TestClone(ON_NATIVE(__VA_ARGS__))
#define braid_TestSum(...) braid_TestSum(ON_NATIVE(__VA_ARGS__))
#define braid_TestSpatialNorm(...) braid_TestSpatialNorm(ON_NATIVE(__VA_ARGS__))
#define braid_TestBuf(...) braid_TestBuf(ON_NATIVE(__VA_ARGS__))
#define braid_TestCoarsenRefine(...) braid_TestCoarsenRefine(ON_NATIVE(__VA_ARGS__))
#define braid_TestResidual(...) braid_TestResidual(ON_NATIVE(__VA_ARGS__))
#define braid_TestAll(...) braid_TestAll(ON_NATIVE(__VA_ARGS__))
#define braid_TestDelta(...) braid_TestDelta(ON_NATIVE(__VA_ARGS__))
/* XBraid defines it with other arguments than it declares. */
#define braid_TestInnerProd(...) (prebuilt_lacks("braid_TestInnerProd"), 0)
#endif

#endif

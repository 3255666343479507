/* Two MPI calls whose versions in SimGrid 3.32 take far longer than those of a real library. */
#include <mpi.h>

enum { TAG = 1 }; /* the core's messages have 0 */

/* SMPI's own leaves the rank's CPU clock running while it waits, and so charges it with the work of
 * the other ranks. Its messages still count. */
int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *copy) {
  smpi_bench_end();
  int code = PMPI_Comm_dup(comm, copy);
  smpi_bench_begin();
  return code;
}

/* SMPI's own sends a message between every two ranks. This one doubles the distance in each round,
 * as MPICH does. It knows the one call that the core makes: a sum of one double. */
int MPI_Exscan(const void *mine, void *left, int count, MPI_Datatype type, MPI_Op op,
               MPI_Comm comm) {
  if (count != 1 || type != MPI_DOUBLE || op != MPI_SUM)
    return PMPI_Exscan(mine, left, count, type, op, comm);
  int rank, ranks;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  double before = 0;
  for (int distance = 1; distance < ranks; distance *= 2) {
    double sent = before + *(const double *)mine, received = 0;
    MPI_Sendrecv(&sent, 1, type, rank + distance < ranks ? rank + distance : MPI_PROC_NULL, TAG,
                 &received, 1, type, rank >= distance ? rank - distance : MPI_PROC_NULL, TAG, comm,
                 MPI_STATUS_IGNORE);
    before += received;
  }
  *(double *)left = before;
  return MPI_SUCCESS;
}

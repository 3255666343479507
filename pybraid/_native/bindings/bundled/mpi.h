/* The few MPI calls of the core, answered by mpi4py (see ../mpi_bridge.pxi). The extension
 * thus links no MPI library, and one build serves whichever library mpi4py loads. */
#ifndef PYBRAID_MPI_BRIDGE_H
#define PYBRAID_MPI_BRIDGE_H

/* Each is a Python object. */
typedef void *MPI_Comm;
typedef void *MPI_Request;

typedef enum { MPI_BYTE = 1, MPI_DOUBLE = sizeof(double) } MPI_Datatype; /* its size */
typedef enum { MPI_SUM, MPI_MAX } MPI_Op;

#define MPI_COMM_WORLD ((MPI_Comm)0)
#define MPI_STATUS_IGNORE ((void *)0)
#define MPI_STATUSES_IGNORE ((void *)0)

/* Under their own names, these could be confused with those of the real library. */
#define MPI_Abort pybraid_abort
#define MPI_Allreduce pybraid_allreduce
#define MPI_Comm_dup pybraid_comm_dup
#define MPI_Comm_free pybraid_comm_free
#define MPI_Comm_rank pybraid_comm_rank
#define MPI_Comm_size pybraid_comm_size
#define MPI_Comm_split pybraid_comm_split
#define MPI_Exscan pybraid_exscan
#define MPI_Irecv pybraid_irecv
#define MPI_Isend pybraid_isend
#define MPI_Wait pybraid_wait
#define MPI_Wtime pybraid_wtime

int MPI_Abort(MPI_Comm comm, int code);
int MPI_Allreduce(const void *mine, void *all, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm);
int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *copy);
int MPI_Comm_free(MPI_Comm *comm);
int MPI_Comm_rank(MPI_Comm comm, int *rank);
int MPI_Comm_size(MPI_Comm comm, int *size);
int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm *part);
int MPI_Exscan(const void *mine, void *left, int count, MPI_Datatype type, MPI_Op op,
               MPI_Comm comm);
int MPI_Irecv(void *buffer, int count, MPI_Datatype type, int source, int tag, MPI_Comm comm,
              MPI_Request *request);
int MPI_Isend(const void *buffer, int count, MPI_Datatype type, int destination, int tag,
              MPI_Comm comm, MPI_Request *request);
int MPI_Wait(MPI_Request *request, void *status);
double MPI_Wtime(void);

static inline int MPI_Waitall(int count, MPI_Request *requests, void *statuses) {
  for (int k = 0; k < count; k++) MPI_Wait(requests + k, statuses);
  return 0;
}

#endif

/* The calls of mpistubs.h that involve no message. */
#include "braid.h"

#ifdef braid_SEQUENTIAL
#include <time.h>

#pragma GCC diagnostic ignored "-Wunused-parameter" /* one process has no use for most of them */

static int initialized = 0;
static MPI_Comm last_comm = MPI_COMM_SELF;

static int give(int *result, int value) {
  *result = value;
  return MPI_SUCCESS;
}

int MPI_Init(int *argc, char ***argv) { return give(&initialized, 1); }

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
  *provided = required < MPI_THREAD_SERIALIZED ? required : MPI_THREAD_SERIALIZED;
  return MPI_Init(argc, argv);
}

int MPI_Initialized(int *flag) { return give(flag, initialized); }
int MPI_Finalize(void) { return MPI_SUCCESS; }
int MPI_Abort(MPI_Comm comm, int code) { exit(code); }

double MPI_Wtime(void) {
  struct timespec now;
  timespec_get(&now, TIME_UTC);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* ---- Each communicator has a number of its own, to keep its messages apart. A group is its
 * size. ---- */

int MPI_Comm_rank(MPI_Comm comm, int *rank) { return give(rank, 0); }
int MPI_Comm_size(MPI_Comm comm, int *size) { return give(size, 1); }
int MPI_Comm_free(MPI_Comm *comm) { return give(comm, MPI_COMM_NULL); }
int MPI_Comm_group(MPI_Comm comm, MPI_Group *group) { return give(group, 1); }
int MPI_Group_free(MPI_Group *group) { return give(group, 0); }

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *copy) {
  last_comm = last_comm < INT_MAX ? last_comm + 1 : MPI_COMM_SELF + 1;
  return give(copy, last_comm);
}

int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm *part) {
  return colour == MPI_UNDEFINED ? give(part, MPI_COMM_NULL) : MPI_Comm_dup(comm, part);
}

int MPI_Comm_create(MPI_Comm comm, MPI_Group group, MPI_Comm *part) {
  return group ? MPI_Comm_dup(comm, part) : give(part, MPI_COMM_NULL);
}

int MPI_Group_incl(MPI_Group group, int count, const int *ranks, MPI_Group *part) {
  return give(part, count);
}

/* ---- Collective calls ---- */

static int copy(const void *in, void *out, int count, MPI_Datatype type) {
  if (in != MPI_IN_PLACE && out != MPI_IN_PLACE && count) memmove(out, in, (size_t)count * type);
  return MPI_SUCCESS;
}

int MPI_Barrier(MPI_Comm comm) { return MPI_SUCCESS; }

int MPI_Bcast(void *data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  return MPI_SUCCESS;
}

int MPI_Reduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, int root,
               MPI_Comm comm) {
  return copy(in, out, count, type);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  return copy(in, out, count, type);
}

int MPI_Scan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  return copy(in, out, count, type);
}

/* Rank 0 gets no result. */
int MPI_Exscan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  return MPI_SUCCESS;
}

int MPI_Gather(const void *in, int count, MPI_Datatype type, void *out, int out_count,
               MPI_Datatype out_type, int root, MPI_Comm comm) {
  return copy(in, out, count, type);
}

int MPI_Gatherv(const void *in, int count, MPI_Datatype type, void *out, const int *out_counts,
                const int *offsets, MPI_Datatype out_type, int root, MPI_Comm comm) {
  return MPI_Allgatherv(in, count, type, out, out_counts, offsets, out_type, comm);
}

int MPI_Allgather(const void *in, int count, MPI_Datatype type, void *out, int out_count,
                  MPI_Datatype out_type, MPI_Comm comm) {
  return copy(in, out, count, type);
}

int MPI_Allgatherv(const void *in, int count, MPI_Datatype type, void *out, const int *out_counts,
                   const int *offsets, MPI_Datatype out_type, MPI_Comm comm) {
  return copy(in, (char *)out + (size_t)offsets[0] * out_type, count, type);
}

int MPI_Scatter(const void *in, int count, MPI_Datatype type, void *out, int out_count,
                MPI_Datatype out_type, int root, MPI_Comm comm) {
  return copy(in, out, count, type);
}

int MPI_Alltoall(const void *in, int count, MPI_Datatype type, void *out, int out_count,
                 MPI_Datatype out_type, MPI_Comm comm) {
  return copy(in, out, count, type);
}

#endif

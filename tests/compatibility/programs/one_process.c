/* Common MPI calls on one process, whose results must not depend on who answers them. */
#include "braid.h"

static int out[3];

static void show(const char *call) {
  printf("%s %d %d %d\n", call, out[0], out[1], out[2]);
  memset(out, 0, sizeof out);
}

#define SHOW(call, ...) MPI_##call(__VA_ARGS__), show(#call)

static void communicators(MPI_Comm world) {
  MPI_Comm part;
  MPI_Group all, first;
  SHOW(Initialized, out);
  MPI_Comm_group(world, &all);
  MPI_Group_incl(all, 1, (int[]){0}, &first);
  MPI_Comm_create(world, first, &part);
  SHOW(Comm_size, part, out);
  SHOW(Comm_rank, part, out);
  MPI_Comm_free(&part);
  out[0] = part == MPI_COMM_NULL;
  MPI_Comm_split(world, MPI_UNDEFINED, 0, &part);
  out[1] = part == MPI_COMM_NULL;
  SHOW(Group_free, &first);
}

static void collectives(MPI_Comm world) {
  int in[] = {7, 8}, two = 2, one = 1;
  SHOW(Reduce, in, out, 2, MPI_INT, MPI_SUM, 0, world);
  SHOW(Allreduce, in, out, 2, MPI_INT, MPI_MAX, world);
  out[0] = 5;
  SHOW(Allreduce, MPI_IN_PLACE, out, 1, MPI_INT, MPI_MIN, world);
  SHOW(Scan, in, out, 2, MPI_INT, MPI_PROD, world);
  SHOW(Gather, in, 2, MPI_INT, out, 2, MPI_INT, 0, world);
  SHOW(Gatherv, in, 2, MPI_INT, out, &two, &one, MPI_INT, 0, world);
  SHOW(Allgather, in, 1, MPI_INT, out, 1, MPI_INT, world);
  SHOW(Allgatherv, in, 2, MPI_INT, out, &two, &one, MPI_INT, world);
  SHOW(Scatter, in, 2, MPI_INT, out, 2, MPI_INT, 0, world);
  SHOW(Alltoall, in, 2, MPI_INT, out, 2, MPI_INT, world);
}

static void messages(MPI_Comm world) {
  int in[] = {1, 2, 3};
  MPI_Comm other;
  MPI_Request requests[3];
  MPI_Status status, statuses[3];
  MPI_Comm_dup(world, &other);
  MPI_Isend(in, 1, MPI_INT, 0, 9, other, requests);
  MPI_Isend(in + 1, 1, MPI_INT, 0, 8, world, requests + 1);
  MPI_Isend(in + 1, 2, MPI_INT, 0, 9, world, requests + 2);
  SHOW(Recv, out, 3, MPI_INT, 0, 9, world, &status);
  SHOW(Get_count, &status, MPI_INT, out);
  SHOW(Recv, out, 3, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, world, &status);
  out[1] = status.MPI_TAG, out[2] = status.MPI_SOURCE;
  SHOW(Recv, out, 1, MPI_INT, 0, 9, other, MPI_STATUS_IGNORE);
  MPI_Waitall(3, requests, statuses);
  MPI_Irecv(out, 3, MPI_INT, 0, 1, world, requests);
  SHOW(Test, requests, out, &status);
  MPI_Send(in, 3, MPI_INT, 0, 1, world);
  SHOW(Wait, requests, &status);
  SHOW(Sendrecv, in, 2, MPI_INT, 0, 2, out, 2, MPI_INT, 0, 2, world, &status);
  SHOW(Sendrecv, in, 2, MPI_INT, MPI_PROC_NULL, 2, out, 2, MPI_INT, MPI_PROC_NULL, 2, world,
       &status);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  if (argc > 1) MPI_Recv(out, 1, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  communicators(MPI_COMM_WORLD);
  collectives(MPI_COMM_WORLD);
  messages(MPI_COMM_WORLD);
  return MPI_Finalize();
}

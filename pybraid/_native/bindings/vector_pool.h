/* Vectors of one size, handed out from large slabs and taken back for reuse. */
#ifndef PYBRAID_VECTOR_POOL_H
#define PYBRAID_VECTOR_POOL_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t vector_bytes, slab_bytes;
  char *next, *end; /* what is left of the newest slab */
  void *slabs;      /* each begins with the address of the one before */
  void *returned;   /* each begins with the address of the next */
  void *stand_in;
  long in_use;
  bool exhausted;
} VectorPool;

bool pool_open(VectorPool *pool, size_t vector_bytes);
void pool_close(VectorPool *pool);

/* The core cannot cope with a missing vector. When memory runs out, the pool therefore sets
 * `exhausted` and hands out one stand-in again and again, so that the solve can end in order. */
double *pool_take(VectorPool *pool);
void pool_return(VectorPool *pool, double *vector);

#endif

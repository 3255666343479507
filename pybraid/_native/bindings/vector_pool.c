#include "vector_pool.h"

#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

enum { LINE = 64, FEWEST_IN_SLAB = 8, HUGE_PAGE = 1 << 21 };

static void *address_in(const void *block) {
  void *address;
  memcpy(&address, block, sizeof address);
  return address;
}

/* Not from malloc, whose heap they would leave in pieces, so that it grew from window to window. */
static char *map_aligned(size_t bytes) {
  char *room =
      mmap(NULL, bytes + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) return NULL;
  size_t lead = -(uintptr_t)room % HUGE_PAGE;
  if (lead) munmap(room, lead);
  munmap(room + lead + bytes, HUGE_PAGE - lead);
  return room + lead;
}

static bool add_slab(VectorPool *pool) {
  char *slab = map_aligned(pool->slab_bytes);
  if (!slab) return false;
#ifdef MADV_HUGEPAGE
  madvise(slab, pool->slab_bytes, MADV_HUGEPAGE); /* small pages cost a Lorenz solve a tenth */
#endif
  memcpy(slab, &pool->slabs, sizeof pool->slabs);
  pool->slabs = slab;
  pool->next = slab + LINE;
  pool->end = pool->next + (pool->slab_bytes - LINE) / pool->vector_bytes * pool->vector_bytes;
  return true;
}

bool pool_open(VectorPool *pool, size_t vector_bytes) {
  size_t pages = (LINE + FEWEST_IN_SLAB * vector_bytes) / HUGE_PAGE + 1;
  *pool = (VectorPool){.vector_bytes = vector_bytes, .slab_bytes = pages * HUGE_PAGE};
  if (!add_slab(pool)) return false;
  pool->stand_in = memset(pool->next, 0, vector_bytes);
  pool->next += vector_bytes;
  return true;
}

void pool_close(VectorPool *pool) {
  while (pool->slabs) {
    void *slab = pool->slabs;
    pool->slabs = address_in(slab);
    munmap(slab, pool->slab_bytes);
  }
}

double *pool_take(VectorPool *pool) {
  void *vector = pool->returned;
  pool->in_use++;
  if (vector) {
    pool->returned = address_in(vector);
    return vector;
  }
  if (pool->next == pool->end && (pool->exhausted || !add_slab(pool))) {
    pool->exhausted = true;
    return pool->stand_in;
  }
  vector = pool->next;
  pool->next += pool->vector_bytes;
  return vector;
}

void pool_return(VectorPool *pool, double *vector) {
  pool->in_use--;
  if (vector == pool->stand_in) return;
  memcpy(vector, &pool->returned, sizeof pool->returned);
  pool->returned = vector;
}

/* One register of doubles, in the vector syntax that GCC and Clang share. */
#ifndef PYBRAID_SIMD_H
#define PYBRAID_SIMD_H

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef double Lanes __attribute__((vector_size(8 * LANES), may_alias));
typedef int64_t LaneMask __attribute__((vector_size(8 * LANES), may_alias));

INLINE Lanes splat(double x) { return x - (Lanes){0}; }

INLINE Lanes choose(LaneMask mask, Lanes yes, Lanes no) {
  return (Lanes)(((LaneMask)yes & mask) | ((LaneMask)no & ~mask));
}

/* Lane l of the result is lane l + shift of x, taken cyclically. */
INLINE Lanes rotate(Lanes x, int shift) {
  Lanes result = x;
  UNROLLED for (int l = 0; l < LANES; l++) result[l] = x[(l + shift + LANES) % LANES];
  return result;
}

INLINE double sum_lanes(Lanes x) {
  UNROLLED for (int shift = LANES / 2; shift > 0; shift /= 2) x += rotate(x, shift);
  return x[0];
}

static size_t block_bytes(size_t count, size_t size) {
  return (count * size / VECTOR_ALIGNMENT + 1) * VECTOR_ALIGNMENT;
}

/* Aligned memory, to be released by free(). Its pages cost nothing until they are written. */
static void *new_raw_block(size_t count, size_t size) {
  return aligned_alloc(VECTOR_ALIGNMENT, block_bytes(count, size));
}

/* The same, zeroed. */
static void *new_block(size_t count, size_t size) {
  void *block = new_raw_block(count, size);
  return block ? memset(block, 0, block_bytes(count, size)) : NULL;
}

/* Copies u into `room`, between its periodic images, and returns the copy of u[0]. */
INLINE double *with_images(size_t size, size_t reach, const double *u, double *room) {
  memcpy(room, u + size - reach, reach * sizeof(double));
  memcpy(room + reach, u, size * sizeof(double));
  memcpy(room + reach + size, u, reach * sizeof(double));
  return room + reach;
}

/* Green's functions decay into the subnormal range, where x86 is a hundred times slower. */
#ifdef __x86_64__
INLINE unsigned flush_subnormals(void) {
  enum { FLUSH_TO_ZERO = 0x8000 };
  unsigned mode = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(mode | FLUSH_TO_ZERO);
  return mode;
}
INLINE void restore_subnormals(unsigned mode) { __builtin_ia32_ldmxcsr(mode); }
#else
INLINE unsigned flush_subnormals(void) { return 0; }
INLINE void restore_subnormals(unsigned mode) { (void)mode; }
#endif

#endif

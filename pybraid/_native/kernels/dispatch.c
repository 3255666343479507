#include "stepper.h"

extern const KernelSet pybraid_kernels_portable, pybraid_kernels_avx2, pybraid_kernels_avx512;

const KernelSet *pybraid_kernel_set(int index) {
  const KernelSet *usable[3];
  int count = 0;
#ifdef __x86_64__
  bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl");
  if (avx2 && avx512) usable[count++] = &pybraid_kernels_avx512;
  if (avx2) usable[count++] = &pybraid_kernels_avx2;
#endif
  usable[count++] = &pybraid_kernels_portable;
  return index >= 0 && index < count ? usable[index] : NULL;
}

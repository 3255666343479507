#ifdef __x86_64__
#define VARIANT avx512
#define LANES 8
/* Without VL, short vectors too would move through whole registers, which lowers the clock. */
#define TARGET "avx512f,avx512vl,avx2,fma"
#include "variant.h"
#endif

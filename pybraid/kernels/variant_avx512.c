#ifdef __x86_64__
#define VARIANT avx512
#define LANES 8
#define TARGET "avx512f,avx2,fma"
#include "variant.h"
#endif

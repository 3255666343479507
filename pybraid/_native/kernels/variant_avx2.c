#ifdef __x86_64__
#define VARIANT avx2
#define LANES 4
#define TARGET "avx2,fma"
#include "variant.h"
#endif

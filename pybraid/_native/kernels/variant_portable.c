/* SSE2 on x86-64, NEON on ARM, and plain arithmetic elsewhere. */
#define VARIANT portable
#define LANES 2
#include "variant.h"

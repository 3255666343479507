/* The kernels are headers, so that each variant_*.c can compile all of them for one instruction
 * set. It defines VARIANT (a name), LANES (doubles in a register) and perhaps TARGET. */
#include <complex.h>
#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "stepper.h"

#define PRAGMA(text) _Pragma(#text)
#define EXPANDED_PRAGMA(text) PRAGMA(text)

#if defined(TARGET) && defined(__clang__)
EXPANDED_PRAGMA(clang attribute push(__attribute__((target(TARGET))), apply_to = function))
#elif defined(TARGET)
EXPANDED_PRAGMA(GCC target(TARGET))
#endif

#include "built_in_equations.h"
#include "general_steppers.h"
#include "ks_stepper.h"
#include "lorenz_stepper.h"

#if defined(TARGET) && defined(__clang__)
#pragma clang attribute pop
#endif

#define DEFINE_SET(name)                                                                        \
  const KernelSet pybraid_kernels_##name = {#name,           new_lorenz,       new_ks,          \
                                            new_runge_kutta, new_black_box,    describe_lorenz, \
                                            describe_ks,     describe_lorenz96};
#define DEFINE_EXPANDED_SET(name) DEFINE_SET(name)
DEFINE_EXPANDED_SET(VARIANT)

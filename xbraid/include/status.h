/* The name by which Cython declarations of XBraid's API include the status functions. */
#include "braid_status.h"

# Our own core, compiled into the extension.

include "bindings/mpi_bridge.pxi"

XBRAID_DIR = None

# Our own core, compiled into the extension.

include "_mpi_bridge.pxi"

XBRAID_DIR = None

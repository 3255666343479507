"""An HDF5 file that changes by transactions. It imports nothing from outside this folder.

HDF5 calls back into Python for each read and write. Callers must therefore defer signal handlers
that raise exceptions, such as that of Ctrl-C, while they create, reopen, change or read a file.
"""

from .reader import reading
from .writer import GrowingFile

__all__ = ["GrowingFile", "reading"]

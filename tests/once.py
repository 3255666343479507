"""Builds that all of pytest's processes share."""

import fcntl
import os


def made_once(tmp_path_factory, make):
    """A folder that make(folder) has filled, now or earlier, perhaps in another process."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / make.__name__
    folder.mkdir(exist_ok=True)
    with open(folder / "made", "a") as mark:
        fcntl.flock(mark, fcntl.LOCK_EX)
        if not os.fstat(mark.fileno()).st_size:
            make(folder)
            mark.write("yes")
    return folder

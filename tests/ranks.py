"""Calling a function of a test module on several MPI ranks."""

import inspect
import os
import pickle
import runpy
import sys
import tempfile
from pathlib import Path

from launch import MPI

HERE = Path(__file__).parent


def on_ranks(count, function, *arguments, timeout=120):
    """What function(world, *arguments) returns on each rank."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        call = inspect.getfile(function), function.__name__, arguments
        (folder / "call").write_bytes(pickle.dumps(call))
        # With -m mpi4py, an exception on one rank ends the others.
        command = [sys.executable, "-m", "mpi4py", __file__, folder]
        path = os.pathsep.join(filter(None, [str(HERE), os.getenv("PYTHONPATH")]))
        MPI.run(count, command, timeout=timeout, env={"PYTHONPATH": path})
        return [pickle.loads((folder / str(rank)).read_bytes()) for rank in range(count)]


def answer_call(folder):
    from mpi4py.MPI import COMM_WORLD

    path, name, arguments = pickle.loads((folder / "call").read_bytes())
    sys.path.insert(0, str(Path(path).parent))
    value = runpy.run_path(path)[name](COMM_WORLD, *arguments)
    (folder / str(COMM_WORLD.rank)).write_bytes(pickle.dumps(value))


if __name__ == "__main__":
    answer_call(Path(sys.argv[1]))

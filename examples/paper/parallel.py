"""What the experiments need of MPI beyond `pybraid.solve`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

import pybraid

WORLD, ALONE = MPI.COMM_WORLD, MPI.COMM_SELF


def whole(result: pybraid.Result) -> tuple[np.ndarray, np.ndarray]:
    """All times and states of a solve on the world, on every rank."""
    gathered = result.gather()
    return WORLD.bcast(None if gathered is None else (gathered.t, gathered.y))


def shared_out(job: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """`[job(item) for item in items]` on every rank, with each job done by one of them."""
    shares = WORLD.allgather([job(item) for item in items[WORLD.rank :: WORLD.size]])
    return [shares[i % WORLD.size][i // WORLD.size] for i in range(len(items))]

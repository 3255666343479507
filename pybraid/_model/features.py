"""What the solver does beyond the paper's iteration. Only this file knows what `lock` turns on."""

from dataclasses import dataclass

from pybraid._native.core import HAS_EXTENSIONS


@dataclass(frozen=True)
class Features:
    locking: bool  # converged points are frozen
    increments: bool  # coarse levels hold corrections to the fine states
    containment: bool  # a failed step spoils only the later points of that iteration
    gathering: bool  # one MPI rank solves the coarsest level
    cheap_coarse_steps: bool  # a problem may solve coarse steps loosely, or on a coarser mesh
    windows: bool  # a long span is cut into windows, unasked
    fallback: bool  # a window that stalls is retried with safer settings


def features_of(lock: bool | None) -> Features:
    """`lock` is the keyword; left out, it turns on all that the core supports."""
    in_core, in_driver = HAS_EXTENSIONS if lock is None else lock, lock is not False
    return Features(
        locking=in_core,
        increments=in_core,
        containment=in_core,
        gathering=in_core,
        cheap_coarse_steps=in_core,
        windows=in_driver,
        fallback=in_driver,
    )

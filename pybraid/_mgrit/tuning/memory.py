"""Refusing, before any work, a solve that cannot fit in a message or in memory."""

import contextlib
import math
import os
import resource
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from pybraid._mgrit.nested_layout import longest_segment
from pybraid._model.convergence import counted
from pybraid._model.settings import Settings
from pybraid._parallel.communicator import Communicator

VECTORS_BESIDE_BASIS = 13  # in one message: the state, and the stepper's memory
LARGEST_MESSAGE = 2**31 - 2**20  # bytes, less room for the core's header
WINDOW_SHARE = 1 / 4  # of the memory, for a window that the user has not given
MOST_WORK_STATES = 1024  # on one level; where so many fit, they are not measured
CGROUPS = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class MemoryBudget:
    """The memory of the rank that has least, and what the solve will put there."""

    available: float  # bytes
    ranks: int
    dimension: int
    kept_states: int  # in memory, by all ranks together
    save_every: int = 1

    def has_space_for_window(self, settings: Settings) -> bool:
        return self._for_window(settings) <= WINDOW_SHARE * self.available

    def require(self, settings: Settings) -> None:
        self._require_message(settings.rank)
        kept, window = self._for_kept_states(), self._for_window(settings)
        if max(kept, window) > self.available:
            raise MemoryError(self._complaint(kept, window, settings))

    def require_address_space(self, settings: Settings, build: Callable[[], object]) -> None:
        """Under `ulimit -v`, the work arrays that `build` reserves count too, used or not."""
        limit = _address_space()
        if settings.levels * MOST_WORK_STATES * 8 * self.dimension < limit - _mapped():
            return
        levels = counted(settings.levels, "level")
        remedy = "use a smaller state, fewer levels, a shorter window, or more memory"
        try:
            propagators = build()
        except MemoryError:
            raise MemoryError(
                f"with states of {byte_size(8 * self.dimension)}, the work arrays of {levels} take "
                f"more than the {byte_size(limit)} that each rank may have; {remedy}"
            ) from None
        needed = _mapped() + max(self._for_window(settings), self._for_kept_states())
        del propagators
        if needed > limit:
            raise MemoryError(
                f"a window of {counted(settings.window, 'step')} and the work arrays of {levels} "
                f"take {byte_size(needed)} for each rank, which has {byte_size(limit)}; {remedy}"
            )

    def require_vectors(self, delta_rank: int, times: int, needed: float) -> None:
        """For a Lyapunov analysis that needs so many bytes on each rank."""
        self._require_message(delta_rank)
        if needed > self.available:
            raise MemoryError(
                f"{delta_rank} vectors, kept at {times} times, take {byte_size(needed)} for each "
                f"rank, which has {byte_size(self.available)} of memory; lower the rank, or keep "
                "fewer times"
            )

    def _require_message(self, delta_rank: int) -> None:
        message = (VECTORS_BESIDE_BASIS + delta_rank) * (8 * self.dimension + 32)
        if message > LARGEST_MESSAGE:
            raise ValueError(
                f"a state with {delta_rank} basis vectors makes messages of {byte_size(message)}, "
                "and MPI's 32-bit counts end at 2 GiB; lower the rank, or use a smaller state"
            )

    def _complaint(self, kept: float, window: float, settings: Settings) -> str:
        has = f"for each rank, which has {byte_size(self.available)} of memory"
        if kept >= window or kept > self.available:
            return (
                f"keeping {self.kept_states} states takes {byte_size(kept)} {has}; write them to a "
                "file (output), keep fewer (save_every), hand them to a callback, or use more nodes"
            )
        return (
            f"a window of {settings.window} steps takes {byte_size(window)} {has}; use a shorter "
            "window, a lower rank, a larger first coarsening factor, or more nodes"
        )

    def _for_kept_states(self) -> float:
        return self.kept_states / self.ranks * 8 * (self.dimension + 1)

    def _for_window(self, settings: Settings) -> float:
        """The trajectory, and at each coarse point the iterate, its restriction and its forcing."""
        coarse_points = sum(settings.window / stride for stride in settings.strides[1:])
        bases = 3 * coarse_points * settings.rank
        if settings.cycle == "nested" and settings.rank:  # rank 0 has the Jacobians of a segment
            factor = settings.coarsening[0]
            segment = min(longest_segment(factor, self.dimension), settings.window)
            bases = 2 * segment / factor * settings.rank * self.ranks
        # The lean paths move the states that they keep to the ranks that own those times.
        are_moved = self.ranks > 1 and (settings.cycle == "nested" or settings.levels == 1)
        copies = 2 if are_moved and self.save_every == 1 else 1
        vectors = copies * settings.window + 3 * coarse_points + bases
        return vectors / self.ranks * 8 * (self.dimension + 2)


def memory_budget(
    communicator: Communicator, dimension: int, kept_states: int, save_every: int = 1
) -> MemoryBudget:
    """Collective. The ranks on one node share its memory."""
    nodes = communicator.all_gather(os.uname().nodename)
    mine = min(_node_memory() / nodes.count(nodes[communicator.rank]), _address_space())
    return MemoryBudget(
        min(communicator.all_gather(mine)), communicator.size, dimension, kept_states, save_every
    )


def _node_memory() -> float:
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([physical, *_control_group_limits()])


def _control_group_limits() -> Iterator[int]:
    """Containers and batch systems set these. A limit binds all the groups within it."""
    with contextlib.suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers in ("", "memory"):
                group = Path(name.lstrip("/"))
                file = "memory.limit_in_bytes" if controllers else "memory.max"
                for folder in (group, *group.parents):
                    with contextlib.suppress(OSError, ValueError):  # absent, or "max"
                        yield int((CGROUPS / controllers / folder / file).read_text())


def _address_space() -> float:
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit


def _mapped() -> int:
    """The address space that this process uses now, where Linux tells."""
    with contextlib.suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def byte_size(count: float) -> str:
    for unit in ("MiB", "GiB", "TiB"):
        count /= 2**20 if unit == "MiB" else 2**10
        if count < 1000:
            return f"{count:.3g} {unit}"
    return f"{count:.0f} TiB"

"""The ranks that share a solve, or one process without MPI."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from pybraid._parallel import signals
from pybraid._parallel.startup import comm_world

if TYPE_CHECKING:
    from mpi4py.MPI import Datatype, Intracomm

T = TypeVar("T")
Array = NDArray[np.float64]

# Other ranks raise the same class if it is one of these; the rest may not survive pickling.
SHARED_ERRORS = (KeyboardInterrupt, MemoryError, TypeError, ValueError, FileExistsError, OSError)


class Communicator:
    """Every public method is collective."""

    def __init__(self, comm: Intracomm | None = None) -> None:
        self.rank = 0 if comm is None else comm.Get_rank()
        self.size = 1 if comm is None else comm.Get_size()
        self.comm = comm if self.size > 1 else None

    def __deepcopy__(self, memo: object) -> Communicator:
        return self

    def __getstate__(self) -> dict[str, object]:
        """A communicator means nothing in another process."""
        return vars(self) | {"comm": None}

    def all_gather(self, value: T) -> list[T]:
        return [value] if self.comm is None else self.comm.allgather(value)

    def broadcast(self, value: T, root: int = 0) -> T:
        return value if self.comm is None else self.comm.bcast(value, root)

    def maximum(self, values: Array) -> Array:
        """Of all ranks, entry by entry."""
        if self.comm is None:
            return values
        from mpi4py.MPI import MAX

        largest = np.empty(values.shape)
        self.comm.Allreduce(np.ascontiguousarray(values), largest, MAX)
        return largest

    def from_left(self, value: T) -> T | None:
        """The value of the rank before this one; None on rank 0."""
        if self.comm is None:
            return None
        from mpi4py.MPI import PROC_NULL

        right = self.rank + 1 if self.rank + 1 < self.size else PROC_NULL
        private = self.comm.Dup()  # the user may have messages of their own under way
        try:
            left: T | None = private.sendrecv(
                value, right, source=self.rank - 1 if self.rank else PROC_NULL
            )
        finally:
            private.Free()
        return left

    def gather_rows(self, rows: Array) -> Array | None:
        """The rows of all ranks in order, on rank 0."""
        if self.size == 1:
            return rows
        if self.comm is None:
            raise RuntimeError("this is a pickled slice of one rank: gather before pickling")
        counts = self.all_gather(len(rows))
        with self.failing_together():
            whole = np.empty((sum(counts), *rows.shape[1:]), rows.dtype) if not self.rank else None
            rows = np.ascontiguousarray(rows)
        with _row_type(rows) as row:
            into = None if whole is None else [whole, counts, row]
            self.comm.Gatherv([rows, len(rows), row], into)
        return whole

    def move_rows(self, rows: Array, held: range, target: Array, wanted: range) -> None:
        """Of a numbered sequence, `rows` are those `held`; `target` gets those `wanted`."""
        rows = np.ascontiguousarray(rows)
        if self.comm is None:
            target[held.start - wanted.start : held.stop - wanted.start] = rows
            return
        all_held, all_wanted = zip(*self.all_gather((held, wanted)), strict=True)
        with _row_type(rows) as row:
            sent, received = _overlaps(held, all_wanted), _overlaps(wanted, all_held)
            self.comm.Alltoallv([rows, sent, row], [target, received, row])

    def exchange_rows(self, rows: Array, sent: Iterable[int], received: Iterable[int]) -> Array:
        """So many `rows` go to each rank in turn, and so many come from each."""
        assert self.comm is not None
        counts = [list(map(int, each)) for each in (sent, received)]
        with self.failing_together():
            target = np.empty((sum(counts[1]), *rows.shape[1:]))
        with _row_type(rows) as row:
            self.comm.Alltoallv([rows, counts[0], row], [target, counts[1], row])
        return target

    def require_agreement(self, arguments: Mapping[str, object]) -> None:
        """Ranks with different arguments would wait for messages that never come."""
        those_of_rank_0 = self.broadcast(arguments)
        with self.failing_together():
            for name, value in those_of_rank_0.items():
                if arguments[name] != value:
                    raise ValueError(f"the ranks disagree on {name}: {value} and {arguments[name]}")

    @contextmanager
    def among(self, is_member: bool) -> Iterator[Communicator]:
        """The ranks that say the same as this one, in their order."""
        if self.comm is None or len(set(self.all_gather(is_member))) == 1:
            yield self
            return
        part = self.comm.Split(int(is_member), self.rank)
        try:
            yield Communicator(cast("Intracomm", part))
        finally:
            part.Free()

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """Raise on every rank if the block raises on any, so that none is left waiting."""
        try:
            with signals.allowed():
                yield
        except BaseException as error:
            kind = next((k for k in SHARED_ERRORS if isinstance(error, k)), RuntimeError)
            name = type(error).__name__
            text = str(error) if type(error) is kind else f"{name}: {error}".removesuffix(": ")
            self.all_gather((kind, text or name))
            raise
        reports: list[tuple[type[BaseException], str] | None] = self.all_gather(None)
        for rank, report in enumerate(reports):
            if report is not None:
                raise report[0](f"on rank {rank}: {report[1]}")


@contextmanager
def _row_type(rows: Array) -> Iterator[Datatype]:
    """Counting in rows keeps a trajectory of many gigabytes within MPI's 32-bit counts."""
    from mpi4py.MPI import DOUBLE

    row = DOUBLE.Create_contiguous(int(np.prod(rows.shape[1:])) * rows.itemsize // 8).Commit()
    try:
        yield row
    finally:
        row.Free()


def _overlaps(mine: range, others: Iterable[range]) -> tuple[list[int], list[int]]:
    """How much of `mine` each of the others covers, and from where in it."""
    common = [range(max(mine.start, one.start), min(mine.stop, one.stop)) for one in others]
    return [len(run) for run in common], [run.start - mine.start if run else 0 for run in common]


def communicator_for(comm: Intracomm | None) -> Communicator:
    """From the keyword `comm`; None stands for MPI_COMM_WORLD."""
    if comm is None:
        return Communicator(comm_world())
    from mpi4py.MPI import COMM_NULL, Intracomm, Is_finalized, Is_initialized

    if not isinstance(comm, Intracomm) or comm == COMM_NULL:
        raise TypeError(f"comm must be an mpi4py intracommunicator that has this rank, not {comm}")
    if not Is_initialized() or Is_finalized():  # any use of it would abort the process
        raise ValueError("comm cannot be used before mpi4py.MPI.Init() or after Finalize()")
    return Communicator(comm)

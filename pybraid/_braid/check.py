"""Testing a user's callbacks before a solve relies on them."""

import numpy as np

from pybraid._braid import arrays, check_steps, check_vectors
from pybraid._braid.app import App, require_app
from pybraid._braid.bench import Bench
from pybraid._braid.quorum import GRACE_PERIOD, Quorum
from pybraid._model import checks
from pybraid._parallel.communicator import Communicator, communicator_for


def check(
    app: App,
    t: float = 0.0,
    dt: float = 0.01,
    *,
    rank: int | None = None,
    level: int = 0,
    tol: float = 1e-6,
) -> None:
    """Test an app's callbacks against the laws that a solve relies on, and against each other.

    It is collective on `app.comm_x`, and needs no MPI without one.

    Args:
        app: The callbacks.
        t: The first time of the solve.
        dt: A step that the app can take from there.
        rank: The number of basis vectors to test, with the tangent; 0 for none. By default up to
            two, if `step` asks for them.
        level: The level that `step` is told it is on.
        tol: The relative accuracy of `step`, its tangent and `residual`.

    Raises:
        ValueError: "<callback> is wrong: <why>", for the first fault found.
    """
    require_app(app)
    space = Communicator() if app.comm_x is None else communicator_for(app.comm_x)
    with space.failing_together():
        where = checks.real("t", t), checks.positive("dt", dt), checks.integer("level", level, 0)
        rank = None if rank is None else checks.integer("rank", rank, 0)
        tol = checks.positive("tol", tol)
    if len(set(space.all_gather((where, rank, tol)))) > 1:
        raise ValueError("the ranks disagree on the arguments of check")
    with Quorum(None if space.comm is None else space.comm.Dup(), GRACE_PERIOD) as quorum:
        bench = Bench(app, space, quorum, *where)
        _check_all(bench, rank, tol)
        bench.run("free", bench.callbacks.vectors.release_all)


def _check_all(bench: Bench, rank: int | None, tol: float) -> None:
    """Each test uses only callbacks that have passed theirs."""
    check_vectors.check_clone(bench)
    start = bench.new("init", bench.callbacks.init, bench.t)
    guess = bench.new("init", bench.callbacks.init, bench.t + bench.dt)
    check_vectors.check_algebra(bench, start, start)
    bench.run("init", bench.callbacks.sum, 0.0, start, 1.0, guess)  # another shape fails
    x, y = _samples(bench, start, guess)
    check_vectors.check_algebra(bench, x, y)
    if bench.own("inner_prod"):
        check_vectors.check_inner_prod(bench, x, y)
    check_vectors.check_messages(bench, [x, y])
    tol = max(tol, 30 * bench.precision(x) ** (2 / 3))
    check_steps.check_step(bench, x, y, tol)
    check_steps.check_residuals(bench, x, y, tol)
    if rank or (rank is None and check_steps.has_tangent(bench, x, y)):
        basis = _basis(bench, x, y, rank)
        for state in (x, y):
            check_steps.check_tangent(bench, state, basis, tol)


def _samples(bench: Bench, start: int, guess: int) -> tuple[int, int]:
    """Two vectors that are not 0, as unlike each other as the app lets them be."""
    candidates = [start, check_steps.first_step(bench, start), guess]
    sizeable = [u for u in candidates if bench.norm(u) > 0]
    if not sizeable:
        sizeable = [_any_but_zero(bench, candidates)]
    other = sizeable[min(1, len(sizeable) - 1)]
    return sizeable[0], bench.new("clone", _roughened, bench, other)


def _any_but_zero(bench: Bench, candidates: list[int]) -> int:
    vectors = [bench.callbacks.vectors[u] for u in candidates]
    if not bench.anywhere(any(arrays.is_numeric(u) and np.any(u) for u in vectors)):
        vector = bench.new("init_basis", bench.callbacks.init_basis, bench.t, 0)
        if bench.norm(vector) > 0:
            return vector
    bench.blame(bench.norm_name, "it is 0 for every vector")


def _roughened(handle: int, bench: Bench, u: int) -> None:
    """Uniform values hide faults. Zeros stay, since boundary conditions may demand them."""
    vectors = bench.callbacks.vectors
    vectors.clone(handle, u)
    array = vectors[handle]
    if isinstance(array, np.ndarray) and arrays.is_numeric(array) and array.flags.writeable:
        array *= 1 + 0.05 * arrays.random_like(array, (bench.space.rank, 1))


def _basis(bench: Bench, x: int, y: int, rank: int | None) -> list[int]:
    basis = [bench.new("init_basis", bench.callbacks.init_basis, bench.t, 0)]
    bench.run("init_basis", bench.callbacks.sum, 0.0, x, 1.0, basis[0])  # another shape fails
    has_plane = any(check_vectors.first_dependent(bench, [basis[0], u]) is None for u in (x, y))
    for index in range(1, rank or 1 + has_plane):
        try:
            basis.append(bench.new("init_basis", bench.callbacks.init_basis, bench.t, index))
        except ValueError:
            if rank is not None:  # otherwise the app may be meant for one vector only
                raise
    if (dependent := check_vectors.first_dependent(bench, basis)) is not None:
        bench.blame("init_basis", f"vector {dependent} is 0, or depends on those before it")
    return basis

"""Testing a user's callbacks before a solve relies on them."""

import numpy as np

from pybraid._braid import arrays, check_steps, check_vectors
from pybraid._braid.app import App, require_app
from pybraid._braid.callback_tester import CallbackTester
from pybraid._model import checks
from pybraid._parallel.communicator import Communicator, communicator_for
from pybraid._parallel.stop_vote import GRACE_PERIOD, StopVote


def check(
    app: App,
    t: float = 0.0,
    dt: float = 0.01,
    *,
    rank: int | None = None,
    level: int = 0,
    tol: float = 1e-6,
) -> None:
    """Test an app's callbacks on one step, before a solve relies on them.

    It is collective on `app.comm_x`, and needs no MPI without one.

    Parameters
    ----------
    app : App
        The callbacks.
    t : float, default 0.0
        The first time of the solve.
    dt : float, default 0.01
        The size of a step that the app can take from there.
    rank : int, optional
        The number of basis vectors on which to test `init_basis` and the tangent; 0 for none. By
        default up to two, if `step` asks for any.
    level : int, default 0
        The level that `step` is told it is on.
    tol : float, default 1e-6
        The relative accuracy of `step`, its tangent and `residual`. It is widened for single
        precision.

    Raises
    ------
    ValueError
        "`callback` is wrong: `reason`", for the first fault found. If either of two callbacks could
        be at fault, such as `buf_pack` and `buf_unpack`, the message names both.

    Notes
    -----
    | Callback | Must |
    |---|---|
    | `init` | Give finite vectors of one shape |
    | `clone` | Give an equal vector that shares no data |
    | `sum` | Be linear, leave `x` alone, and work if `x` is `y` |
    | `spatial_norm` | Scale as a norm, obey the triangle inequality, and agree across `comm_x` |
    | `inner_prod` | Be positive, symmetric and linear, and agree across `comm_x` |
    | `buf_size`, `buf_pack`, `buf_unpack` | Carry a vector unchanged |
    | `step` | Be finite and repeatable, leave `ustop` alone, and work if `ustop` is `u` |
    | `residual`, `full_residual` | Vanish at the result of `step` |
    | `residual` | Equal `fstop` at the result of a step with `fstop` |
    | `init_basis` | Give `rank` independent vectors |
    | The tangent in `step` | Match central differences, and not change the resulting state |

    Examples
    --------
    >>> import pybraid
    >>> class Decay(pybraid.App):
    ...     def init(self, t):
    ...         return 1.0
    ...     def step(self, u, ustop, fstop, status):
    ...         tstart, tstop = status.get_tstart_tstop()
    ...         return u / (1 + tstop - tstart)
    >>> pybraid.check(Decay())
    >>> class WrongSum(Decay):
    ...     def sum(self, alpha, x, beta, y):
    ...         return alpha * x + y
    >>> pybraid.check(WrongSum())
    Traceback (most recent call last):
    ValueError: sum is wrong: the norm of 1 x + -1 x is 2, not 0
    """
    require_app(app)
    space = Communicator() if app.comm_x is None else communicator_for(app.comm_x)
    with space.failing_together():
        t, dt = checks.real("t", t), checks.positive("dt", dt)
        level = checks.integer("level", level, 0)
        rank = None if rank is None else checks.integer("rank", rank, 0)
        tol = checks.positive("tol", tol)
    space.require_agreement({"t": t, "dt": dt, "level": level, "rank": rank, "tol": tol})
    with StopVote(None if space.comm is None else space.comm.Dup(), GRACE_PERIOD) as stop_vote:
        tester = CallbackTester(app, space, stop_vote, t, dt, level)
        _check_all(tester, rank, tol)
        tester.run("free", tester.callbacks.vectors.release_all)


def _check_all(tester: CallbackTester, rank: int | None, tol: float) -> None:
    """Each test uses only callbacks that have passed theirs."""
    check_vectors.check_clone(tester)
    start = tester.new("init", tester.callbacks.init, tester.t)
    guess = tester.new("init", tester.callbacks.init, tester.t + tester.dt)
    check_vectors.check_algebra(tester, start, start)
    tester.run("init", tester.callbacks.sum, 0.0, start, 1.0, guess)  # another shape fails
    x, y = _samples(tester, start, guess)
    check_vectors.check_algebra(tester, x, y)
    if tester.overridden("inner_prod"):
        check_vectors.check_inner_prod(tester, x, y)
    check_vectors.check_messages(tester, [x, y])
    tol = max(tol, 30 * tester.precision(x) ** (2 / 3))
    check_steps.check_step(tester, x, y, tol)
    check_steps.check_residuals(tester, x, y, tol)
    if rank or (rank is None and check_steps.has_tangent(tester, x, y)):
        basis = _basis(tester, x, y, rank)
        for state in (x, y):
            check_steps.check_tangent(tester, state, basis, tol)


def _samples(tester: CallbackTester, start: int, guess: int) -> tuple[int, int]:
    """Two vectors that are not 0, and that differ if the app can provide such."""
    candidates = [start, check_steps.first_step(tester, start), guess]
    nonzero = [u for u in candidates if tester.norm(u) > 0]
    if not nonzero:
        nonzero = [_any_but_zero(tester, candidates)]
    other = nonzero[min(1, len(nonzero) - 1)]
    return nonzero[0], tester.new("clone", _perturbed, tester, other)


def _any_but_zero(tester: CallbackTester, candidates: list[int]) -> int:
    vectors = [tester.callbacks.vectors[u] for u in candidates]
    if not tester.on_any_rank(any(arrays.is_numeric(u) and np.any(u) for u in vectors)):
        vector = tester.new("init_basis", tester.callbacks.init_basis, tester.t, 0)
        if tester.norm(vector) > 0:
            return vector
    tester.reject(tester.norm_name, "it is 0 for every vector")


def _perturbed(handle: int, tester: CallbackTester, u: int) -> None:
    """Uniform values hide faults. Zeros stay, since boundary conditions may demand them."""
    vectors = tester.callbacks.vectors
    vectors.clone(handle, u)
    array = vectors[handle]
    if isinstance(array, np.ndarray) and arrays.is_numeric(array) and array.flags.writeable:
        array *= 1 + 0.05 * arrays.random_like(array, (tester.space.rank, 1))


def _basis(tester: CallbackTester, x: int, y: int, rank: int | None) -> list[int]:
    basis = [tester.new("init_basis", tester.callbacks.init_basis, tester.t, 0)]
    tester.run("init_basis", tester.callbacks.sum, 0.0, x, 1.0, basis[0])  # another shape fails
    has_plane = any(check_vectors.first_dependent(tester, [basis[0], u]) is None for u in (x, y))
    for index in range(1, rank or 1 + has_plane):
        try:
            basis.append(tester.new("init_basis", tester.callbacks.init_basis, tester.t, index))
        except ValueError:
            if rank is not None:  # otherwise the app may be meant for one vector only
                raise
    if (dependent := check_vectors.first_dependent(tester, basis)) is not None:
        tester.reject("init_basis", f"vector {dependent} is 0, or depends on those before it")
    return basis

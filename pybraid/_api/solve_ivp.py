"""SciPy's `solve_ivp`, by MGRIT where that is quicker."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pybraid._api.solve import solve
from pybraid._methods.catalogue import SCIPY_METHODS
from pybraid._mgrit.adaptive.choice import mgrit_may_win
from pybraid._model.convergence import ConvergenceWarning
from pybraid._model.coordinates import Coordinates
from pybraid._model.tolerances import TOLERANCE_KEYWORDS, Tolerances
from pybraid._parallel import signals
from pybraid._parallel.attempt import attempt
from pybraid._parallel.communicator import Communicator, communicator_for

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from pybraid._model.result import Result

JACOBIAN_KEYWORDS = "jac", "jac_sparsity"


def solve_ivp(
    fun: Callable[..., Any],
    t_span: ArrayLike,
    y0: ArrayLike,
    method: Any = "RK45",
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: Any = None,
    vectorized: bool = False,
    args: Any = None,
    **options: Any,
) -> Any:
    """Solve an initial value problem, with the arguments and result of SciPy's `solve_ivp`.

    It calls `solve` with `levels="fastest"` where MGRIT may be quicker: at tight tolerances, with
    a `fun` that is vectorized or compiled by Numba, or on many MPI ranks. Every other call goes to
    SciPy, and so does one that `solve` refuses or fails on. Under MPI, call it on every rank with
    the same arguments; every rank gets the whole result.

    Parameters
    ----------
    fun : callable
        The right-hand side `fun(t, y, *args)`.
    t_span : pair of float
        The start and the end, in either order.
    y0 : array_like, shape (n,)
        The initial state, real or complex.
    method : str or scipy.integrate.OdeSolver class, default "RK45"
        "RK23", "RK45", "DOP853" or "Radau". "BDF", "LSODA" and classes always go to SciPy.
    t_eval : array_like, optional
        The times at which to keep the solution. Default: those of the steps.
    dense_output : bool, default False
        Also return the solution as a function of time.
    events : callable or list of callables, optional
        Functions `event(t, y, *args)` whose zeros are found, as for `solve`.
    vectorized : bool, default False
        `fun` takes y of the shape (n, k). If it also takes t of the shape (k,), with a time for
        each column, many steps can share each call. If it needs a scalar t, SciPy gets the call.
        If it also takes y of the shape (n,), it gets single states in that form.
    args : tuple, optional
        Further arguments for `fun`, `jac` and the events.
    **options
        SciPy's: `rtol` (default 1e-3), `atol` (default 1e-6), `max_step`, `first_step`, `jac`,
        `jac_sparsity` and those of its other solvers. And `comm`, as for `solve`: give
        `MPI.COMM_SELF` if each rank has a problem of its own.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's attributes: `t`, `y` (time last), `sol`, `t_events`, `y_events`, `nfev`,
        `njev`, `nlu`, `status`, `message` and `success`. In addition, `solver` is "pybraid" or
        "scipy", whichever has run.

    Examples
    --------
    >>> import numpy as np
    >>> from pybraid import solve_ivp
    >>> def pendulum(t, y):
    ...     return np.array([y[1], -np.sin(y[0])])
    >>> result = solve_ivp(pendulum, (0, 100), [1, 0], vectorized=True, rtol=1e-9, atol=1e-9)
    >>> result.success, result.solver
    (True, 'pybraid')
    >>> result.y[:, -1].round(3)
    array([0.896, 0.411])
    """
    comm = options.pop("comm", None)
    communicator = communicator_for(comm)
    keywords = {"method": method, "t_eval": t_eval, "dense_output": dense_output, "events": events}
    call = Call(fun, t_span, y0, keywords | {"vectorized": vectorized, "args": args} | options)
    with signals.held(communicator.size > 1):
        _require_one_problem(call, communicator)
        with communicator.failing_together():
            suits_mgrit = call.suits_mgrit(set(options), communicator.size)
            quickest = call.quickest_fun() if suits_mgrit else fun
        if all(communicator.all_gather(suits_mgrit)):
            result = attempt(communicator, lambda: call.by_mgrit(comm, quickest))
            if not isinstance(result, Exception) and result.converged:
                from pybraid._api.scipy_result import scipy_result  # SciPy is slow to load

                return scipy_result(result, communicator)
        with communicator.failing_together():
            return call.by_scipy()


@dataclass(frozen=True)
class Call:
    fun: Any
    t_span: Any
    y0: Any
    keywords: dict[str, Any]

    def by_scipy(self) -> Any:
        import scipy.integrate  # slow to load

        result: Any = scipy.integrate.solve_ivp(self.fun, self.t_span, self.y0, **self.keywords)
        result.solver = "scipy"
        return result

    def by_mgrit(self, comm: Any, fun: Any) -> Result:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return solve(fun, self.t_span, self.y0, levels="fastest", comm=comm, **self.keywords)

    def quickest_fun(self) -> Any:
        """NumPy takes a third of the time for a flat state as for one column. `solve` goes on
        comparing single states with batches, and so would notice any later difference."""
        fun, args = self.fun, self.keywords["args"] or ()
        if not self.keywords["vectorized"]:
            return fun

        def with_flat_state(t: Any, y: Any, *args: Any) -> Any:
            if len(t) > 1:
                return fun(t, y, *args)
            return np.asarray(fun(t.item(), y.ravel(), *args)).reshape(y.shape)

        with suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("error")
            t, y = np.array(self.t_span, dtype=float)[:1], 1.0 * np.reshape(self.y0, (-1, 1))
            if np.allclose(with_flat_state(t, y.copy(), *args), fun(t, y, *args), 1e-12, 0):
                return with_flat_state
        return fun

    def suits_mgrit(self, options: set[str], ranks: int) -> bool:
        """False also for bad input, to which SciPy then gives its own errors."""
        from pybraid._propagators.callbacks import is_jitted

        method, vectorized = self.keywords["method"], self.keywords["vectorized"]
        known = {*TOLERANCE_KEYWORDS, *(JACOBIAN_KEYWORDS if method == "Radau" else ())}
        with suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("error")
            (start, stop), y0 = map(float, self.t_span), np.asarray(self.y0)
            if method not in SCIPY_METHODS or options - known or y0.ndim != 1:
                return False
            if method == "Radau" and np.iscomplexobj(y0):
                return False
            tolerances = Tolerances.checked(self.keywords, y0, abs(stop - start))
            state = Coordinates(is_complex=np.iscomplexobj(y0)).solver_states(y0)
            has_batches = vectorized or is_jitted(self.fun)
            may_win = mgrit_may_win(method, tolerances, state, has_batches, ranks)
            return may_win and (not vectorized or self._takes_many_times(start, stop, y0))
        return False

    def _takes_many_times(self, start: float, stop: float, y0: Any) -> bool:
        """Whether `fun` gives for an array of times what it gives for each. It may also raise."""
        times, args = np.linspace(start, stop, 3 + (len(y0) == 3)), self.keywords["args"] or ()
        column = 1.0 * y0[:, np.newaxis]
        together = self.fun(times, np.repeat(column, len(times), axis=1), *args)
        apart = np.column_stack([np.ravel(self.fun(t, column.copy(), *args)) for t in times])
        return np.shape(together) == apart.shape and np.allclose(together, apart, 1e-9, 0)


def _require_one_problem(call: Call, communicator: Communicator) -> None:
    """Whichever solver runs, so that a program does not work at one tolerance and not another."""
    if communicator.size == 1:
        return
    with communicator.failing_together():
        numbers = np.append(np.asarray(call.y0, dtype=complex), call.t_span)
    if len(set(communicator.all_gather(zlib.crc32(numbers.data)))) > 1:
        raise ValueError(
            "the ranks disagree on t_span or y0. They share one solve: to give each its own, pass "
            "comm=MPI.COMM_SELF"
        )

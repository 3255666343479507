"""A problem given as y' = f(t, y), with whatever is known of its derivative."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from pybraid._methods.tableau import Tableau
from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array
from pybraid._native.propagators import (
    KRYLOV_VECTORS,
    Callback,
    CompiledCallback,
    Equation,
    LinearSolver,
)
from pybraid._propagators.callbacks import callback, takes_pointers
from pybraid._propagators.colouring import ColouredJacobian, checked_pattern
from pybraid._propagators.matrices import MatrixFunction, is_sparse_or_operator
from pybraid._propagators.preconditioner import StagePreconditioner
from pybraid._propagators.roles import Role
from pybraid._propagators.runge_kutta import RungeKuttaFactory
from pybraid._propagators.sparse import SparseJacobian, SparseStages
from pybraid._propagators.sparse_lu import sparse_lu
from pybraid._propagators.system import Batching, System
from pybraid._propagators.user_problem import (
    check_derivative,
    check_repeatable,
    initial_sizes,
    user_system,
)
from pybraid._propagators.vectorized import VectorizedFunction


def ode_system(f: Any, grid: TimeGrid, start: Array, **keywords: Any) -> System:
    """The `keywords` are those of `solve` that describe f, from args to preconditioner."""
    return user_system(RightHandSide(f, grid, start, **keywords), start, method="rk4")


class RightHandSide(RungeKuttaFactory):
    def __init__(
        self,
        f: Any,
        grid: TimeGrid,
        start: Array,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        jac_sparsity: Any = None,
        jvp: Any = None,
        vectorized: bool = False,
        preconditioner: Any = None,
    ) -> None:
        self._t0, self._start = float(grid.start), start
        if jac is not None and jvp is not None:
            raise TypeError("give jac or jvp, not both")
        self._role = Role("f", start.shape, [])
        self.log = self._role.log
        self._product: Callback | None = None
        self._dense: Callback | None = None
        self._sparse: SparseJacobian | None = None
        self._vectorized = VectorizedFunction(self._role, f, args, grid) if vectorized else None
        if self._vectorized is None:
            rhs = self._callback(self._role, f, args)
        else:
            self._vectorized.check_start(start)
            rhs = self._vectorized.callback
        self._is_compiled = isinstance(rhs, CompiledCallback)
        self._preconditioner: Callable[[], StagePreconditioner] | None = None
        h = grid.longest_step
        sizes = initial_sizes(start, h * Equation(rhs, abs(start)).value(self._t0, start))
        self.log.raise_rejection()  # y0 is on the solution
        if preconditioner is not None:
            self._take_preconditioner(preconditioner, args, jac, jac_sparsity)
        if jac is not None:
            self._take_jacobian(jac, args)
        elif jvp is not None:
            self._take_product("jvp", jvp, args)
        self.has_derivative = jac is not None or jvp is not None
        self._bare = Equation(rhs, sizes, step=h)
        self._full = Equation(rhs, sizes, self._product, self._dense, h)
        if jac is None and jac_sparsity is not None:
            self._sparse = ColouredJacobian(self._full, checked_pattern(jac_sparsity, start.size))
        if self._sparse is not None:
            sparse_lu()  # refuses a bad PYBRAID_SPARSE before the solve

    def _callback(self, role: Role, function: Any, args: tuple[Any, ...]) -> Callback:
        return callback(role, function, args, self._t0, self._start)

    def _take_product(self, name: str, product: Any, args: tuple[Any, ...]) -> None:
        role = replace(self._role, name=name, has_direction=True)
        self._derivative_name, self._product = name, self._callback(role, product, args)

    def _take_preconditioner(
        self, prepare: Any, args: tuple[Any, ...], jac: Any, jac_sparsity: Any
    ) -> None:
        if isinstance(prepare, LinearOperator) or not callable(prepare):
            raise TypeError(
                "preconditioner must be a function of (t, y, gamma) that returns an approximate "
                f"inverse of I - gamma df/dy, since gamma differs between levels; not {prepare!r}"
            )
        if jac_sparsity is not None or takes_pointers(jac):
            raise TypeError(
                "a preconditioner is for GMRES, which uses neither jac_sparsity nor a jac in C"
            )
        self._preconditioner = partial(StagePreconditioner, self._role, prepare, args)

    def _take_jacobian(self, jac: Any, args: tuple[Any, ...]) -> None:
        role = replace(self._role, name="jac", is_matrix=True)
        if takes_pointers(jac):
            first = None
        elif callable(jac) and not isinstance(jac, LinearOperator):
            first = jac(self._t0, self._start.copy()[()], *args)
        else:
            first, jac, args = jac, lambda t, y: first, ()
        if not is_sparse_or_operator(first) and self._preconditioner is None:
            if not takes_pointers(jac):
                role.checked(first)
            self._derivative_name, self._dense = "jac", self._callback(role, jac, args)
            return
        matrices = MatrixFunction(role, jac, args)
        matrices.checked(first)
        self._take_product("jac", matrices.product, ())
        self._sparse = matrices.sparse if issparse(first) and not self._preconditioner else None

    @property
    def _needs_gmres(self) -> bool:
        """Up to this size, a whole Jacobian takes less room than GMRES does."""
        return not (self._sparse or self._dense) and self._start.size > KRYLOV_VECTORS

    def linear_solver(self, equation: Equation, stages: int) -> LinearSolver:
        if self._preconditioner is not None:
            inverse = LinearSolver.in_python(equation, self._preconditioner())
            return LinearSolver.gmres(equation, stages, inverse)
        if self._sparse is not None:
            return LinearSolver.in_python(equation, SparseStages(self._sparse))
        return (LinearSolver.gmres if self._needs_gmres else LinearSolver.lu)(equation, stages)

    def jacobian_function(self) -> Callable[[float, Array], Any] | None:
        return self._sparse or (None if self._dense is None else self._full.jacobian)

    def equation(self) -> Equation:
        return self._full

    def batching(self, method: str | Tableau | None) -> Batching:
        found = super().batching(method)
        return (
            Batching("vectorized", found.width) if self._vectorized and found.width > 1 else found
        )

    @property
    def call_kind(self) -> str:
        return "compiled" if self._is_compiled else "python"

    @property
    def has_own_derivative(self) -> bool:
        return self._dense is not None or self._product is not None

    def check_states(self, times: Array, states: Array) -> None:
        if self._vectorized is not None:
            self._vectorized.check_states(times, states)

    def _compare_derivative(self, y: Array, v: Array) -> tuple[str, Array, Array] | None:
        t, wanted = self._t0, self._bare.derivative(self._t0, y, v)
        if self._dense is not None:
            return "jac", self._full.jacobian(t, y) @ v, wanted
        if isinstance(self._sparse, ColouredJacobian):
            name = "jac_sparsity" if self._product is None else "jvp and jac_sparsity"
            return name, np.asarray(self._sparse(t, y) @ v), wanted
        if self._product is None:
            return None
        return self._derivative_name, self._full.derivative(t, y, v), wanted

    def diagnose(self, newton_failed: bool) -> str:
        hint = "If the problem is stiff, give jac or jac_sparsity, or a preconditioner for GMRES."
        if self._preconditioner is not None:
            hint = "Check that preconditioner returns an approximate inverse of I - gamma df/dy."
        fault = check_repeatable("f", partial(self._bare.value, self._t0, self._start))
        fault = fault or check_derivative(self._compare_derivative, self._start)
        uses_gmres = self._needs_gmres or self._preconditioner is not None
        return fault or (hint if newton_failed and uses_gmres else "")

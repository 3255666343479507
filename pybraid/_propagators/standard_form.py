"""The user's functions in the solver's coordinates: real states, and increasing times.

A complex f need not be analytic, since the solver only ever differentiates its real form. Problems
that are real and run forwards never come here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy import LowLevelCallable, sparse
from scipy.sparse.linalg import LinearOperator

from pybraid._model.coordinates import Coordinates
from pybraid._model.types import Array
from pybraid._native.propagators import reversed_in_time
from pybraid._propagators.callbacks import as_low_level, is_jitted, require_callable, takes_pointers
from pybraid._propagators.colouring import checked_pattern
from pybraid._propagators.compiled import low_level
from pybraid._propagators.roles import Role
from pybraid._propagators.stepper import Stepper
from pybraid._propagators.vectorized import ColumnChecks

Function = Callable[..., Any]

TIMES_I = np.array([[0.0, -1.0], [1.0, 0.0]])  # acts on a real and an imaginary part


@dataclass(frozen=True, eq=False)
class StandardForm:
    coordinates: Coordinates
    t0: float  # the solver's, like `start`
    start: Array
    args: tuple[Any, ...]

    def right_hand_side(self, f: Any, keywords: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        """f, and those of the keywords that describe it that are given."""
        mapped = dict(keywords)
        if "jac" in keywords:
            mapped["jac"] = self._jacobian(keywords["jac"])
        if "jvp" in keywords:
            mapped["jvp"] = self._slope(self._role("jvp", has_direction=True), keywords["jvp"])
        prepare = keywords.get("preconditioner")
        if callable(prepare) and not isinstance(prepare, LinearOperator):
            mapped["preconditioner"] = self._preconditioner(prepare)
        if "jac_sparsity" in keywords and self.coordinates.is_complex:
            pattern = checked_pattern(keywords["jac_sparsity"], self.start.size // 2)
            mapped["jac_sparsity"] = sparse.kron(pattern, np.ones((2, 2)), format="csc")
        return self._slope(self._role("f"), f, keywords.get("vectorized", False)), mapped

    def stepper(self, stepper: Stepper) -> Stepper:
        step = self._step(self._role("step"), stepper.step, stepper.vectorized)
        role = self._role("tangent", has_direction=True)
        tangent = None if stepper.tangent is None else self._step(role, stepper.tangent, False)
        return replace(stepper, step=step, tangent=tangent)

    def _role(self, name: str, **kind: Any) -> Role:
        return Role(name, self.coordinates.user_shape(self.start.shape), [], **kind)

    def _slope(self, role: Role, function: Any, vectorized: bool = False) -> Any:
        if takes_pointers(function):
            return self._low_level(role, function)
        require_callable(role.name, function)
        times, sign = self.coordinates.times, self.coordinates.direction
        to_user, to_solver = self._conversions(role, vectorized)

        def slope(t: Any, y: Array, *rest: Any) -> Array:
            if role.has_direction:
                rest = (to_user(rest[0]), *rest[1:])
            value: Array = to_solver(function(times(t), to_user(y), *rest), y)
            return value if sign > 0 else -value

        if is_jitted(function) and not vectorized:
            from pybraid._propagators.numba_standard_form import jitted_slope

            t, y = self.t0, self.start
            slope(t, *[y.copy()[()]] * (1 + role.has_direction), *self.args)  # checks the result
            return jitted_slope(role, function, self.coordinates, t, y, self.args) or slope
        return slope

    def _step(self, role: Role, function: Function, vectorized: bool) -> Function:
        times, count = self.coordinates.times, 1 + role.has_direction
        to_user, to_solver = self._conversions(role, vectorized)

        def step(*given: Any) -> Array:
            vectors, (t0, t1, *rest) = map(to_user, given[:count]), given[count:]
            end: Array = to_solver(function(*vectors, times(t0), times(t1), *rest), given[0])
            return end

        return step

    def _conversions(self, role: Role, vectorized: bool) -> tuple[Function, Function]:
        """Of an argument to the user's form; and of a result to the form of that argument."""
        checks = ColumnChecks(role)

        def real_result(value: Any, y: Array) -> Array:
            if _is_array(value, y.shape, float):
                return np.asarray(value)
            return checks.as_columns(value, y.shape[-1]) if vectorized else role.checked(value)

        def complex_result(value: Any, y: Array) -> Array:
            if vectorized and _is_array(value, role.shape + y.shape[-1:], complex):
                return _real_columns(value)
            if not vectorized and _is_array(value, role.shape, complex):
                return self.coordinates.solver_states(value)
            parts = [real_result(_each(part, value), y) for part in (np.real, np.imag)]
            return np.stack(parts, axis=-2 if vectorized else -1).reshape(y.shape)

        if not self.coordinates.is_complex:
            return lambda y: y, real_result
        if vectorized:
            return _complex_columns, complex_result
        return lambda y: self.coordinates.user_states(y)[()], complex_result

    def _low_level(self, role: Role, function: Any) -> Any:
        """In C, a complex array already is an array of real and imaginary parts."""
        if self.coordinates.direction > 0:
            return function
        native, size = low_level(role, as_low_level(function)), self.start.size
        results = size * size if role.is_matrix else size
        return LowLevelCallable(reversed_in_time(native, results, role.has_direction))

    def _jacobian(self, jac: Any) -> Any:
        role = self._role("jac", is_matrix=True)
        if takes_pointers(jac):
            return self._low_level(role, jac)
        if not callable(jac) or isinstance(jac, LinearOperator):
            return self._matrix(role, jac)
        times, states = self.coordinates.times, self.coordinates.user_states
        return lambda t, y, *args: self._matrix(role, jac(times(t), states(y)[()], *args))

    def _preconditioner(self, prepare: Function) -> Function:
        """Backwards in time, the user's gamma is negative, as the step is."""
        coordinates = self.coordinates

        def mapped(t: float, y: Array, gamma: float, *args: Any) -> Any:
            state = coordinates.user_states(y)[()]
            inverse = prepare(coordinates.times(t), state, coordinates.direction * gamma, *args)
            if not coordinates.is_complex or inverse is None:
                return inverse
            return _on_real_parts(inverse if callable(inverse) else inverse.dot)

        return mapped

    def _matrix(self, role: Role, matrix: Any) -> Any:
        """A complex problem has a complex matrix, or a real one of twice the order."""
        if not (sparse.issparse(matrix) or isinstance(matrix, LinearOperator)):
            role.real_array(_each(np.real, matrix))
            matrix = np.asarray(matrix)
        if self.coordinates.is_complex and matrix.shape != (self.start.size, self.start.size):
            role.require_shape(matrix.shape)
            matrix = _real_matrix(matrix, self.start.size // 2)
        return matrix if self.coordinates.direction > 0 else -1.0 * matrix


def _each(part: Function, value: Any) -> Any:
    """Keeps nested sequences, whose rows may be ragged, and what is no number."""
    if isinstance(value, list | tuple):
        return [_each(part, row) for row in value]
    return value if value is None else part(value)


def _is_array(value: Any, shape: tuple[int, ...], kind: type) -> bool:
    return type(value) is np.ndarray and value.shape == shape and value.dtype == kind


def _real_columns(z: Any) -> Array:
    columns = np.empty((*z.shape[:-1], 2, z.shape[-1]))
    columns[..., 0, :], columns[..., 1, :] = z.real, z.imag
    return columns


def _complex_columns(y: Array) -> Any:
    columns = np.empty((*y.shape[:-2], y.shape[-1]), dtype=complex)
    columns.real, columns.imag = y[..., 0, :], y[..., 1, :]
    return columns


def _on_real_parts(function: Function) -> Function:
    """Of a function from flat complex vectors to such vectors."""
    return lambda v: np.array(function(np.array(v).ravel().view(complex)), complex).view(float)


def _real_matrix(matrix: Any, order: int) -> Any:
    if sparse.issparse(matrix):
        rows = sparse.csr_matrix(cast(Any, matrix))
        entries = rows.data[:, np.newaxis, np.newaxis]
        blocks = entries.real * np.eye(2) + entries.imag * TIMES_I
        return sparse.bsr_matrix(
            (blocks, rows.indices, rows.indptr), (2 * order, 2 * order)
        ).tocsc()
    if isinstance(matrix, LinearOperator):
        product = _on_real_parts(matrix.dot)
        return LinearOperator(shape=(2 * order, 2 * order), matvec=product, dtype=float)
    matrix = matrix.reshape(order, order)
    return np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, TIMES_I)

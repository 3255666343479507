"""Tests of the step, its residual and its tangent. They assume correct vector operations."""

import math
from itertools import pairwise

from pybraid._braid.app import optional
from pybraid._braid.callback_tester import CallbackTester

TANGENT = "the tangent in step"


def check_step(tester: CallbackTester, x: int, y: int, tol: float) -> None:
    first = tester.step(x)
    tester.step(y)  # exposes a step that keeps state from its last call
    bound = tol * tester.norm(first)
    tester.require(
        tester.distance(tester.step(x), first) <= bound,
        "step",
        "the same input gives another result",
    )
    aliased = tester.clone(x)
    tester.run("step", tester.callbacks.advance, aliased, aliased, 0, tester.status())
    tester.require(
        tester.distance(aliased, first) <= bound, "step", "it fails if ustop is u itself"
    )


def first_step(tester: CallbackTester, x: int) -> int:
    result, ustop = tester.clone(x), tester.clone(x)
    tester.run("step", _with_read_only_ustop, tester, result, ustop)
    tester.require(math.isfinite(tester.norm(result)), "step", "its result is not finite")
    kept = tester.distance(ustop, x) <= tester.rounding(x) * tester.norm(x)
    tester.require(kept, "step", "it changes ustop")
    return result


def _with_read_only_ustop(tester: CallbackTester, u: int, ustop: int) -> None:
    try:
        tester.callbacks.advance(u, ustop, 0, tester.status())
    except ValueError as error:
        if "read-only" not in str(error):
            raise
        raise ValueError(f"ustop must be left alone: {error}") from error


def check_residuals(tester: CallbackTester, x: int, y: int, tol: float) -> None:
    for name in ("residual", "full_residual"):
        tester.callbacks.installed[name] = optional(tester.app, name)
        if tester.callbacks.installed[name] is not None:
            _check_residual(tester, name, x, y, tol)
    if tester.callbacks.installed["residual"] is not None:
        _check_right_hand_side(tester, x, y, tol)


def _residual(tester: CallbackTester, name: str, u: int, ustop: int) -> int:
    result, argument = tester.clone(u), tester.clone(ustop)
    tester.run(name, tester.callbacks.residual, result, argument, tester.status(), name)
    kept = tester.distance(argument, ustop) <= tester.rounding(u) * tester.norm(ustop)
    tester.require(kept, name, "it changes ustop")
    return result


def _check_residual(tester: CallbackTester, name: str, x: int, y: int, tol: float) -> None:
    """Compare with the residual of a wrong result, so that its scaling does not matter."""
    stepped = tester.step(x)
    scale = tester.norm(_residual(tester, name, x, tester.sum(0.1, y, 1, stepped))) * 10
    norm = tester.norm(_residual(tester, name, x, stepped))
    tester.require(scale > 0, name, "it is 0 for a ustop that is not the result of step")
    tester.require(norm <= tol * scale, name, f"its norm is {norm:g} at the result of step")


def _check_right_hand_side(tester: CallbackTester, x: int, y: int, tol: float) -> None:
    plain = tester.step(x)
    fstop = _residual(tester, "residual", x, tester.sum(0.01, y, 1, plain))
    forced = tester.step(x, fstop=tester.clone(fstop))
    tester.require(tester.distance(forced, plain) > 0, "step", "it ignores fstop")
    error = tester.distance(_residual(tester, "residual", x, forced), fstop)
    right = error <= 100 * tol * tester.norm(fstop)
    tester.require(right, "step or residual", "the residual of a step with fstop is not fstop")


def has_tangent(tester: CallbackTester, x: int, y: int) -> bool:
    status = tester.status([tester.clone(y)])
    tester.run(TANGENT, tester.callbacks.advance, tester.clone(x), tester.clone(x), 0, status)
    return tester.on_any_rank("GetBasisVec" in status.asked)


def check_tangent(tester: CallbackTester, x: int, basis: list[int], tol: float) -> None:
    images = [tester.clone(vector) for vector in basis]
    stepped, plain = tester.step(x, basis=images), tester.step(x)
    same = tester.distance(stepped, plain) <= tol * tester.norm(plain)
    tester.require(same, TANGENT, "the state comes out differently if there is a basis")
    for index, (direction, image) in enumerate(zip(basis, images, strict=True)):
        error, noise = _mismatch(tester, x, direction, image)
        fault = f"basis vector {index} differs from finite differences by {error:.1e} of its norm"
        if not tester.distance(direction, image):
            fault = f"basis vector {index} is not advanced, in place or by status.set_basis_vec"
        tester.require(error <= tol + 10 * noise, TANGENT, fault)


def _mismatch(tester: CallbackTester, x: int, direction: int, image: int) -> tuple[float, float]:
    """The relative error of a tangent, and the uncertainty of the finite differences."""
    best = tester.precision(x) ** (1 / 3) * tester.norm(x) / (tester.norm(direction) or 1)
    slopes = [_slope(tester, x, direction, best * factor) for factor in (100, 10, 1, 0.1)]
    size = tester.norm(slopes[2]) or tester.norm(direction) or 1
    errors = [tester.distance(slope, image) / size for slope in slopes]
    noises = [tester.distance(*pair) / size for pair in pairwise(slopes)]
    return _least(errors), min(_least(noises), 0.01)


def _least(values: list[float]) -> float:
    return min(filter(math.isfinite, values), default=math.inf)


def _slope(tester: CallbackTester, x: int, direction: int, h: float) -> int:
    ahead, behind = (tester.step(tester.sum(move, direction, 1, x)) for move in (h, -h))
    return tester.sum(0.5 / h, ahead, -0.5 / h, behind)

"""The laws of the step, its residual and its tangent, given sound vector operations."""

import math
from itertools import pairwise

from pybraid._braid.app import optional
from pybraid._braid.bench import Bench

TANGENT = "the tangent in step"


def check_step(bench: Bench, x: int, y: int, tol: float) -> None:
    first = bench.step(x)
    bench.step(y)  # which upsets a step that relies on what it has seen last
    bound = tol * bench.norm(first)
    bench.require(
        bench.distance(bench.step(x), first) <= bound, "step", "the same input gives another result"
    )
    aliased = bench.clone(x)
    bench.run("step", bench.callbacks.advance, aliased, aliased, 0, bench.trial())
    bench.require(bench.distance(aliased, first) <= bound, "step", "it fails if ustop is u itself")


def first_step(bench: Bench, x: int) -> int:
    result, ustop = bench.clone(x), bench.clone(x)
    bench.run("step", _with_read_only_ustop, bench, result, ustop)
    bench.require(math.isfinite(bench.norm(result)), "step", "its result is not finite")
    kept = bench.distance(ustop, x) <= bench.rounding(x) * bench.norm(x)
    bench.require(kept, "step", "it changes ustop")
    return result


def _with_read_only_ustop(bench: Bench, u: int, ustop: int) -> None:
    try:
        bench.callbacks.advance(u, ustop, 0, bench.trial())
    except ValueError as error:
        if "read-only" not in str(error):
            raise
        raise ValueError(f"ustop must be left alone: {error}") from error


def check_residuals(bench: Bench, x: int, y: int, tol: float) -> None:
    for name in ("residual", "full_residual"):
        bench.callbacks.installed[name] = optional(bench.app, name)
        if bench.callbacks.installed[name] is not None:
            _check_residual(bench, name, x, y, tol)
    if bench.callbacks.installed["residual"] is not None:
        _check_right_hand_side(bench, x, y, tol)


def _residual(bench: Bench, name: str, u: int, ustop: int) -> int:
    result, argument = bench.clone(u), bench.clone(ustop)
    bench.run(name, bench.callbacks.residual, result, argument, bench.trial(), name)
    kept = bench.distance(argument, ustop) <= bench.rounding(u) * bench.norm(ustop)
    bench.require(kept, name, "it changes ustop")
    return result


def _check_residual(bench: Bench, name: str, x: int, y: int, tol: float) -> None:
    """The yardstick is the residual of a wrong result, so that its scaling does not matter."""
    stepped = bench.step(x)
    yardstick = bench.norm(_residual(bench, name, x, bench.sum(0.1, y, 1, stepped))) * 10
    norm = bench.norm(_residual(bench, name, x, stepped))
    bench.require(yardstick > 0, name, "it is 0 for a ustop that is not the result of step")
    bench.require(norm <= tol * yardstick, name, f"its norm is {norm:g} at the result of step")


def _check_right_hand_side(bench: Bench, x: int, y: int, tol: float) -> None:
    plain = bench.step(x)
    fstop = _residual(bench, "residual", x, bench.sum(0.01, y, 1, plain))
    forced = bench.step(x, fstop=bench.clone(fstop))
    bench.require(bench.distance(forced, plain) > 0, "step", "it ignores fstop")
    error = bench.distance(_residual(bench, "residual", x, forced), fstop)
    right = error <= 100 * tol * bench.norm(fstop)
    bench.require(right, "step or residual", "the residual of a step with fstop is not fstop")


def has_tangent(bench: Bench, x: int, y: int) -> bool:
    trial = bench.trial([bench.clone(y)])
    bench.run(TANGENT, bench.callbacks.advance, bench.clone(x), bench.clone(x), 0, trial)
    return bench.anywhere("GetBasisVec" in trial.asked)


def check_tangent(bench: Bench, x: int, basis: list[int], tol: float) -> None:
    images = [bench.clone(vector) for vector in basis]
    stepped, plain = bench.step(x, basis=images), bench.step(x)
    same = bench.distance(stepped, plain) <= tol * bench.norm(plain)
    bench.require(same, TANGENT, "the state comes out differently if there is a basis")
    for index, (direction, image) in enumerate(zip(basis, images, strict=True)):
        error, noise = _mismatch(bench, x, direction, image)
        fault = f"basis vector {index} differs from finite differences by {error:.1e} of its norm"
        if not bench.distance(direction, image):
            fault = f"basis vector {index} is not advanced, in place or by status.set_basis_vec"
        bench.require(error <= tol + 10 * noise, TANGENT, fault)


def _mismatch(bench: Bench, x: int, direction: int, image: int) -> tuple[float, float]:
    """The relative error of a tangent, and the uncertainty of the differences that judge it."""
    best = bench.precision(x) ** (1 / 3) * bench.norm(x) / (bench.norm(direction) or 1)
    slopes = [_slope(bench, x, direction, best * factor) for factor in (100, 10, 1, 0.1)]
    size = bench.norm(slopes[2]) or bench.norm(direction) or 1
    errors = [bench.distance(slope, image) / size for slope in slopes]
    noises = [bench.distance(*pair) / size for pair in pairwise(slopes)]
    return _least(errors), min(_least(noises), 0.01)


def _least(values: list[float]) -> float:
    return min(filter(math.isfinite, values), default=math.inf)


def _slope(bench: Bench, x: int, direction: int, h: float) -> int:
    ahead, behind = (bench.step(bench.sum(move, direction, 1, x)) for move in (h, -h))
    return bench.sum(0.5 / h, ahead, -0.5 / h, behind)

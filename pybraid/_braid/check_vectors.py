"""Tests of the vector operations.

They use the app's own norm, which may ignore such things as ghost cells. The numbers inside a
vector are read only after a test has failed, to find the callback that is at fault.
"""

import math
from typing import NoReturn

import numpy as np

from pybraid._braid import arrays, vector_contents
from pybraid._braid.callback_tester import CallbackTester

COEFFICIENTS = [(1.0, -1.0), (2.0, 0.0), (0.0, -3.0), (0.5, -2.0)]


def check_clone(tester: CallbackTester) -> None:
    """This test comes first, since a solve clones even the result of `init`."""
    app = tester.app
    first = tester.run("init", app.init, tester.t)
    u = tester.run("init", tester.callbacks.vectors.converted, "init", first)
    copies = [tester.run("clone", app.clone, u) for _ in range(2)]
    tester.require(all(copy is not None for copy in copies), "clone", "it returns None")
    shared = len({arrays.identity(each) for each in (u, *copies)}) < 3
    tester.require(not shared or arrays.is_immutable(u), "clone", "it does not make a new vector")
    if tester.on_any_rank(
        not vector_contents.equal(vector_contents.parts(u), vector_contents.parts(copies[0]))
    ):
        # An object may hold a cache that its copies do without.
        norms = {tester.run(tester.norm_name, _norm, tester, each) for each in (u, copies[0])}
        harmless = len(norms) == 1 and not arrays.is_numeric(u)
        tester.require(harmless, "clone", "the copy differs from the original")
    for vector in (first, *copies):
        tester.run("free", app.free, vector)


def _norm(tester: CallbackTester, u: arrays.Vector) -> str:
    return f"{tester.app.spatial_norm(u):.5e}"


def check_algebra(tester: CallbackTester, x: int, y: int) -> None:
    _check_depth(tester, x)
    _check_norm_alone(tester, x)
    _check_multiples(tester, x, y)
    _check_addition(tester, x, y)
    _check_sum_with_itself(tester, x)


def _check_depth(tester: CallbackTester, x: int) -> None:
    """A copy may share a mesh with its original, but nothing that `sum` acts on."""
    vectors, before = tester.callbacks.vectors, tester.parts(x)
    original, copy = (
        vector_contents.parts(vectors[x]),
        vector_contents.parts(vectors[tester.clone(x)]),
    )
    tripled = tester.parts(tester.sum(0, x, 3, x))
    shared = vector_contents.alike(before, copy, tripled) and any(
        np.shares_memory(mine, theirs) and not np.array_equal(old, new)
        for mine, theirs, old, new in zip(original, copy, before, tripled, strict=True)
    )
    tester.require(
        not (shared and tester.overridden("clone")),
        "clone",
        "the copy shares its data with the original",
    )


def _check_norm_alone(tester: CallbackTester, x: int) -> None:
    name, norm = tester.norm_name, tester.norm(x)
    if not math.isfinite(norm):
        sound = not tester.on_any_rank(not all(np.isfinite(part).all() for part in tester.parts(x)))
        tester.reject(name if sound else "init", f"the norm of the first vector is {norm}")
    _require_same_on_all_ranks(tester, name, norm, tester.rounding(x) * norm)
    repeats = abs(tester.norm(x) - norm) <= tester.rounding(x) * norm
    tester.require(repeats, name, "it changes its argument, or is not repeatable")


def _require_same_on_all_ranks(tester: CallbackTester, name: str, value: float, tol: float) -> None:
    agree = np.ptp(tester.space.all_gather(value)) <= tol
    tester.require(agree, name, "its value differs between the ranks of comm_x: reduce over them")


def _check_multiples(tester: CallbackTester, x: int, y: int) -> None:
    size_x, size_y = tester.norm(x), tester.norm(y)
    tol = tester.rounding(x) * (size_x + size_y)
    for alpha, beta in COEFFICIENTS:
        other, law = (x, "x") if alpha and beta else (y, "y")
        expected = abs(alpha + beta) * (size_x if alpha else size_y)
        total, argument = tester.sum_and_argument(alpha, x, beta, other)
        norm = tester.norm(total)
        if tester.on_any_rank(not abs(norm - expected) <= tol):
            fault = f"the norm of {alpha:g} x + {beta:g} {law} is {norm:g}, not {expected:g}"
            _reject_algebra(tester, x, y, fault)
        if tester.on_any_rank(not abs(tester.norm(argument) - size_x) <= tol):
            _reject_algebra(tester, x, y, "x changes when alpha x + beta y is formed")


def _check_addition(tester: CallbackTester, x: int, y: int) -> None:
    bound, tol = tester.norm(x) + tester.norm(y), tester.rounding(x)
    total = tester.sum(1, x, 1, y)
    if tester.on_any_rank(not tester.norm(total) <= bound * (1 + tol)):
        _reject_algebra(tester, x, y, "the norm of x + y exceeds the sum of their norms")
    if tester.on_any_rank(not tester.distance(tester.sum(-1, y, 1, total), x) <= bound * tol):
        _reject_algebra(tester, x, y, "(x + y) - y is not x")


def _check_sum_with_itself(tester: CallbackTester, x: int) -> None:
    for alpha, beta in COEFFICIENTS:
        both = tester.clone(x)
        tester.run("sum", tester.callbacks.sum, alpha, both, beta, both)
        error = tester.distance(both, tester.sum(alpha, x, beta, x))
        if tester.on_any_rank(not error <= tester.rounding(x) * tester.norm(x)):
            _rule_out_clone(tester, x)
            tester.reject("sum", f"{alpha:g} x + {beta:g} y comes out differently if x is y")


def _reject_algebra(tester: CallbackTester, x: int, y: int, fault: str) -> NoReturn:
    candidates = tester.overridden("clone", "sum", tester.norm_name) or [
        "the arithmetic of the vector type"
    ]
    if tester.on_any_rank(not tester.parts(x)):
        tester.reject(" or ".join(candidates), fault)
    _rule_out_clone(tester, x)
    others = y, tester.sum(1, x, 1, y)  # y may be x
    sums = [_sum_is_correct(tester, a, x, b, other) for a, b in COEFFICIENTS for other in others]
    tester.reject("sum" if tester.on_any_rank(not all(sums)) else tester.norm_name, fault)


def _rule_out_clone(tester: CallbackTester, x: int) -> None:
    copied = vector_contents.equal(tester.parts(x), tester.parts(tester.clone(x)))
    tester.require(
        copied or not tester.overridden("clone"), "clone", "the copy differs from the original"
    )


def _sum_is_correct(tester: CallbackTester, alpha: float, x: int, beta: float, y: int) -> bool:
    total, argument = map(tester.parts, tester.sum_and_argument(alpha, x, beta, y))
    given, tol = tester.parts(x), tester.rounding(x)
    kept = vector_contents.equal(argument, given)
    return kept and vector_contents.is_combination(total, alpha, given, beta, tester.parts(y), tol)


def check_inner_prod(tester: CallbackTester, x: int, y: int) -> None:
    name, product = "inner_prod", tester.inner_prod
    xx, yy, xy = product(x, x), product(y, y), product(x, y)
    tol = 10 * tester.rounding(x) * (abs(xx) + abs(yy))
    tester.require(xx > 0 and yy > 0, name, f"<x, x> is {min(xx, yy):g}, which is not positive")
    _require_same_on_all_ranks(tester, name, xy, tol)
    tester.require(abs(product(y, x) - xy) <= tol, name, "<x, y> is not <y, x>")
    linear = abs(product(tester.sum(2, x, -3, y), y) - (2 * xy - 3 * yy)) <= tol
    tester.require(linear, name, "<2 x - 3 y, y> is not 2 <x, y> - 3 <y, y>")


def check_messages(tester: CallbackTester, vectors: list[int]) -> None:
    callbacks, status = tester.callbacks, tester.status()
    packed = [tester.run("buf_pack", callbacks.packed, u, status) for u in vectors]
    buffer_size = tester.run("buf_size", callbacks.measure_buffer_size, tester.t)
    longest = max(map(len, packed))
    tester.require(
        longest <= buffer_size, "buf_size", f"a vector takes {longest} bytes, not {buffer_size}"
    )
    for u, message in zip(vectors, packed, strict=True):
        received = tester.new("buf_unpack", callbacks.buf_unpack, bytearray(message), status)
        if not _arrives_intact(tester, u, received):
            tester.reject(
                _faulty_buffer_callback(tester, u, message, received), "a vector changes on its way"
            )


def _arrives_intact(tester: CallbackTester, sent: int, received: int) -> bool:
    vectors = tester.callbacks.vectors
    reshaped = arrays.is_numeric(vectors[sent]) and not vector_contents.alike(
        tester.parts(sent), tester.parts(received)
    )
    if tester.on_any_rank(reshaped or isinstance(vectors[received], bytes | bytearray)):
        return False
    try:
        error = tester.distance(sent, received)
    except ValueError:  # from callbacks that have passed, so the fault is in their argument
        return False
    return not tester.on_any_rank(not error <= tester.rounding(sent) * tester.norm(sent))


def _faulty_buffer_callback(
    tester: CallbackTester, sent: int, message: bytes, received: int
) -> str:
    candidates = tester.overridden("buf_pack", "buf_unpack")
    if len(candidates) == 1:
        return candidates[0]
    data = [part.tobytes() for part in tester.parts(sent)]
    if not tester.on_any_rank(not data or not all(part in message for part in data)):
        return "buf_unpack"
    again = tester.run("buf_unpack", tester.callbacks.packed, received, tester.status())
    return "buf_pack or buf_unpack" if tester.on_any_rank(again != message) else "buf_pack"


def first_dependent(tester: CallbackTester, vectors: list[int]) -> int | None:
    """The index of the first vector that lies in the span of those before it."""
    units: list[int] = []
    for index, vector in enumerate(vectors):
        rest = vector
        for unit in units:
            rest = tester.sum(-tester.inner_prod(rest, unit), unit, 1, rest)
        square = tester.inner_prod(rest, rest)
        if tester.on_any_rank(
            not square > 100 * tester.precision(rest) * tester.inner_prod(vector, vector)
        ):
            return index
        units.append(tester.sum(0, rest, 1 / math.sqrt(square), rest))
    return None

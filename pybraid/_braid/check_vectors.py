"""The laws of the vector operations.

They are tested through the app's own norm, which may ignore such things as ghost cells. Only when
one fails does a look inside the vectors decide which callback has broken it.
"""

import math
from typing import NoReturn

import numpy as np

from pybraid._braid import anatomy, arrays
from pybraid._braid.bench import Bench

COEFFICIENTS = [(1.0, -1.0), (2.0, 0.0), (0.0, -3.0), (0.5, -2.0)]


def check_clone(bench: Bench) -> None:
    """First of all, since a solve clones even the result of `init`."""
    app = bench.app
    first = bench.run("init", app.init, bench.t)
    u = bench.run("init", bench.callbacks.vectors.converted, "init", first)
    copies = [bench.run("clone", app.clone, u) for _ in range(2)]
    bench.require(all(copy is not None for copy in copies), "clone", "it returns None")
    shared = len({arrays.identity(each) for each in (u, *copies)}) < 3
    bench.require(not shared or arrays.is_immutable(u), "clone", "it does not make a new vector")
    if bench.anywhere(not anatomy.equal(anatomy.parts(u), anatomy.parts(copies[0]))):
        # An object may hold a cache that its copies do without.
        norms = {bench.run(bench.norm_name, _norm, bench, each) for each in (u, copies[0])}
        harmless = len(norms) == 1 and not arrays.is_numeric(u)
        bench.require(harmless, "clone", "the copy differs from the original")
    for vector in (first, *copies):
        bench.run("free", app.free, vector)


def _norm(bench: Bench, u: arrays.Vector) -> str:
    return f"{bench.app.spatial_norm(u):.5e}"


def check_algebra(bench: Bench, x: int, y: int) -> None:
    _check_depth(bench, x)
    _check_norm_alone(bench, x)
    _check_multiples(bench, x, y)
    _check_addition(bench, x, y)
    _check_sum_with_itself(bench, x)


def _check_depth(bench: Bench, x: int) -> None:
    """A copy may share a mesh with its original, but nothing that `sum` acts on."""
    vectors, before = bench.callbacks.vectors, bench.parts(x)
    original, copy = anatomy.parts(vectors[x]), anatomy.parts(vectors[bench.clone(x)])
    tripled = bench.parts(bench.sum(0, x, 3, x))
    shared = anatomy.alike(before, copy, tripled) and any(
        np.shares_memory(mine, theirs) and not np.array_equal(old, new)
        for mine, theirs, old, new in zip(original, copy, before, tripled, strict=True)
    )
    bench.require(
        not (shared and bench.own("clone")), "clone", "the copy shares its data with the original"
    )


def _check_norm_alone(bench: Bench, x: int) -> None:
    name, norm = bench.norm_name, bench.norm(x)
    if not math.isfinite(norm):
        sound = not bench.anywhere(not all(np.isfinite(part).all() for part in bench.parts(x)))
        bench.blame(name if sound else "init", f"the norm of the first vector is {norm}")
    _require_same_on_all_ranks(bench, name, norm, bench.rounding(x) * norm)
    repeats = abs(bench.norm(x) - norm) <= bench.rounding(x) * norm
    bench.require(repeats, name, "it changes its argument, or is not repeatable")


def _require_same_on_all_ranks(bench: Bench, name: str, value: float, tol: float) -> None:
    agree = np.ptp(bench.space.all_gather(value)) <= tol
    bench.require(agree, name, "its value differs between the ranks of comm_x: reduce over them")


def _check_multiples(bench: Bench, x: int, y: int) -> None:
    size_x, size_y = bench.norm(x), bench.norm(y)
    tol = bench.rounding(x) * (size_x + size_y)
    for alpha, beta in COEFFICIENTS:
        other, law = (x, "x") if alpha and beta else (y, "y")
        expected = abs(alpha + beta) * (size_x if alpha else size_y)
        total, argument = bench.sum_and_argument(alpha, x, beta, other)
        norm = bench.norm(total)
        if bench.anywhere(not abs(norm - expected) <= tol):
            fault = f"the norm of {alpha:g} x + {beta:g} {law} is {norm:g}, not {expected:g}"
            _blame_algebra(bench, x, y, fault)
        if bench.anywhere(not abs(bench.norm(argument) - size_x) <= tol):
            _blame_algebra(bench, x, y, "x changes when alpha x + beta y is formed")


def _check_addition(bench: Bench, x: int, y: int) -> None:
    bound, tol = bench.norm(x) + bench.norm(y), bench.rounding(x)
    total = bench.sum(1, x, 1, y)
    if bench.anywhere(not bench.norm(total) <= bound * (1 + tol)):
        _blame_algebra(bench, x, y, "the norm of x + y exceeds the sum of their norms")
    if bench.anywhere(not bench.distance(bench.sum(-1, y, 1, total), x) <= bound * tol):
        _blame_algebra(bench, x, y, "(x + y) - y is not x")


def _check_sum_with_itself(bench: Bench, x: int) -> None:
    for alpha, beta in COEFFICIENTS:
        both = bench.clone(x)
        bench.run("sum", bench.callbacks.sum, alpha, both, beta, both)
        error = bench.distance(both, bench.sum(alpha, x, beta, x))
        if bench.anywhere(not error <= bench.rounding(x) * bench.norm(x)):
            _rule_out_clone(bench, x)
            bench.blame("sum", f"{alpha:g} x + {beta:g} y comes out differently if x is y")


def _blame_algebra(bench: Bench, x: int, y: int, fault: str) -> NoReturn:
    suspects = bench.own("clone", "sum", bench.norm_name) or ["the arithmetic of the vector type"]
    if bench.anywhere(not bench.parts(x)):
        bench.blame(" or ".join(suspects), fault)
    _rule_out_clone(bench, x)
    others = y, bench.sum(1, x, 1, y)  # y may be x
    sums = [_sums_rightly(bench, a, x, b, other) for a, b in COEFFICIENTS for other in others]
    bench.blame("sum" if bench.anywhere(not all(sums)) else bench.norm_name, fault)


def _rule_out_clone(bench: Bench, x: int) -> None:
    copied = anatomy.equal(bench.parts(x), bench.parts(bench.clone(x)))
    bench.require(copied or not bench.own("clone"), "clone", "the copy differs from the original")


def _sums_rightly(bench: Bench, alpha: float, x: int, beta: float, y: int) -> bool:
    total, argument = map(bench.parts, bench.sum_and_argument(alpha, x, beta, y))
    given, tol = bench.parts(x), bench.rounding(x)
    kept = anatomy.equal(argument, given)
    return kept and anatomy.is_combination(total, alpha, given, beta, bench.parts(y), tol)


def check_inner_prod(bench: Bench, x: int, y: int) -> None:
    name, product = "inner_prod", bench.inner_prod
    xx, yy, xy = product(x, x), product(y, y), product(x, y)
    tol = 10 * bench.rounding(x) * (abs(xx) + abs(yy))
    bench.require(xx > 0 and yy > 0, name, f"<x, x> is {min(xx, yy):g}, which is not positive")
    _require_same_on_all_ranks(bench, name, xy, tol)
    bench.require(abs(product(y, x) - xy) <= tol, name, "<x, y> is not <y, x>")
    linear = abs(product(bench.sum(2, x, -3, y), y) - (2 * xy - 3 * yy)) <= tol
    bench.require(linear, name, "<2 x - 3 y, y> is not 2 <x, y> - 3 <y, y>")


def check_messages(bench: Bench, vectors: list[int]) -> None:
    callbacks, trial = bench.callbacks, bench.trial()
    packed = [bench.run("buf_pack", callbacks.packed, u, trial) for u in vectors]
    room = bench.run("buf_size", callbacks.measure_room, bench.t)
    longest = max(map(len, packed))
    bench.require(longest <= room, "buf_size", f"a vector takes {longest} bytes, not {room}")
    for u, message in zip(vectors, packed, strict=True):
        received = bench.new("buf_unpack", callbacks.buf_unpack, bytearray(message), trial)
        if not _arrives_intact(bench, u, received):
            bench.blame(_spoiler(bench, u, message, received), "a vector changes on its way")


def _arrives_intact(bench: Bench, sent: int, received: int) -> bool:
    vectors = bench.callbacks.vectors
    reshaped = arrays.is_numeric(vectors[sent]) and not anatomy.alike(
        bench.parts(sent), bench.parts(received)
    )
    if bench.anywhere(reshaped or isinstance(vectors[received], bytes | bytearray)):
        return False
    try:
        error = bench.distance(sent, received)
    except ValueError:  # from callbacks that have passed, so the fault is in their argument
        return False
    return not bench.anywhere(not error <= bench.rounding(sent) * bench.norm(sent))


def _spoiler(bench: Bench, sent: int, message: bytes, received: int) -> str:
    suspects = bench.own("buf_pack", "buf_unpack")
    if len(suspects) == 1:
        return suspects[0]
    data = [part.tobytes() for part in bench.parts(sent)]
    if not bench.anywhere(not data or not all(part in message for part in data)):
        return "buf_unpack"
    again = bench.run("buf_unpack", bench.callbacks.packed, received, bench.trial())
    return "buf_pack or buf_unpack" if bench.anywhere(again != message) else "buf_pack"


def first_dependent(bench: Bench, vectors: list[int]) -> int | None:
    """The index of the first vector that lies in the span of those before it."""
    units: list[int] = []
    for index, vector in enumerate(vectors):
        rest = vector
        for unit in units:
            rest = bench.sum(-bench.inner_prod(rest, unit), unit, 1, rest)
        square = bench.inner_prod(rest, rest)
        if bench.anywhere(
            not square > 100 * bench.precision(rest) * bench.inner_prod(vector, vector)
        ):
            return index
        units.append(bench.sum(0, rest, 1 / math.sqrt(square), rest))
    return None

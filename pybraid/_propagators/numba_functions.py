# mypy: allow-untyped-calls, allow-untyped-decorators
"""A Numba function, f(t, y, *args), behind a C signature.

The arguments travel through the data pointer, so that new values need no new compilation.
"""

import math
import weakref
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target
from numba.extending import intrinsic, overload

from pybraid._model.types import Array
from pybraid._propagators.compiled import Native
from pybraid._propagators.roles import Role

__all__ = ["DOUBLES", "NumbaError", "evaluator", "inline_calls", "jitted"]

DOUBLES = types.CPointer(types.float64)
REAL = (types.Float, types.Integer)
RAISED, WRONG_SIZE = 1, 2


def jitted(role: Role, function: Any, args: tuple[Any, ...], t: float, y: Array) -> Native:
    def call_checked(t: float, *vectors: Array) -> Array:
        return role.checked(function(t, *vectors, *args))

    def raise_cause(code: int, t: float, *vectors: Array) -> None:
        call_checked(t, *vectors)
        raise RuntimeError(f"{role.name} failed at t = {t:g}, but not when called there again")

    call_checked(t, *(y.copy()[()] for _ in range(1 + role.has_direction)))
    kind = numba.typeof(args)
    wrapper = _wrap(function, role.shape, math.prod(role.result_shape), role.has_direction, kind)
    box = _box(args, kind)
    return Native(wrapper.address, box.ctypes.data, True, raise_cause, (wrapper, box))


@lru_cache(maxsize=64)
def evaluator(
    function: Any, shape: tuple[int, ...], size: int, has_direction: bool, kind: Any
) -> Any:
    """evaluate(t, pointers, out, data) returns 0 or WRONG_SIZE; it may raise."""
    view, load = _viewer(shape, has_direction), _loader(kind)

    @numba.njit
    def evaluate(t: float, pointers: Any, out: Any, data: Any) -> Any:
        code = _store(function(*((t,) + view(*pointers) + load(data))), out, size)  # noqa: RUF005
        _inline_earlier_calls()
        return code

    return evaluate


def inline_calls(function: Any) -> None:
    """Have LLVM inline every Numba function that this LLVM function calls so far, however long."""
    for block in function.blocks:
        for call in block.instructions:
            if isinstance(call, ir.CallInstr) and call.callee.name.startswith("_Z"):
                call.attributes.discard("noinline")
                call.attributes.add("alwaysinline")


@intrinsic
def _inline_earlier_calls(typing_context: Any) -> Any:
    return types.void(), lambda context, builder, *_: inline_calls(builder.function)


@lru_cache(maxsize=64)
def _wrap(function: Any, shape: tuple[int, ...], size: int, has_direction: bool, kind: Any) -> Any:
    evaluate = evaluator(function, shape, size, has_direction, kind)

    @numba.njit
    def guarded(t: float, pointers: Any, out: Any, data: Any) -> Any:
        try:
            return evaluate(t, pointers, out, data)
        except Exception:
            return RAISED

    signature = types.int32(types.float64, *[DOUBLES] * (2 + has_direction), types.voidptr)
    if has_direction:
        return numba.cfunc(signature)(lambda t, y, v, out, data: guarded(t, (y, v), out, data))
    return numba.cfunc(signature)(lambda t, y, out, data: guarded(t, (y,), out, data))


@lru_cache(maxsize=64)
def _viewer(shape: tuple[int, ...], both: bool) -> Any:
    """From one pointer or two to a tuple of states."""
    one = numba.njit((lambda y: numba.carray(y, shape)) if shape else (lambda y: y[0]))
    return numba.njit((lambda y, v: (one(y), one(v))) if both else (lambda y: (one(y),)))


@numba.njit
def _store(result: Any, out: Any, size: int) -> int:
    values = _entries(result)
    if len(values) != size:
        return WRONG_SIZE
    for i in range(size):
        out[i] = values[i]
    return 0


def _entries(result: Any) -> Any:
    return np.asarray(result).ravel()


@overload(_entries, strict=False)
def _entries_for_type(result: Any) -> Any:
    """What is flat already needs no new array."""
    if isinstance(result, REAL):
        return lambda result: _as_doubles((result,))
    if isinstance(result, types.Tuple | types.UniTuple) and all(
        isinstance(e, REAL) for e in result
    ):
        return lambda result: _as_doubles(result)
    if isinstance(result, types.Array) and result.ndim == 1:
        return lambda result: result
    return lambda result: np.asarray(result).ravel()


@intrinsic
def _as_doubles(typing_context: Any, numbers: Any) -> Any:
    doubles = types.UniTuple(types.float64, len(numbers))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], numbers, doubles)

    return doubles(numbers), generate


def _box(args: tuple[Any, ...], kind: Any) -> Array:
    """Memory with Numba's own form of the arguments, which it holds until it is collected."""
    context = cpu_target.target_context
    box = np.zeros(context.get_abi_sizeof(context.get_value_type(kind)) // 8 + 1)
    if args:
        _fill(box.ctypes.data, args)
        weakref.finalize(box, _release, box.ctypes.data, args).atexit = False
    return box


def _slot(context: Any, builder: Any, address: Any, kind: Any) -> Any:
    return builder.inttoptr(address, context.get_value_type(kind).as_pointer())


@lru_cache(maxsize=64)
def _loader(kind: Any) -> Any:
    @intrinsic
    def load(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = builder.bitcast(values[0], context.get_value_type(kind).as_pointer())
            args = _without_owners(context, builder, kind, builder.load(pointer))
            context.nrt.incref(builder, kind, args)
            return args

        return kind(types.voidptr), generate

    return load


def _without_owners(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The box owns the arrays. Counting references to them is slow, and prevents vectorisation."""
    if isinstance(kind, types.Array):
        field = context.data_model_manager[kind].get_field_position("meminfo")
        return builder.insert_value(value, value.type.elements[field](None), field)
    for i, part in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        entry = _without_owners(context, builder, part, builder.extract_value(value, i))
        value = builder.insert_value(value, entry, i)
    return value


@intrinsic
def _write(typing_context: Any, address: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        context.nrt.incref(builder, kind, values[1])
        builder.store(values[1], _slot(context, builder, values[0], kind))

    return types.void(types.uintp, kind), generate


@intrinsic
def _erase(typing_context: Any, address: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        context.nrt.decref(builder, kind, builder.load(_slot(context, builder, values[0], kind)))

    return types.void(types.uintp, kind), generate


_fill = numba.njit(lambda address, args: _write(address, args))
_release = numba.njit(lambda address, args: _erase(address, args))

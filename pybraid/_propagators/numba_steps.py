# mypy: allow-untyped-calls, allow-untyped-decorators
"""A Numba right-hand side, inlined into an explicit step of many columns, which LLVM vectorises.

The result is an InlinedStep of kernels/equation.h. It sums as kernels/batch_explicit.h does, so
that a state takes the same step there and here.
"""

import dis
import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import NumbaError
from numba.extending import intrinsic

from pybraid._methods.schedule import Schedule
from pybraid._model.types import Array
from pybraid._native.propagators import (
    INLINED_PITCH,
    Callback,
    CompiledCallback,
    InlinableCallback,
    instruction_set,
)
from pybraid._propagators.numba_functions import DOUBLES, evaluator, inline_calls, jitted
from pybraid._propagators.roles import Role

LARGEST_INLINED_STATE = 16  # the stages of a larger one do not fit in registers anyway
SIGNATURE = types.int32(types.int32, *[DOUBLES] * 8, types.voidptr)
ARITHMETIC = {"fadd", "fsub", "fmul", "fneg", "load", "store", "getelementptr", "ret"}
ARITHMETIC |= {"insertelement", "extractelement", "shufflevector"}
VECTOR_INTRINSICS = {"fabs", "sqrt", "fma", "fmuladd", "copysign", "floor", "ceil", "trunc", "rint"}
VECTOR_INTRINSICS |= {"minnum", "maxnum", "minimum", "maximum", "smin", "smax", "abs", "vector"}
VECTOR_INTRINSICS |= {"lifetime", "assume", "experimental", "memcpy", "memset"}  # these vanish
EVALUATE_ARGUMENTS = (types.float64, types.UniTuple(DOUBLES, 1), DOUBLES, types.voidptr)
DOUBLE, INDEX = ir.DoubleType(), ir.IntType(64)


class Pattern(NamedTuple):
    """What the code takes from a tableau. The numbers are its arguments, since θ changes them."""

    terms: tuple[tuple[int, ...], ...]  # the entries that are not 0: in each row of a, and in b
    at_end: tuple[bool, ...]  # c = 1
    fused: bool  # whether the kernels have fused multiply-adds


def numba_callback(
    role: Role, function: Any, args: tuple[Any, ...], t: float, y: Array
) -> Callback:
    native = jitted(role, function, args, t, y)
    is_rhs = not (role.is_matrix or role.has_direction)
    if is_rhs and y.size <= LARGEST_INLINED_STATE and _is_flat(function(t, y.copy()[()], *args)):
        evaluate = evaluator(function, role.shape, y.size, False, numba.typeof(args))
        evaluate.compile(EVALUATE_ARGUMENTS)
        rhs = evaluate.overloads[EVALUATE_ARGUMENTS]
        if _can_be_vectorised(rhs):
            compiler = partial(_compile_step, evaluate, y.size)
            return InlinableCallback(role, native, compiler, _uses_time(function))
    return CompiledCallback(role, native)


def _is_flat(result: object) -> bool:
    return isinstance(result, tuple | float | int)


def _instructions(rhs: Any) -> list[Any]:
    code = rhs.library.get_function(rhs.fndesc.llvm_func_name)
    return [instruction for block in code.blocks for instruction in block.instructions]


def _can_be_vectorised(rhs: Any) -> bool:
    """Not if it calls anything that has no vector instruction, such as sin or an allocation."""
    callees = [list(call.operands)[-1].name for call in _instructions(rhs) if call.opcode == "call"]
    return all(
        name.startswith("llvm.") and name.split(".")[1] in VECTOR_INTRINSICS for name in callees
    )


def _is_polynomial(rhs: Any) -> bool:
    """Such a function cannot tell that it has met a state that is not finite, and passes it on."""
    return all(instruction.opcode in ARITHMETIC for instruction in _instructions(rhs))


def _uses_time(function: Any) -> bool:
    code = function.py_func.__code__
    if code.co_argcount == 0:
        return True
    operands = [instruction.argval for instruction in dis.get_instructions(code)]
    return any(code.co_varnames[0] in (x if isinstance(x, tuple) else (x,)) for x in operands)


def _compile_step(evaluate: Any, size: int, method: Schedule) -> tuple[int, object]:
    """The address of the step, or 0 if Numba cannot compile it; and what owns that address."""
    terms = tuple(tuple(map(int, row.nonzero()[0])) for row in (*method.a, method.b))
    fused = instruction_set() != "portable"
    pattern = Pattern(terms, tuple(map(bool, method.c == 1)), fused)
    try:
        step = _compiled_step(evaluate, size, pattern)
    except NumbaError:
        return 0, None
    return step.address, step


@lru_cache(maxsize=64)
def _compiled_step(evaluate: Any, size: int, pattern: Pattern) -> Any:
    rhs = evaluate.overloads[EVALUATE_ARGUMENTS]

    @intrinsic
    def run(typing_context: Any, count: Any, arrays: Any, args: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointers = cgutils.unpack_tuple(builder, values[1])
            writer = StepWriter(context, builder, rhs, values[2], size, pattern, *pointers)
            return writer.write_loop(values[0])

        return types.int32(count, arrays, args), generate

    def step(count, t, t_end, h, y, out, a, b, c, data):  # type: ignore[no-untyped-def]
        return run(count, (t, t_end, h, y, out, a, b, c), data)

    return numba.cfunc(SIGNATURE)(step)


@dataclass
class StepWriter:
    """Writes the LLVM code. A column that fails skips the rest of its step; there is no other way
    out of the loop, so that the compiler can turn these branches into masks."""

    context: Any
    builder: Any
    rhs: Any
    args: Any
    size: int
    pattern: Pattern
    t: Any
    t_end: Any
    h: Any
    y: Any
    out: Any
    a: Any
    b: Any
    c: Any

    def write_loop(self, count: Any) -> Any:
        builder, stages = self.builder, len(self.pattern.at_end)
        self.context.add_linking_libs([self.rhs.library])
        # No array overlaps `out`, the only one that is written.
        self.context.call_conv.get_arguments(builder.function)[5].add_attribute("noalias")
        weights = [
            {j: self._load(row, first + j) for j in terms}
            for s, terms in enumerate(self.pattern.terms)
            for row, first in [(self.a, s * stages) if s < stages else (self.b, 0)]
        ]
        nodes = [self._load(self.c, s) for s in range(stages)]
        failed = cgutils.alloca_once_value(builder, INDEX(0))
        with cgutils.for_range(builder, builder.sext(count, INDEX)) as loop:
            end = self._write_step(loop.index, weights, nodes)
            for i, entry in enumerate(end):
                builder.store(entry, self._entry(self.out, i, loop.index))
            fault = builder.bitcast(self._zero_if_finite(end), INDEX)
            builder.store(builder.or_(builder.load(failed), fault), failed)
        inline_calls(builder.function)
        return builder.zext(cgutils.is_not_null(builder, builder.load(failed)), ir.IntType(32))

    def _write_step(self, column: Any, weights: list[dict[int, Any]], nodes: list[Any]) -> Any:
        builder = self.builder
        t, t_end, h, *u = [
            builder.load(self._entry(array, i, column))
            for array, rows in [(self.t, 1), (self.t_end, 1), (self.h, 1), (self.y, self.size)]
            for i in range(rows)
        ]
        end = [cgutils.alloca_once_value(builder, DOUBLE(math.nan)) for _ in u]
        done, slopes = builder.append_basic_block("done"), []  # type: Any, list[Any]
        for row, c, at_end in zip(weights, nodes, self.pattern.at_end, strict=False):
            state = self._sum(u, h, row, slopes) if row else u
            if row and not _is_polynomial(self.rhs):
                zero = self._zero_if_finite(state)
                self._go_on_if(builder.fcmp_ordered("ord", zero, zero), done)
            slopes.append(self._call(t_end if at_end else self._add_product(t, c, h), state, done))
        for entry, slot in zip(self._sum(u, h, weights[-1], slopes), end, strict=True):
            builder.store(entry, slot)
        builder.branch(done)
        builder.position_at_end(done)
        return [builder.load(slot) for slot in end]

    def _call(self, t: Any, state: list[Any], done: Any) -> list[Any]:
        builder = self.builder
        y, out = (cgutils.alloca_once(builder, DOUBLE, self.size) for _ in range(2))
        for i, entry in enumerate(state):
            builder.store(entry, builder.gep(y, [INDEX(i)]))
        status, code = self.context.call_internal_no_propagate(
            builder,
            self.rhs.fndesc,
            self.rhs.signature,
            [t, cgutils.pack_array(builder, [y]), out, self.args],
        )
        self._go_on_if(status.is_ok, done)
        self._go_on_if(cgutils.is_null(builder, code), done)
        return [self._load(out, i) for i in range(self.size)]

    def _sum(self, u: list[Any], h: Any, row: dict[int, Any], slopes: list[Any]) -> list[Any]:
        if len(row) == 1:
            [(stage, weight)] = row.items()
            length = self.builder.fmul(h, weight)
            return [self._add_product(x, length, k) for x, k in zip(u, slopes[stage], strict=True)]
        sums = [DOUBLE(0.0)] * self.size
        for stage, weight in row.items():
            sums = [
                self._add_product(x, weight, k) for x, k in zip(sums, slopes[stage], strict=True)
            ]
        return [self._add_product(start, h, x) for start, x in zip(u, sums, strict=True)]

    def _add_product(self, x: Any, a: Any, b: Any) -> Any:
        if self.pattern.fused:
            return self.builder.fma(a, b, x)
        return self.builder.fadd(x, self.builder.fmul(a, b))

    def _zero_if_finite(self, state: list[Any]) -> Any:
        """A sum that overflows by itself is a false alarm, which only costs a single step."""
        total = state[0]
        for entry in state[1:]:
            total = self.builder.fadd(total, entry)
        return self.builder.fsub(total, total)

    def _go_on_if(self, condition: Any, otherwise: Any) -> None:
        following = self.builder.append_basic_block()
        self.builder.cbranch(condition, following, otherwise)
        self.builder.position_at_end(following)

    def _entry(self, array: Any, row: int, column: Any) -> Any:
        index = self.builder.add(column, INDEX(row * INLINED_PITCH))
        return self.builder.gep(array, [index], inbounds=True)

    def _load(self, array: Any, index: int) -> Any:
        return self.builder.load(self.builder.gep(array, [INDEX(index)]))

"""Digests of the data in `args`, which show whether a resumed run has the same."""

import hashlib
import sys
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np

DEEPEST = 8  # levels of nesting that are followed
PLAIN_RECORDS = ("SimpleNamespace", "Namespace")  # of the standard library's classes


def digests_of(value: Any, name: str = "args", around: tuple[int, ...] = ()) -> dict[str, str]:
    """One for each array, number, text and container in `value`, by a name like `args[0].rho`.

    Equal values have equal digests, whatever their types: 28 and 28.0, or a list and an array.
    """
    if name != "args" and (numbers := _as_numbers(value)) is not None:
        return {name: _digest_of_numbers(numbers)}
    summary, parts = _summary_and_parts(value)
    digests = {name: hashlib.sha256(ascii(summary).encode()).hexdigest()}
    if len(around) < DEEPEST and id(value) not in around:
        for suffix, part in parts.items():
            digests |= digests_of(part, name + suffix, (*around, id(value)))
    return digests


def _as_numbers(value: Any) -> np.ndarray[Any, Any] | None:
    is_list = isinstance(value, Sequence) and not isinstance(value, str | bytes)
    if isinstance(value, Number) or hasattr(type(value), "__array__") or is_list:
        with suppress(Exception):  # a ragged list, or an array that refuses to be converted
            if (array := np.asarray(value)).dtype.kind in "biufc":
                return array
    return None


def _digest_of_numbers(array: np.ndarray[Any, Any]) -> str:
    digest = hashlib.sha256(repr(array.shape).encode())
    for block in _blocks(array, "<c16" if array.dtype.kind == "c" else "<f8"):
        digest.update(block)
    return digest.hexdigest()


def _blocks(array: np.ndarray[Any, Any], dtype: str) -> Iterator[bytes]:
    """In C order, without a copy of the whole."""
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    for block in np.nditer(array, flags, op_dtypes=[dtype], order="C", casting="same_kind"):
        yield np.asarray(block).tobytes()


def _summary_and_parts(value: Any) -> tuple[object, dict[str, Any]]:
    if value is None or isinstance(value, str | bytes | Number):
        return str(value), {}
    if isinstance(value, np.ndarray):  # of objects, texts or records
        return value.shape, {"": value.tolist()}
    if isinstance(value, Mapping):
        return len(value), {f"[{key!r}]": part for key, part in value.items()}
    if isinstance(value, Sequence):
        return len(value), {f"[{index}]": part for index, part in enumerate(value)}
    if isinstance(value, Set):
        return sorted(str(part) for part in value if isinstance(part, str | Number)), {}
    if type(value).__module__.startswith("scipy.sparse") and hasattr(value, "tocsr"):
        matrix = value.tocsr(copy=True)
        matrix.sum_duplicates()
        return matrix.shape, {f".{n}": getattr(matrix, n) for n in ("data", "indices", "indptr")}
    return "an object", {f".{name}": getattr(value, name, None) for name in _data_attributes(value)}


def _data_attributes(value: Any) -> list[str]:
    """The public ones. Functions, modules, files, loggers and the like have none that are data."""
    kind = type(value)
    is_standard = kind.__module__.partition(".")[0] in sys.stdlib_module_names
    if callable(value) or (is_standard and not _is_plain_record(kind)):
        return []
    names = [*getattr(value, "__dict__", ()), *getattr(kind, "__slots__", ())]
    return [name for name in names if not str(name).startswith("_")]


def _is_plain_record(kind: type) -> bool:
    return kind.__name__ in PLAIN_RECORDS or hasattr(kind, "__dataclass_fields__")

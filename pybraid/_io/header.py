"""Which column of a text file is which entry of the state, according to its header."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence

NOT_ENTRIES = {"", "t", "time", "step", "index", "id"}
UNIT = re.compile(r"\s*(?:\[[^]]*[^]\d][^]]*\]|\([^)]*[^)\d][^)]*\))")
NUMBERED = re.compile(r"([^\W\d]+?)[ _.]?[\[(]?(\d{1,9})[])]?")
AT_THE_START = re.compile(r"[_ ]?(?:0|\(0\)|init|initial|start)$")  # x0, y(0), z_init


class Header:
    """The lines above the numbers. A comment can be a header too, as `numpy.savetxt` writes one."""

    def __init__(self, titles: list[str], comments: list[str], first_row: str) -> None:
        bare = [re.sub(r"^\W*[#%!]+(?:.*:)?", "", comment) for comment in comments]
        self._candidates = [_labels(line) for line in [*bare, *titles][::-1]]
        like_data = [title for title in titles if _separator(title) == _separator(first_row)]
        self._laid_out_as_data = [_labels(title) for title in like_data]

    def column_order(self, count: int, size: int, names: Sequence[str]) -> list[int] | None:
        """The column of each entry, among `count`; None if they are to be taken as they come."""
        for labels in self._candidates:
            order = _by_name(labels, names) or _by_number(labels, size)
            if order and len(labels) == count:
                return order
        for labels in self._candidates if count == size > 1 else ():
            if _report_unknown(labels, size, names, labels in self._laid_out_as_data):
                break
        return None


def _separator(line: str) -> str | None:
    return next((mark for mark in ";\t|," if mark in line), None)


def _labels(line: str) -> list[str]:
    line = UNIT.sub("", re.sub(r"^\s*[\[(](.*)[])]\s*$", r"\1", line)).strip()
    labels = line.rstrip(";,|").split(_separator(line))
    return [label.strip(" \t\"'").casefold() for label in labels]


def _by_name(labels: list[str], names: Sequence[str]) -> list[int] | None:
    for spelt in (labels, [AT_THE_START.sub("", label) for label in labels]):
        if names and all(spelt.count(name) == 1 for name in names):
            return [spelt.index(name) for name in names]
    return None


def _by_number(labels: list[str], size: int) -> list[int] | None:
    """Such as x1, x10, x2, ..., counted from 0 or from 1."""
    series = defaultdict(list)
    for column, label in enumerate(labels):
        if found := NUMBERED.fullmatch(label):
            series[found[1]].append((int(found[2]), column))
    if len(series) != 1:
        return None
    numbers, columns = zip(*sorted(*series.values()), strict=True)
    return list(columns) if numbers in (tuple(range(size)), tuple(range(1, size + 1))) else None


def _report_unknown(labels: list[str], size: int, names: Sequence[str], is_like_data: bool) -> bool:
    """Whether these look like the names of columns, though not those of the entries."""
    known = [label for label in labels if label in names or NUMBERED.fullmatch(label)]
    is_header = len(labels) > 1 and 2 * len(known) > len(labels)
    if not is_header and not (len(labels) == size and (is_like_data or known)):
        return False
    shown = ", ".join(labels[:6]) + ", ..." * (len(labels) > 6)
    expected = ", ".join(names) or f"numbered, as in x1 to x{size}"
    text = f"the header names {shown}, but the entries of the state are {expected}"
    if is_header and NOT_ENTRIES & set(labels):
        raise ValueError(f"{text}; a time or an index is not one of them")
    warnings.warn(f"{text}; the values are taken in the order of the file", stacklevel=2)
    return True

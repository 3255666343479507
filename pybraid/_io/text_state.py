"""One row or column of numbers, from text as people and their programs save it.

Text with two plausible readings is refused, by a ValueError that names both and the remedy.
"""

import codecs
import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, NoReturn

from pybraid._io.header import Header


class Excerpt(NamedTuple):
    """A line, or a field of one."""

    line: int
    text: str

    def refuse(self, cause: str) -> NoReturn:
        shown = self.text if len(self.text) <= 40 else self.text[:37] + "..."
        raise ValueError(f"line {self.line}: {shown!r} {cause}")


Rows = list[list[Excerpt]]

# Fortran drops the letter from an exponent of three digits.
NUMBER = re.compile(
    r"(?P<mantissa>[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))"
    r"(?:[edq](?P<exponent>[+-]?\d+)|(?P<bare>[+-][1-3]\d\d))?",
    re.ASCII | re.IGNORECASE,
)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[,.'\u2019_ ]\d{3})+(?:[.,]\d*)?")
FAILED_CELL = r"#(?:N/A|NV\b|DIV/0!|VALUE!|NUM!|REF!|NAME\?)"  # a spreadsheet's, and no comment
MISSING = re.compile(
    rf"[+-]?(?:nan|inf|infinity|∞|na|n/a|null|none|missing|1\.#\w+)|{FAILED_CELL}", re.IGNORECASE
)
QUOTED = r""""[^"]*"|(?<!\d)'[^']*'"""
THOUSANDS = "seems to have a thousands separator; save the numbers without"
NOT_A_TABLE = "give one row or one column, not a table"
REMEDY = "write decimal points, or semicolons after the numbers"


def parse_state(content: bytes, size: int, names: Sequence[str] = ()) -> list[float]:
    text = _decode(content)
    _check_long_text(text, size)
    lines, separator = _declared_separator(_lines(text))
    titles, lines = _split_titles(lines)
    if OPENING.match(lines[0].text):
        rows = _bracketed_rows(lines, size)
    else:
        rows = _plain_rows(lines, separator, titles, size)
    values = [_value(field) for row in rows for field in row]
    _check_shape(rows, values)
    _check_decimal_marks([field for row in rows for field in row])
    _check_titles(titles, len(rows[0]))
    comments = [line for line in text.splitlines()[: lines[0].line - 1] if COMMENT.match(line)]
    header = Header([title.text for title in titles], comments, lines[0].text)
    order = header.column_order(len(values), size, names)
    if order is None and len(values) != size:
        raise ValueError(_wrong_count(values, size, titles))
    return values if order is None else [values[column] for column in order]


# Long files, which take seconds to parse

LONG_TEXT, BLOCK = 2**17, 2**20  # characters
SPARE_NUMBERS = 1000  # in titles, and in columns beside the state
COLUMNS = re.compile(r"[\d.][\s;|]+[-+.]*\d|\.\d*(?:[edED][-+]?\d+)?,\s*[-+.]*\d|\d,.*\d,.*\d")


def _check_long_text(text: str, size: int) -> None:
    """Refuse a table, or far too many numbers, without parsing them."""
    if len(text) < LONG_TEXT:
        return
    count = max(text.count("\n"), text.count("\r"))
    middle = text[len(text) // 2 : len(text) // 2 + BLOCK].splitlines()[1:-1][:100]
    rows = [row for line in middle if (row := COMMENT.sub("", line).strip())]
    has_brackets = re.search(r"[\])}]['; \s]*(?:dtype.*|shape.*)?\s*\Z", text[-200:])
    if not has_brackets and count > 100 and len(rows) > 1 and all(map(COLUMNS.search, rows)):
        raise ValueError(f"the file has {count} lines with several columns; {NOT_A_TABLE}")
    found = 0
    for start in range(0, len(text), BLOCK):
        found += len(re.findall(r"(?:\A|[\s,;|])[-+.\[(\"']*\d", _without_comments(text, start)))
        if found > 2 * size + SPARE_NUMBERS:  # a decimal comma makes two of a number
            raise ValueError(
                f"the file has {count or 1} lines, and far more than the {size} numbers of a state"
            )


def _without_comments(text: str, start: int) -> str:
    block = text[start : start + BLOCK].replace("\r", "\n")
    return re.sub(r"[#!%].*", "", block)


# From bytes to the lines that matter

LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2013", "-")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
    | {"\u2026": "..."}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
COMMENT = re.compile(rf"^\s*(?:[%!]|```).*|(?<!\S)(?!{FAILED_CELL})(?:[#!]|%\s*[^\W\d]).*")


def _decode(content: bytes) -> str:
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError("the file is neither .npy, HDF5 nor intact text") from None
        # Code pages agree on digits, so a wrong guess garbles only words.
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise ValueError("the file is binary, but neither .npy nor HDF5")
    return text.translate(LOOKALIKES)


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = content[::2].count(0), content[1::2].count(0)
    return "utf-8" if even == odd else "utf-16-be" if even > odd else "utf-16-le"


def _lines(text: str) -> list[Excerpt]:
    lines = []
    for number, raw in enumerate(text.splitlines(), 1):
        line = COMMENT.sub("", raw)
        if found := re.search(r"(?<![\w.,+-])[+-]?\d{1,3}[\xa0\u2009\u202f]\d{3}(?!\d)", line):
            Excerpt(number, found[0]).refuse(THOUSANDS)
        line = re.sub(r"[^\S\t]", " ", line)
        if not re.fullmatch(r'[\s,;]*|""(?:[,;\t]"")+', line):
            lines.append(Excerpt(number, line.strip()))
    return lines


def _declared_separator(lines: list[Excerpt]) -> tuple[list[Excerpt], str | None]:
    """Excel's `sep=;`. A declared tab has been stripped from its line."""
    if lines and (found := re.fullmatch(r'"?sep=([,;|]?)"?[,;]*', lines[0].text, re.IGNORECASE)):
        return lines[1:], found[1] or "\t"
    return lines, None


# Titles and headers

MIXED = "mixes numbers and words; remove the words or, if it is a title, start it with #"


def _split_titles(lines: list[Excerpt]) -> tuple[list[Excerpt], list[Excerpt]]:
    for count, line in enumerate(lines):
        numeric = _numeric_words(line)
        if OPENING.match(line.text) or (numeric and all(numeric)):
            if count and lines[count - 1].text == '""':  # how pandas writes NaN in a column
                count -= 1
            return lines[:count], lines[count:]
        if any(numeric[:1]) or 2 * sum(numeric) > len(numeric):
            line.refuse(MIXED)
    for line in lines:
        if any(_numeric_words(line)):
            line.refuse("mixes numbers and words, and no line has only numbers")
    raise ValueError("the file holds no numbers")


def _numeric_words(line: Excerpt) -> list[bool]:
    """Which words are meant as numbers, though perhaps mistyped."""
    words = re.findall(r"""[^\s,;|"'\[\](){}]+""", line.text)
    mistyped = r"\W*\d.*|\W*[OolI][.\d]*\d(?:[eE].*)?|\.\.\."
    return [bool(re.fullmatch(mistyped, w) or MISSING.fullmatch(w)) for w in words]


def _check_titles(titles: list[Excerpt], width: int) -> None:
    """`Lorenz 96` is a title, unless it could as well be a row of the data."""
    for title in titles:
        numeric = _numeric_words(title)
        if len(numeric) == width == 2 * sum(numeric):
            title.refuse(MIXED)


# From lines to fields


def _plain_rows(
    lines: list[Excerpt], separator: str | None, titles: list[Excerpt], size: int
) -> Rows:
    if separator is None:
        lines = _without_terminators(lines)
        bare = re.sub(QUOTED, "", "\n".join(line.text for line in lines))
        separator = next((mark for mark in ";," if mark in bare), " ")
        if separator == "," and _commas_may_be_inside(lines, size):
            _check_decimal_commas(lines, titles, size)
            separator = " "
    rows = [_fields(line, separator) for line in lines]
    if separator != ";":
        _check_thousands([field for row in rows for field in row])
    return rows


def _without_terminators(lines: list[Excerpt]) -> list[Excerpt]:
    """The semicolon in `1, 2, 3;` separates nothing, but that in `1,5;` marks a decimal comma."""
    cut = [Excerpt(line.line, line.text.rstrip("; \t")) for line in lines]
    return lines if all(NUMBER.fullmatch(line.text) for line in cut) else cut


def _fields(line: Excerpt, separator: str) -> list[Excerpt]:
    text = line.text.rstrip(separator + " \t")
    between = r" *\t *| +" if separator == " " else re.escape(separator)
    cuts = [m for m in re.finditer(f"{QUOTED}|({between})", text) if m[1]]
    spans = zip([0, *(m.end() for m in cuts)], [*(m.start() for m in cuts), None], strict=True)
    fields = [text[start:end].strip() for start, end in spans]
    for left, right in pairwise(fields):
        if separator in ", " and re.fullmatch(r"[+-]?\d+", left) and re.match(r"0\d", right):
            Excerpt(line.line, left + separator + right).refuse(
                "seems to be one number, with a thousands separator or a decimal comma"
            )
    return [Excerpt(line.line, _unquoted(field)) for field in fields]


def _unquoted(text: str) -> str:
    return text[1:-1].strip() if re.fullmatch(QUOTED, text) else text


def _words(lines: list[Excerpt]) -> list[Excerpt]:
    return [Excerpt(line.line, _unquoted(word)) for line in lines for word in line.text.split()]


def _commas_may_be_inside(lines: list[Excerpt], size: int) -> bool:
    """Whether the text also reads as numbers with commas in them, and spaces between."""
    words = [text for word in _words(lines) if (text := word.text.strip(","))]
    return (
        (len(words) > 1 or size == 1)
        and any("," in word for word in words)
        and all(NUMBER.fullmatch(word) or GROUPED.fullmatch(word) for word in words)
    )


def _check_thousands(fields: list[Excerpt]) -> None:
    marked = [field for field in fields if "," in field.text]
    if marked and all(GROUPED.fullmatch(field.text) for field in marked):
        if "." in marked[0].text:
            marked[0].refuse(THOUSANDS)
        marked[0].refuse(
            f"is ambiguous: a decimal comma or a thousands separator? If the first, {REMEDY}"
        )


def _check_decimal_commas(lines: list[Excerpt], titles: list[Excerpt], size: int) -> None:
    """Without semicolons, a comma is a decimal mark only if it can be nothing else."""
    words = _words(lines)
    marked = [word for word in words if "," in word.text.strip(",")]
    _check_thousands(marked)
    wholes = [word.text.split(",")[0] for word in marked]
    indexed = len(marked) == len(words) and _counts_up(wholes) and "\t" not in lines[0].text
    named = bool(titles) and len(lines) > 1 and re.fullmatch(r"[^,]*,\S[^,]*", titles[-1].text)
    loose = any(word.text != word.text.strip(",") for word in words)
    if len(words) != size or indexed or named or loose:
        marked[0].refuse(
            f"is ambiguous: with decimal commas the file has {len(words)} numbers, with commas "
            f"between columns {len(words) + len(marked)}{', half of them an index' * indexed}, "
            f"and the problem needs {size}; give one row or column, and {REMEDY}"
        )
    for line in lines:
        if found := re.search(r"(?<!\S)[+-]?\d{1,3} \d{3}(?!\d)", line.text):
            Excerpt(line.line, found[0]).refuse(THOUSANDS)


def _counts_up(texts: list[str]) -> bool:
    """Whether these are integers in equal steps, as in an index."""
    if not all(re.fullmatch(r"[0-9]{1,9}", text) for text in texts):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(texts)}
    return len(steps) <= 1 and all(step > 0 for step in steps)


# Brackets, as Python, NumPy and MATLAB print them

PREFIX = r"(?:[\w.]+\s*=\s*)?(?:(?:np\.|numpy\.)?array(?=\())?"
OPENING = re.compile(PREFIX + r"""[\[({][\[({\s]*(?:$|["']?[-+.\d]|np\.|nan\b|inf\b)""")
DECORATION = re.compile(
    rf"\A{PREFIX}|\bdtype=[\w.]+|\bshape=\([\d, ]*\)|(?<=[\])}}])'?;?\Z"
    r"|np\.(?:float|int)\d+\(([^()\n]*)\)"
)
INNERMOST = re.compile(r"\[[^][(){}]*\]|\([^][(){}]*\)|\{[^][(){}]*\}")
NARROWEST_WRAP = 40  # NumPy fills 75 columns, less one number, before it starts a new line


def _bracketed_rows(lines: list[Excerpt], size: int) -> Rows:
    text = DECORATION.sub(lambda m: m[1] or "", "\n".join(line.text for line in lines))
    _check_brackets(text, lines[0])
    rows, index, position = [], 0, 0
    for group in INNERMOST.finditer(text):
        index += text.count("\n", position, group.start())
        position, start = group.start(), index
        for row in group[0][1:-1].split(";"):
            parts = [
                Excerpt(lines[start + i].line, t.strip()) for i, t in enumerate(row.split("\n"))
            ]
            rows += _unwrapped([part for part in parts if part.text], size)
            start += row.count("\n")
    if not rows:
        raise ValueError("the file holds no numbers")
    _check_thousands([field for row in rows for field in row])
    return rows


def _check_brackets(text: str, first: Excerpt) -> None:
    if re.match(r"\([\d.]+\)", text):
        first.refuse("may mean a negative number, as in accounting; remove the parentheses")
    rest = INNERMOST.sub("", text)
    while (peeled := re.sub(r"\[[\s,]*\]|\([\s,]*\)|\{[\s,]*\}", "", rest)) != rest:
        rest = peeled
    if rest.strip(", \t\n"):
        first.refuse("starts a list whose brackets do not match, or that has more outside them")


def _unwrapped(parts: list[Excerpt], size: int) -> Rows:
    """One row from its lines; or several, where the line breaks are MATLAB's and not NumPy's."""
    commas = any("," in part.text for part in parts)
    if commas and len(_words(parts)) > 1 and _commas_may_be_inside(parts, size):
        parts[0].refuse("is ambiguous: in brackets, write decimal points and not decimal commas")
    rows = [_fields(part, "," if commas else " ") for part in parts]
    if len({len(row) for row in rows}) <= 1 and all(
        len(part.text) < NARROWEST_WRAP and not part.text.endswith(",") for part in parts[:-1]
    ):
        return rows
    return [[field for row in rows for field in row]]


# From fields to a state


def _value(field: Excerpt) -> float:
    found = NUMBER.fullmatch(field.text)
    if not found or (found["bare"] and found["mantissa"].lstrip("+-").isdigit()):
        field.refuse(_why_not_a_number(field.text))
    exponent = found["exponent"] or found["bare"] or "0"
    value = float(found["mantissa"].replace(",", ".") + "e" + exponent)
    if not math.isfinite(value):
        field.refuse("is too large to be finite in double precision")
    return value


def _why_not_a_number(text: str) -> str:
    if not text:
        return "is an empty field"
    if MISSING.fullmatch(text):
        return "is not a finite number"
    if "..." in text:
        return "stands for numbers that were left out; save the state with numpy.savetxt"
    if GROUPED.fullmatch(text):
        return THOUSANDS
    if re.search(r"\d[ij]\)?$", text):
        return "is complex, not real"
    if len(words := re.split(r"[\s,]+", text)) > 1 and all(map(NUMBER.fullmatch, words)):
        return "holds several numbers; use one kind of separator, outside any quotes"
    return "is not a number"


def _check_shape(rows: Rows, values: list[float]) -> None:
    wide = next((row for row in rows if len(row) > 1), None)
    if len(rows) == 1 or wide is None:
        return
    cause = f"line {wide[0].line} has {len(wide)} columns, and there are {len(rows)} rows"
    if len(values) == 2 * len(rows) and _counts_up([row[0].text for row in rows]):
        cause += "; the first column seems to be an index"
    elif len(rows) == 2 and _counts_up([field.text for field in rows[0]]):
        cause += "; the first row seems to be an index"
    raise ValueError(f"{cause}; {NOT_A_TABLE}")


def _check_decimal_marks(fields: list[Excerpt]) -> None:
    comma, point = (next((f for f in fields if mark in f.text), None) for mark in ",.")
    if comma and point:
        comma.refuse(
            f"has a decimal comma but {point.text!r} on line {point.line} a point; one of them "
            "may be a thousands separator"
        )


def _wrong_count(values: list[float], size: int, titles: list[Excerpt]) -> str:
    message = f"the state has size {len(values)}, but the problem needs {size}"
    if len(values) == size + 1 and values[0] in (0, size):
        return f"{message}; the first number may be a header or a time"
    if len(values) < size and titles:
        return f"{message}; line {titles[-1].line} was taken for a title"
    return message

import re
from collections import Counter

from launch import ROOT


def test_no_class_name_stands_twice_in_the_package():
    sources = [p for p in (ROOT / "pybraid").rglob("*") if p.suffix in (".py", ".pyx", ".pxi")]
    text = "\n".join(path.read_text(encoding="utf-8") for path in sources)
    counts = Counter(re.findall(r"^(?:cdef )?class (\w+)", text, re.MULTILINE))
    assert "Stepper" in counts
    assert [name for name, count in counts.items() if count > 1] == []

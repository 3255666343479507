"""The modules of the core depend on each other in one direction only."""

import re
from graphlib import CycleError, TopologicalSorter

import pytest

from launch import ROOT, run

SOURCES = ROOT / "xbraid" / "src"


def by_includes():
    """Pairs of a module, which is a C file with the header of its name, and one that it uses."""
    for path in SOURCES.glob("*.[ch]"):
        for name in re.findall(r'#include "(\w+)\.h"', path.read_text()):
            if (SOURCES / f"{name}.h").exists():
                yield path.stem, name


def by_symbols(archive):
    listing = run(["nm", "-A", "-P", "-g", archive]).stdout
    symbols = re.findall(r"\[(\w+)\.o\]: (\w+) (\w)", listing)
    homes = {name: module for module, name, kind in symbols if kind != "U"}
    return {(module, homes[name]) for module, name, _ in symbols if name in homes}


def circle_in(uses):
    graph = TopologicalSorter()
    for user, used in uses:
        if user != used:
            graph.add(user, used)
    try:
        graph.prepare()
    except CycleError as error:
        return error.args[1]
    return None


@pytest.fixture(scope="module")
def uses(library):
    return {*by_includes(), *by_symbols(library.prefix / "lib" / "libbraid.a")}


def test_no_modules_form_a_circle(uses):
    assert circle_in(uses) is None


@pytest.mark.parametrize("upward", [("core", "walker"), ("relax", "cycle")])
def test_a_circle_would_be_found(uses, upward):
    """The first is closed by an include, and the second by a symbol alone."""
    assert set(upward) <= set(circle_in({*uses, upward}))

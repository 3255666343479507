"""Programs written against release 0.1.0 keep working: its surface may grow, but not shrink."""

from argparse import ArgumentParser
from pathlib import Path

import public_surface
import pytest
from public_surface import broken_promises, facts_of, parser_facts

RECORDED = set(Path(__file__).with_name("surface_0.1.0.txt").read_text().splitlines())
COMMAND = {fact for fact in RECORDED if fact.startswith("$")}
LIBRARY = {fact for fact in RECORDED if fact.startswith("libbraid")}


@pytest.mark.parametrize(
    ("recorded", "facts"),
    [
        (RECORDED - COMMAND - LIBRARY, public_surface.python_facts),
        (COMMAND, public_surface.command_facts),
        (LIBRARY, public_surface.library_facts),
    ],
    ids=["python", "command", "library"],
)
def test_the_recorded_surface_remains(recorded, facts):
    assert len(recorded) > 100
    assert broken_promises(recorded, set(facts())) == []


@pytest.mark.parametrize(
    ("later", "is_compatible"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a=0, b=1, c=2, d=3, *, e=4: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b=5, *, c=2: None, False),
        (lambda x, b=1, *, c=2: None, False),
        (lambda a, /, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, d=3, b=1, *, c=2: None, False),
        (lambda a, b=1, *, c: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_additions_to_a_function_pass_and_other_changes_fail(later, is_compatible):
    recorded = set(facts_of("f", lambda a, b=1, *, c=2: None))
    assert (not broken_promises(recorded, set(facts_of("f", later)))) == is_compatible


def flags(**definitions):
    parser = ArgumentParser()
    for name, definition in definitions.items():
        parser.add_argument(f"--{name}", **definition)
    return set(parser_facts("run", parser))


def test_additions_to_a_command_pass_and_other_changes_fail():
    recorded = flags(cycle={"choices": "VF"})
    assert not broken_promises(recorded, flags(cycle={"choices": "VFW"}, tol={}))
    assert broken_promises(recorded, flags(cycle={"choices": "V"}))
    assert broken_promises(recorded, flags(tol={}))
    assert broken_promises(recorded, flags(cycle={"choices": "VF"}, tol={"required": True}))

"""What programs can rely on in the installed pybraid, as one fact to a line.

A release is recorded with its own interpreter: `python public_surface.py > surface_VERSION.txt`.
"""

import dataclasses
import enum
import inspect
import os
import runpy
import subprocess
import sys
import tempfile
import warnings
from argparse import ArgumentParser
from pathlib import Path
from unittest import mock

import pybraid

RETURNED_ONLY = (pybraid.Result, pybraid.Spectrum, pybraid.Status)  # users construct none
PROTOCOLS = ("__enter__", "__exit__", "__iter__", "__len__", "__getitem__")
REQUIRES = " requires "  # the one kind of fact that may go, and that must not be added


def parameter_facts(name, function):
    """Widening a parameter, such as by a default, leaves its other facts true."""
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name == "self":
            continue
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{name}() takes any {p.kind.description} arguments"
            continue
        label = f"argument {position}" if p.kind is p.POSITIONAL_ONLY else p.name
        if p.kind is not p.KEYWORD_ONLY:
            yield f"{name}() takes argument {position}"
        if p.kind is p.POSITIONAL_OR_KEYWORD:
            yield f"{name}() calls argument {position} {p.name}"
        if p.kind is not p.POSITIONAL_ONLY:
            yield f"{name}() takes the keyword {p.name}"
        if p.default is p.empty:
            yield f"{name}(){REQUIRES}{label}"
        else:
            yield f"{name}() defaults {label} to {p.default!r}"


def class_facts(name, owner):
    if issubclass(owner, enum.Enum):
        yield from (f"{name}.{member.name} is {member.value}" for member in owner)
        return
    if issubclass(owner, BaseException):
        yield from (f"{name} is a {base.__name__}" for base in owner.__mro__[1:-1])
        return
    if owner not in RETURNED_ONLY:
        yield from parameter_facts(name, owner)
    for member in sorted(getattr(owner, "__abstractmethods__", ())):
        yield f"{name}{REQUIRES}the method {member}"
    for member in dir(owner):
        if not member.startswith("_") or member in PROTOCOLS:
            yield from facts_of(f"{name}.{member}", getattr(owner, member))


def facts_of(name, thing):
    yield name
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from facts_of(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing):
        yield from class_facts(name, thing)
    elif inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from parameter_facts(name, thing)


def attribute_facts(name, instance):
    for member in dir(instance):
        if member.startswith("_"):
            continue
        yield f"{name} has {member}"
        value = getattr(instance, member)
        if dataclasses.is_dataclass(value):
            yield from attribute_facts(f"{name}.{member}", value)
        for column in getattr(getattr(value, "dtype", None), "names", None) or ():
            yield f"{name}.{member} has the column {column}"


def python_facts():
    yield from facts_of("pybraid", pybraid)
    if hasattr(pybraid, "__version__"):
        yield "pybraid.__version__"
    for name in pybraid.problems.__all__:
        yield from attribute_facts(f"{name}()", getattr(pybraid.problems, name)())
    yield from attribute_facts("Tableau(a, b)", pybraid.Tableau([[0.0]], [1.0]))
    lorenz = pybraid.problems.Lorenz()
    start = lorenz.initial_state()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybraid.ConvergenceWarning)  # the spans are too short
        result = pybraid.solve(lorenz, (0, 1), start, steps=512)
        spectrum = pybraid.lyapunov(lorenz, (0, 20), start, steps=4096)
    yield from attribute_facts("solve()", result)
    yield from attribute_facts("lyapunov()", spectrum)


def parser_facts(command, parser):
    yield command
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action.choices, dict) and action.nargs == "A...":
            for name, subparser in action.choices.items():
                yield from parser_facts(f"{command} {name}", subparser)
            continue
        for flag in action.option_strings or [f"argument {positionals.index(action)}"]:
            yield f"{command} {flag} takes {1 if action.nargs is None else action.nargs}"
            yield from (f"{command} {flag} accepts {choice}" for choice in action.choices or ())
            if action.required:
                yield f"{command}{REQUIRES}{flag}"


def command_facts():
    """The parser is caught as the command uses it, so it does not matter where it is built."""
    with mock.patch.object(ArgumentParser, "parse_known_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        try:
            runpy.run_module("pybraid", run_name="__main__")
        except SystemExit:
            yield from parser_facts("$ pybraid", parse.call_args.args[0])


def library_facts():
    with tempfile.TemporaryDirectory() as folder:
        build = [sys.executable, "-m", "pybraid", "build-library", folder, "--shared"]
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        env = os.environ | {"CFLAGS": "-O0", "PATH": path}
        subprocess.run(build, cwd=folder, env=env, check=True, capture_output=True, timeout=300)
        listing = ["nm", "-D", "--defined-only", "--just-symbols", f"{folder}/lib/libbraid.so"]
        for symbol in subprocess.check_output(listing, text=True).split():
            yield f"libbraid exports {symbol}"
        yield from (f"libbraid installs {p.name}" for p in Path(folder, "include").iterdir())


def broken_promises(recorded, current):
    """The recorded facts that no longer hold, and new demands on what was recorded."""
    lost = {fact for fact in recorded - current if REQUIRES not in fact}
    demands = {fact for fact in current - recorded if REQUIRES in fact}
    on_old = {fact for fact in demands if fact.split(REQUIRES)[0].removesuffix("()") in recorded}
    return sorted(lost | on_old)


if __name__ == "__main__":
    print(*sorted({*python_facts(), *command_facts(), *library_facts()}), sep="\n")

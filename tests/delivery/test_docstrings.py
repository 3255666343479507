"""The public docstrings, which make the API reference, are complete, and their examples run."""

import doctest
import functools
import inspect
import re

import griffe
import pytest

import pybraid

from launch import ROOT

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (pybraid, pybraid.problems)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
RESULTS = ["pybraid.Result", "pybraid.Spectrum", "pybraid.Forecast"]
RETURNED_ONLY = {*RESULTS, "pybraid.Status"}  # users construct none


def members(*kinds):
    """The public members of those kinds that pybraid defines on its public classes."""
    return {
        f"{class_name}.{name}": getattr(owner, name)
        for class_name, owner in PUBLIC.items()
        if inspect.isclass(owner)
        for name in dir(owner)
        if not name.startswith("_") and isinstance(inspect.getattr_static(owner, name), kinds)
    }


METHODS = members(type(lambda: None), staticmethod, classmethod)
PROPERTIES = members(property, functools.cached_property)
CALLABLES = {
    name: item
    for name, item in (PUBLIC | METHODS).items()
    if name not in RETURNED_ONLY and not (inspect.isclass(item) and issubclass(item, Warning))
}


def documented(item, *kinds):
    """The entries of the docstring's sections of those kinds, by name."""
    sections = griffe.Docstring(inspect.getdoc(item) or "").parse("numpy", warnings=False)
    return {
        entry.name.lstrip("*"): entry
        for section in sections
        if section.kind.value in kinds
        for entry in section.value
    }


@pytest.mark.parametrize("name", CALLABLES)
def test_every_parameter_has_a_type_and_a_description(name):
    item = CALLABLES[name]
    assert inspect.getdoc(item)
    entries = documented(item, "parameters", "other parameters")
    parameters = inspect.signature(item).parameters
    assert set(entries) == set(parameters) - {"self"}
    named = [key for key in entries if parameters[key].kind != inspect.Parameter.VAR_KEYWORD]
    assert [key for key in named if not entries[key].annotation] == []
    assert [key for key, entry in entries.items() if not entry.description] == []


@pytest.mark.parametrize("name", CALLABLES)
def test_every_optional_parameter_is_marked(name):
    item = CALLABLES[name]
    headers = re.findall(r"^([\w, ]+) : (.*(?:default|optional).*)", inspect.getdoc(item), re.M)
    marked = {key for keys, _ in headers for key in keys.split(", ")}
    parameters = inspect.signature(item).parameters.values()
    assert {p.name for p in parameters if p.default is not p.empty} <= marked


@pytest.mark.parametrize("name", RESULTS)
def test_every_field_of_a_result_is_described(name):
    fields = {key for key in PUBLIC[name].__dataclass_fields__ if not key.startswith("_")}
    assert fields <= set(documented(PUBLIC[name], "attributes"))


@pytest.mark.parametrize("name", PROPERTIES)
def test_every_property_is_described(name):
    owner, attribute = name.rsplit(".", 1)
    assert inspect.getdoc(PROPERTIES[name]) or attribute in documented(PUBLIC[owner], "attributes")


WITH_EXAMPLES = PUBLIC | {
    name: item for name, item in (METHODS | PROPERTIES).items() if ">>>" in (item.__doc__ or "")
}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(WITH_EXAMPLES[name])
    assert "\nExamples\n--------\n" in text
    examples, report = doctest.DocTestParser().get_doctest(text, {}, name, None, None), []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed, attempted = runner.run(examples, out=report.append)
    assert attempted and not failed, "".join(report)


def test_the_reference_lists_every_public_name():
    pages = "".join(page.read_text() for page in (ROOT / "docs/reference").glob("*.md"))
    assert set(re.findall(r"^::: (\S+)$", pages, re.M)) == set(PUBLIC)

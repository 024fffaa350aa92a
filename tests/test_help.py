"""`help()` of each name in the API reference says what it takes or holds, and has an example."""

import dataclasses
import inspect
import pkgutil
import re

import pytest
from numpydoc.docscrape import NumpyDocString

import hlcore as hl
from tests.processes import ROOT

LISTED = re.findall(r"^   ~?([\w.]+)$", (ROOT / "docs/api.rst").read_text(encoding="utf-8"), re.MULTILINE)


def parsed(thing):
    return NumpyDocString(inspect.cleandoc(thing.__doc__ or ""))


def explained_by(thing):
    entries = [entry for part in ("Parameters", "Other Parameters", "Attributes") for entry in parsed(thing)[part]]
    return {word for entry in entries if entry.desc for word in re.findall(r"\w+", entry.name)}


@pytest.mark.parametrize("name", LISTED)
def test_a_public_name_explains_each_parameter_and_attribute_and_has_an_example(name):
    thing = pkgutil.resolve_name(f"hlcore.{name}")
    doc, explained = parsed(thing), explained_by(thing)
    if inspect.isclass(thing):
        members = {key: value for key, value in inspect.getmembers(thing) if not hasattr(Exception, key)}
        methods = [key for key, value in members.items() if inspect.isroutine(value) or isinstance(value, property)]
        needed = {key for key in methods if not inspect.getdoc(members[key])}
        is_own_dataclass = "__dataclass_fields__" in vars(thing)
        needed |= {field.name for field in dataclasses.fields(thing)} if is_own_dataclass else set()
        assert explained or issubclass(thing, Exception)
        explained = explained.union(*map(explained_by, thing.__bases__))
    else:
        needed = set(inspect.signature(thing).parameters)
    assert {key for key in needed if not key.startswith("_")} - explained == set()
    assert doc["Summary"]
    assert any(line.startswith(">>> ") for line in doc["Examples"])


@pytest.mark.parametrize("name", hl.__all__)
def test_help_shows_short_type_names(name):
    thing = getattr(hl, name)
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        assert not re.search(r"_SupportsArray|numpy\.dtype", str(inspect.signature(thing)))


@pytest.mark.parametrize("name", hl.reference.__all__)
def test_a_twin_points_to_its_function(name):
    assert re.search(rf"(hl|hlcore)\.{name}\b", getattr(hl.reference, name).__doc__)

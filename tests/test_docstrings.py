"""Every public function and class is documented as networkx does it. pytest runs the examples."""

import ast
import dataclasses
import inspect
import re
import runpy
import sys
import textwrap
from importlib import import_module

import pytest

from lgp_core.inference.evidence import Evidence
from lgp_core.policies.policy import Situation
from lgp_core.topology.layout import Layout
from tests.scenarios import ROOT

PACKAGES = runpy.run_path(str(ROOT / "docs" / "site" / "reference.py"))["PACKAGES"]
EXPORTED = {
    getattr(module, name): f"{module.__name__}.{name}"
    for module in map(import_module, ("harness", *reversed(PACKAGES)))
    for name in module.__all__
    if callable(getattr(module, name))
}
HANDED_TO_PLUG_INS = Evidence, Layout, Situation
MANUAL = "".join(
    (ROOT / "docs" / page).read_text("utf-8") for page in ("python.md", "extending.md")
)
CALLED_IN_MANUAL = set(re.findall(r"[`.](\w+)\(", MANUAL))


def sections(text):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def listed(section):
    """The names that the entries of a section describe."""
    heads = re.findall(r"^(\S.*?)(?: : .*)?$", section, flags=re.MULTILINE)
    return [name.lstrip("*") for head in heads for name in head.split(", ")]


def syntax(function):
    """As it is written, whatever a decorator has made of it."""
    module = ast.parse(inspect.getsource(sys.modules[function.__module__]))
    for node in module.body:
        if isinstance(node, ast.FunctionDef) and node.name == function.__name__:
            return node
    return ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]


def faults_of_function(function, *, needs_example):
    found, node = sections(inspect.getdoc(function) or ""), syntax(function)
    arguments = node.args
    every = [*arguments.args, arguments.vararg, *arguments.kwonlyargs, arguments.kwarg]
    names = [each.arg for each in every if each and each.arg not in ("self", "cls", "draw")]
    if sorted(listed(found.get("Parameters", ""))) != sorted(names):
        yield f"Parameters must list {names}"
    returns = ast.unparse(node.returns) != "None"
    if returns != ("Returns" in found):
        yield f"it needs {'a' if returns else 'no'} section Returns"
    for statement in ast.walk(node):
        if isinstance(statement, ast.Raise) and isinstance(statement.exc, ast.Call):
            error = ast.unparse(statement.exc.func)
            if error not in found.get("Raises", ""):
                yield f"Raises must list {error}"
    if needs_example and ">>>" not in found.get("Examples", ""):
        yield "it needs an example"


def faults_of_class(kind):
    found = sections(inspect.cleandoc(kind.__doc__ or ""))
    if dataclasses.is_dataclass(kind):
        described = listed(found.get("Parameters", "") + found.get("Attributes", ""))
        for field in dataclasses.fields(kind):
            if field.name not in described and not field.name.startswith("_"):
                yield f"the field {field.name} is not described"
    if ">>>" not in found.get("Examples", ""):
        yield "it needs an example"


def public_methods(kind):
    """Those that the manual calls, and those whose sections put them in the reference."""
    for name, method in inspect.getmembers(kind, inspect.isroutine):
        is_ours = str(getattr(method, "__module__", "")).startswith(("harness.", "lgp_core."))
        is_function = inspect.isfunction(method) or inspect.ismethod(method)
        if is_ours and is_function and not name.startswith("_"):
            is_named = name in CALLED_IN_MANUAL and (kind, name) not in NAMESAKES
            if is_named or sections(inspect.getdoc(method) or ""):
                yield method


NAMESAKES = {(Evidence, "of")}  # the manual's is that of the prices


@pytest.mark.parametrize("value", EXPORTED, ids=EXPORTED.get)
def test_a_public_name_is_documented(value):
    is_class = inspect.isclass(value)
    faults = faults_of_class(value) if is_class else faults_of_function(value, needs_example=True)
    assert list(faults) == []


@pytest.mark.parametrize(
    "kind",
    [*filter(inspect.isclass, EXPORTED), *HANDED_TO_PLUG_INS],
    ids=lambda kind: kind.__name__,
)
def test_its_public_methods_are_documented(kind):
    faults = [
        f"{method.__qualname__}: {fault}"
        for method in public_methods(kind)
        for fault in faults_of_function(method, needs_example=False)
    ]
    assert faults == []


def test_the_reference_has_a_place_for_each_package():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert tuple(re.findall(r"<!-- api: (\S+) -->", page)) == PACKAGES


def careless(flow, area) -> float:
    """Give a velocity.

    Parameters
    ----------
    flow : float
    """
    if not area:
        raise ValueError("no area")
    return flow / area


def test_a_careless_docstring_is_found():
    assert list(faults_of_function(careless, needs_example=True)) == [
        "Parameters must list ['flow', 'area']",
        "it needs a section Returns",
        "Raises must list ValueError",
        "it needs an example",
    ]

"""The parts of the reference that are written from the code: the commands and the public names."""

import inspect
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import typer

from harness.cli.app import app

# All that is public. A name is described under the first of these that exports it.
PACKAGES = (
    "lgp",
    "lgp_core",
    "lgp_core.verdict",
    "lgp_core.model",
    "lgp_core.partition",
    "harness.sources.source",
    "harness.testing",
    "lgp_core.testing.searches",
    "lgp_core.testing.partitioners",
    "lgp_core.testing.strategies",
    "lgp_core.testing.cases",
)


def written(marker: str) -> str:
    if marker == "commands":
        return "\n".join(_commands(typer.main.get_command(app), "lgp", None))
    return "\n".join(_names(marker.removeprefix("api: ")))


def _commands(command: Any, name: str, parent: Any) -> Iterator[str]:
    context = command.context_class(command, parent, name.split()[-1], terminal_width=88)
    if children := getattr(command, "commands", None):
        for word, child in children.items():
            yield from _commands(child, f"{name} {word}", context)
    else:
        yield f"## {name}\n\n```text\n{command.get_help(context)}\n```\n"


def _exported(package: str) -> dict[str, Any]:
    module = import_module(package)
    values = {name: getattr(module, name) for name in module.__all__}
    return {name: value for name, value in values.items() if callable(value)}


def _names(package: str) -> Iterator[str]:
    earlier = [_exported(each).values() for each in PACKAGES[: PACKAGES.index(package)]]
    for name, value in _exported(package).items():
        if not any(value in each for each in earlier):
            yield f"### {name}\n\n```{{eval-rst}}"
            yield from _entry(f"{package}.{name}", value)
            yield "```\n"


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f".. auto{'class' if inspect.isclass(value) else 'function'}:: {name}"
    members = inspect.getmembers(value) if inspect.isclass(value) else []
    if described := [word for word, member in members if word[0] != "_" and _is_public(member)]:
        yield f"   :members: {', '.join(described)}\n   :inherited-members:"


def _is_public(member: Any) -> bool:
    """A method is for users if its docstring has sections. A property needs just a line."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    is_ours = str(getattr(function, "__module__", "")).startswith(("harness", "lgp_core"))
    return (
        is_ours
        and inspect.isroutine(function)
        and bool(text := function.__doc__)
        and (function is not member or "\n----" in inspect.cleandoc(text))
    )

"""Sources of error in a user's own file, which a scenario names under [own_errors]."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from types import SimpleNamespace
from typing import Any

from pydantic import ValidationError

from harness import plugins
from harness.errors import InputError, InvalidTrial, citing, suggest
from harness.sources.source import Source
from harness.sources.tables import Table
from harness.sources.town import Town
from harness.values import Plugin
from lgp_core import Errors

_DRAWN_BY = ("apply", "alter", "factors", "beyond_middle")
_STATED = {"roughness", "diameter", *(field.name for field in dataclasses.fields(Errors))}


def own_sources(
    sections: Any, town: Town, files: Mapping[str, str], *, told: bool = False
) -> Iterator[tuple[type[Table], Source]]:
    """Like `sources_of`. Raises InputError for a class or a key that cannot be used."""
    for plugin in sections.own_errors.sources:
        with citing(f"{'told.' * told}own_errors.sources"):
            kind = _class_of(plugin, files, town)
            table = kind.tables[0]
            keys = dict(getattr(sections, table.name, {})) | _keys_of(kind, plugin, told)
            is_told = bool(kind.Keys.model_fields)
            if told and not is_told:
                continue
            source = plugins.build(kind, {"keys": SimpleNamespace(**keys), "town": town})
            if told:
                _check_statement(source)
        for name in (name for name in _DRAWN_BY if hasattr(source, name)):
            setattr(source, name, _voiding_the_trial(getattr(source, name)))
        yield table, source


def _class_of(plugin: Plugin, files: Mapping[str, str], town: Town) -> type[Source]:
    kind = plugins.find(plugin.name, {}, files, *_DRAWN_BY)
    if not (issubclass(kind, Source) and getattr(kind, "tables", None)):
        raise InputError(
            f"{plugin.name} must subclass a kind of source, such as ReadingError from "
            "harness.sources.source, and have `tables`; a plain fault goes in meter.faults"
        )
    if kind.clock not in (None, town.has_clock):
        raise InputError(f"{plugin.name} {'needs' if kind.clock else 'cannot be used with'} [crew]")
    return kind


def _keys_of(kind: type[Source], plugin: Plugin, told: bool) -> dict[str, Any]:
    """The class's own keys in SI. What is told has none of the hidden ones."""
    for name in plugin.options.keys() - kind.key_names():
        raise InputError(f"{plugin.name} has no key {name!r}{suggest(name, kind.key_names())}")
    keys: dict[str, Any] = {}
    for part in (kind.Keys,) if told else (kind.Keys, kind.Hidden):
        try:
            keys |= part(**{k: v for k, v in plugin.options.items() if k in part.model_fields})
        except ValidationError as errors:
            error = errors.errors()[0]
            cause = error.get("ctx", {}).get("error", error["msg"])
            raise InputError(f"{'.'.join(map(str, error['loc']))}: {cause}") from None
    return keys


def _check_statement(source: Source) -> None:
    name = type(source).__name__
    try:
        fields, _ = dict(source.stated()), source.stated_mean()
    except Exception as error:
        raise InputError(f"{name} cannot be stated: {plugins.describe(error)}") from None
    for field in fields.keys() - _STATED:
        hint = suggest(field, _STATED)
        raise InputError(f"{name} states {field!r}, which is no field of lgp_core.Errors{hint}")


def _voiding_the_trial(draw: Callable[..., Any]) -> Callable[..., Any]:
    """An error in the world's plug-in must not be counted against the search."""

    @wraps(draw)
    def guarded(*arguments: Any) -> Any:
        try:
            return draw(*arguments)
        except (InvalidTrial, MemoryError):
            raise
        except Exception as error:
            raise InvalidTrial(plugins.describe(error)) from None

    return guarded

"""The list of the sources of error, from which everything else about them is built."""

import inspect
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from pydantic import create_model

from harness.section import Section
from harness.sources.source import Source
from harness.sources.tables import HasKeys, OwnErrors, Table
from harness.sources.town import Town

# The files of this folder that hold sources. They act in this order, and within a file in theirs.
_FILES = (
    "flowmeter",
    "gross",
    "display",
    "fixed_meters",
    "movement",
    "swing",
    "pulses",
    "along_pipes",
    "losses",
    "model_errors",
    "closures",
    "pressure_loggers",
)


def _sources_in(file: str) -> Iterator[type[Source]]:
    module = import_module(f"{__package__}.{file}")
    for item in vars(module).values():
        is_source = isinstance(item, type) and issubclass(item, Source)
        if is_source and item.__module__ == module.__name__ and not inspect.isabstract(item):
            yield item


SOURCES = tuple(source for file in _FILES for source in _sources_in(file))
TABLES: tuple[type[Table], ...] = (
    *dict.fromkeys(table for source in SOURCES for table in source.tables),
    OwnErrors,
)


def section_of(
    table: type[Table], *, told: bool = False, sources: Sequence[type[Source]] = SOURCES
) -> type[Section]:
    """The scenario's section with the keys of a table's sources, or its twin under [told]."""
    owners: list[type[HasKeys]] = [table, *(each for each in sources if table in each.tables)]
    parts = [owner.Keys for owner in owners] + [owner.Hidden for owner in owners if not told]
    names = [name for part in parts for name in part.model_fields]
    if len(set(names)) < len(names):
        raise TypeError(f"two sources declare {table.name}.{max(names, key=names.count)}")
    bases = tuple(part for part in reversed(parts) if part is not Section)  # the last comes first
    name = "Told" * told + table.__name__
    return create_model(name, __base__=bases or Section, __doc__=table.__doc__)


def sources_of(
    sections: Any, town: Town, *, told: bool = False
) -> list[tuple[type[Table], Source]]:
    """The sources that a scenario, or its [told], turns on; each with the table that does."""
    return [
        (table, source(keys, town))
        for source in SOURCES
        if source.Keys.model_fields or not told
        for table in source.tables
        if source.is_on(keys := getattr(sections, table.name), town)
    ]

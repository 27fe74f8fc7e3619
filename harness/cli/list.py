"""`lgp list`: show everything that a scenario can name."""

import sys
from typing import Any

from harness.cli.output import JsonFlag, console, print_json


def command(json: JsonFlag = False) -> None:
    """Show the scenarios, networks, searches, partitioners, meters and faults."""
    from rich.table import Table

    kinds = _catalogue()
    if json:
        print_json(kinds)
        return
    screen = console()
    for kind, entries in kinds.items():
        table = Table(kind.capitalize(), "", box=None, pad_edge=False)
        table.columns[0].min_width, table.columns[0].no_wrap = 24, True
        for name, description in entries.items():
            table.add_row(f"  {name}", description)
        screen.print(table, "")


def _catalogue() -> dict[str, dict[str, str]]:
    from harness.network.catalogue import KNOWN
    from harness.scenario.keys import KEYS
    from harness.scenario.source import open_source, shipped
    from harness.sources.registry import TABLES
    from harness.sources.tables import NAMED_METERS
    from lgp_core.partition import PARTITIONERS
    from lgp_core.policies import STRATEGIES

    faults = tuple(f"{table.name}." for table in TABLES)
    return {
        "scenarios": {
            name: open_source(path).table.get("title", "") for name, path in shipped().items()
        },
        "networks": {
            name: known.credit + ("" if known.path else f". Absent: {known.source}")
            for name, known in KNOWN.items()
        },
        "searches": {name: _summary(search) for name, search in STRATEGIES.items()},
        "partitioners": {name: _summary(kind) for name, kind in PARTITIONERS.items()},
        "meters": {
            name: ", ".join(f"{key} {size}" for key, size in figures.items()) or "no error"
            for name, figures in NAMED_METERS.items()
        },
        "faults": {
            name: str(field.description)
            for name, field in KEYS.items()
            if name.startswith(faults) and name not in ("meter.name", "sensors.links")
        },
    }


def _summary(documented: Any) -> str:
    """The first paragraph of the module that holds it."""
    return " ".join((sys.modules[documented.__module__].__doc__ or "").partition("\n\n")[0].split())

"""`lgp check`: whether a model can be used."""

from typing import Annotated, Any

import typer

from harness.cli.output import JsonFlag, console, print_json

NetworkArgument = Annotated[str, typer.Argument(help="A known name, or the path of an INP file.")]
TimeOption = Annotated[
    str, typer.Option("--time", metavar="HH:MM", help="The moment of the extended run to solve.")
]

_SOURCES_SHOWN = 10


def command(network: NetworkArgument, time: TimeOption = "00:00", json: JsonFlag = False) -> None:
    """Say whether a network can be used: its size, units, sources, demand and warnings."""
    from harness.hydraulics.clock import clock
    from harness.hydraulics.inspection import inspect_network
    from harness.network.load import load_network
    from harness.units import parse_time

    facts = inspect_network(load_network(network), parse_time(time))
    if json:
        print_json(facts)
        return
    sources = sorted(facts["sources"], key=lambda source: -abs(source["supply"]))
    supplies = [
        f"{source['kind']} {source['id']} {'takes' if source['supply'] < 0 else 'gives'} "
        f"{1000 * abs(source['supply']):.2f} L/s"
        for source in sources[:_SOURCES_SHOWN]
    ]
    if len(sources) > _SOURCES_SHOWN:
        supplies.append(f"and {len(sources) - _SOURCES_SHOWN} smaller ones")
    rows = {
        "nodes": ["{nodes} (junctions {junctions})".format_map(facts)],
        "links": ["{links} (pipes {pipes}, pumps {pumps}, valves {valves})".format_map(facts)],
        "units": ["{units}, with {headloss} head loss".format_map(facts)],
        "sources": supplies,
        "net demand": [f"{1000 * facts['demand']:.2f} L/s"],
        "worst residual": [f"{1000 * facts['residual']:.1e} L/s"],
        "against EPANET": [_against_epanet(facts["difference"])],
        "warnings": facts["warnings"] or ["none"],
    }
    screen = console()
    when = clock(facts["time"])
    if facts["time_of_day"] != facts["time"]:
        when += f" ({clock(facts['time_of_day'])} by the time of day)"
    screen.print(f"{facts['network']} can be used at {when}", style="bold")
    for label, lines in rows.items():
        for number, line in enumerate(lines):
            screen.print(f"{'' if number else label:16}{line}", soft_wrap=True)


def _against_epanet(gap: dict[str, Any]) -> str:
    """How far the state that trials start from lies from the file's own run."""
    links, sources = (f"{1000 * gap[key]:.1e} L/s" for key in ("link_flow", "source_flow"))
    statuses = f"{len(gap['statuses'])} statuses differ" if gap["statuses"] else "the same statuses"
    return f"links within {links}, sources within {sources}, {statuses}"

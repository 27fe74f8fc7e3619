"""`lgp plan`: what a campaign will cost before anyone digs."""

from typing import Annotated, Any, get_args

import typer

from harness.cli.check import NetworkArgument
from harness.cli.output import JsonFlag, console, print_json, progress_bar, warn
from harness.errors import InputError, suggest

NoCacheFlag = Annotated[bool, typer.Option("--no-cache", help="Find every cut afresh.")]

_LARGE_FOR_ILP = 5000
_IDS_SHOWN = 8
_PARTS_SHOWN = 5
_WHERE = {0: "next to its start node", 0.5: "at its middle", 1: "next to its end node"}


def command(
    network: NetworkArgument,
    partitioner: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="multilevel, lookahead, ilp-goal, ilp-lexicographic, spectral, hybrid, "
            "or your own as file.py:Name.",
        ),
    ] = "multilevel",
    leaks: Annotated[
        str, typer.Option(metavar="node|pipe|any", help="Where the leak may be.")
    ] = "node",
    pipe_method: Annotated[
        str,
        typer.Option(metavar="near-node|midpoint|both-ends", help="Where a pipe is read."),
    ] = "near-node",
    resolution: Annotated[int, typer.Option(help="Stop at this many candidates.")] = 1,
    gamma: Annotated[
        float | None,
        typer.Option(help="Each side holds at least 0.5 - gamma of a zone.  [default: 0.1]"),
    ] = None,
    merge_parallel: Annotated[
        bool,
        typer.Option(
            "--merge-parallel",
            help="Count as the paper does: parallel links as one, every node or link a position.",
        ),
    ] = False,
    no_cache: NoCacheFlag = False,
    json: JsonFlag = False,
) -> None:
    """Cost a campaign with exact meters: every leak position, the worst case, the first cut."""
    from harness.network.load import load_network
    from harness.planning.cache import cached
    from harness.planning.estimate import estimate, make_partitioner, network_layout
    from harness.plugins import describe
    from lgp_core.topology.plan import Plan

    settings = _settings(leaks, pipe_method, resolution)
    cutter, model = make_partitioner(partitioner, gamma), load_network(network)
    for warning in model.warnings:
        warn(warning)
    layout = network_layout(model, settings, merge_parallel=merge_parallel)
    if partitioner.lower().startswith("ilp-") and len(model.node_ids) > _LARGE_FOR_ILP:
        warn(f"{partitioner} will be slow on {len(model.node_ids)} nodes; hybrid is far quicker")
    plan = Plan(layout, cutter if no_cache else cached(cutter), resolution)
    try:
        with progress_bar("Planning") as progress:
            facts = estimate(plan, progress)
    except Exception as error:
        if ":" not in partitioner:  # only a plug-in's failure is the user's to mend
            raise
        raise InputError(f"{partitioner} failed: {describe(error)}") from None
    asked = {
        "network": model.name,
        "partitioner": partitioner,
        "gamma": getattr(cutter, "gamma", None),
        "leaks": leaks,
        "pipe_method": None if leaks == "node" else pipe_method,
        "resolution": resolution,
        "merge_parallel": merge_parallel,
    }
    (print_json if json else _print)(asked | facts)


def _settings(leaks: Any, pipe_method: Any, resolution: int) -> Any:
    from lgp_core.settings import LeakKind, PipeMethod, Settings

    for flag, word, kind in (("leaks", leaks, LeakKind), ("pipe-method", pipe_method, PipeMethod)):
        if word not in get_args(kind):
            raise InputError(f"--{flag} cannot be {word!r}{suggest(word, get_args(kind))}")
    if leaks == "node" and pipe_method != "near-node":
        raise InputError("--pipe-method applies only with --leaks pipe or --leaks any")
    if resolution < 1:
        raise InputError(f"--resolution must be at least 1, not {resolution}")
    return Settings(leaks=leaks, pipe_method=pipe_method, resolution=resolution)


def _print(plan: dict[str, Any]) -> None:
    cost = "mean {mean:.2f}, median {median:g}, mode {mode:g}, max {max:g}, std {std:.2f}"
    lines = [
        "{network}: {nodes} nodes, {links} links, {positions} leak positions".format_map(plan),
        "Readings with exact meters ({partitioner}, resolution {resolution}):".format_map(plan),
        f"  {cost.format_map(plan['cost'])}",
    ]
    if plan["cuts"]["proved"] or plan["cuts"]["stopped_early"]:
        proofs = "Of {total} cuts, {proved} were proved optimal and {stopped_early} stopped early."
        lines.append(proofs.format_map(plan["cuts"]))
    if cuts := plan["first_cuts"]:
        worst = [f"{kind[:-1]} {name}" for kind, ids in plan["worst_case"].items() for name in ids]
        more = f" and {len(worst) - _IDS_SHOWN} more" if len(worst) > _IDS_SHOWN else ""
        lines.append(f"Worst case: a leak at {', '.join(worst[:_IDS_SHOWN])}{more}.")
    else:
        lines.append("No reading is needed.")
    if len(cuts) > 1:
        lines.append(f"{len(cuts)} separate parts need cuts. Start in the one that loses water.")
    for cut in cuts[:_PARTS_SHOWN]:
        lines.append(f"First cut, into {' + '.join(map(str, cut['pieces']))} positions:")
        for reading in cut["readings"]:
            anywhere = plan["leaks"] == "node"
            where = "" if anywhere else f" {_WHERE[reading['position']]}"
            lines.append(f"  read link {reading['link']}{where}")
    if len(cuts) > _PARTS_SHOWN:
        lines.append("--json gives the first cuts of the smaller parts.")
    console().print("\n".join(lines), soft_wrap=True)

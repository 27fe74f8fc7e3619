"""Hypothesis strategies: random graphs with random conserved flows and planted leaks."""

from dataclasses import replace
from itertools import compress

import numpy as np
from hypothesis import strategies as st

from lgp_core.arrays import components
from lgp_core.settings import LeakKind
from lgp_core.testing.cases import Case, Planted
from lgp_core.testing.towns import Town
from lgp_core.topology.graph import Graph

__all__ = ["cases", "disguises", "graphs"]

_Edges = tuple[int, list[tuple[int, int]]]


@st.composite
def _trees(draw: st.DrawFn) -> _Edges:
    size = draw(st.integers(2, 16))
    return size, [(draw(st.integers(0, node - 1)), node) for node in range(1, size)]


@st.composite
def _grids(draw: st.DrawFn) -> _Edges:
    rows, columns = draw(st.integers(2, 5)), draw(st.integers(2, 5))
    size = rows * columns
    across = [(node, node + 1) for node in range(size) if (node + 1) % columns]
    return size, across + [(node, node + columns) for node in range(size - columns)]


@st.composite
def _multigraphs(draw: st.DrawFn) -> _Edges:
    """With parallel links and self-loops, and perhaps with lone nodes."""
    size = draw(st.integers(1, 10))
    node = st.integers(0, size - 1)
    return size, draw(st.lists(st.tuples(node, node), min_size=1, max_size=20))


@st.composite
def graphs(draw: st.DrawFn) -> Graph:
    """Draw graphs of one to three separate pieces, each a tree, a grid or a multigraph.

    Returns
    -------
    SearchStrategy of Graph

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> @settings(max_examples=3, derandomize=True, deadline=None)
    ... @given(graphs())
    ... def every_link_has_two_ends(graph):
    ...     assert not graph.incidence().sum(axis=0).any()
    >>> every_link_has_two_ends()
    """
    size, edges = 0, []
    for count, pairs in draw(
        st.lists(_trees() | _grids() | _multigraphs(), min_size=1, max_size=3)
    ):
        edges += [(size + one, size + other) for one, other in pairs]
        size += count
    nodes, links = (
        tuple(f"{kind}{k}" for k in range(n)) for kind, n in (("n", size), ("p", len(edges)))
    )
    return Graph(nodes, links, *np.array(edges).T)


@st.composite
def cases(draw: st.DrawFn, leaks: LeakKind = "node", fewest: int = 1, most: int = 1) -> Case:
    """Draw graphs with one to three sources, flows of any scale, and a model unrelated to them.

    Parameters
    ----------
    leaks : {"node", "pipe", "any"}, optional
        Where to plant the leaks.
    fewest, most : int, optional
        How many to plant.

    Returns
    -------
    SearchStrategy of Case

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from lgp_core import Settings
    >>> from lgp_core.testing.cases import finish
    >>> @settings(max_examples=3, derandomize=True, deadline=None)
    ... @given(cases(leaks="pipe"))
    ... def the_pipe_is_named(case):
    ...     assert case.is_named_by(finish(case.start(Settings(leaks="pipe")), case.read))
    >>> the_pipe_is_named()
    """
    graph = draw(graphs())
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    scale, links = 10.0 ** draw(st.integers(-4, 3)), len(graph.links)
    sources = np.zeros(len(graph.nodes), dtype=bool)
    sources[draw(st.lists(st.integers(0, len(sources) - 1), min_size=1, max_size=3))] = True
    places = graph.nodes * (leaks != "pipe") + graph.links * (leaks != "node")
    chosen = draw(
        st.lists(
            st.sampled_from(places), min_size=min(fewest, len(places)), max_size=most, unique=True
        )
    )
    planted = tuple(
        Planted(
            place,
            scale * draw(st.floats(0.01, 10)),
            draw(st.floats(0.01, 0.99)) if place in graph.link_index else None,
        )
        for place in chosen
    )
    flows, believed = scale * rng.normal(size=(2, links)) * (rng.random((2, links)) < 0.9)
    return Case(graph, flows, sources, believed, rng.uniform(0.2, 5, links), planted)


@st.composite
def towns(draw: st.DrawFn, leaks: LeakKind = "node", fewest: int = 1, most: int = 1) -> Town:
    """A case whose flows move, with exact meters, some sensors, and links that open and shut."""
    case = draw(cases(leaks, fewest, most))
    graph, rng = case.graph, np.random.default_rng(draw(st.integers(0, 2**32)))
    size, sources = len(graph.nodes), case.sources.copy()
    sources[np.unique(components(size, graph.start, graph.end)[1], return_index=True)[1]] = True
    scale = max((leak.flow for leak in case.leaks), default=1.0) * 10.0 ** draw(st.integers(-2, 1))
    sensed, switching = (draw(st.sampled_from([0, 0, 0.2])) for _ in range(2))
    is_open = np.ones(len(graph.links), dtype=bool)
    pieces = components(size, graph.start, graph.end)[0]
    for link in np.flatnonzero(rng.random(len(is_open)) < switching):
        is_open[link] = False
        cuts_off = components(size, graph.start[is_open], graph.end[is_open])[0] > pieces
        is_open[link] = cuts_off or any(leak.place == graph.links[link] for leak in case.leaks)
    return Town(
        graph,
        tuple(compress(graph.nodes, sources)),
        scale * rng.random(size) * (rng.random(size) < 0.8),
        case.conductances,
        case.leaks,
        sensors=frozenset(compress(graph.links, rng.random(len(is_open)) < sensed)),
        switched=frozenset(compress(graph.links, ~is_open)),
    )


@st.composite
def disguises(draw: st.DrawFn, case: Case) -> Case:
    """Draw the same case with its nodes renamed and reordered, and some links turned round.

    Parameters
    ----------
    case : Case
        The case to disguise.

    Returns
    -------
    SearchStrategy of Case

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> @settings(max_examples=3, derandomize=True, deadline=None)
    ... @given(cases(), st.data())
    ... def it_loses_as_much(case, data):
    ...     twins = case, data.draw(disguises(case))
    ...     assert np.isclose(*(sum(each.outflows().values()) for each in twins))
    >>> it_loses_as_much()
    """
    graph = case.graph
    order = np.array(draw(st.permutations(range(len(graph.nodes)))))
    links = len(graph.links)
    turned = np.array(draw(st.lists(st.booleans(), min_size=links, max_size=links)))
    start, end = np.where(turned, [graph.end, graph.start], [graph.start, graph.end])
    index = np.argsort(order)
    nodes = tuple(("renamed", graph.nodes[node]) for node in order)

    def moved(leak: Planted) -> Planted:
        if leak.position is None:
            return replace(leak, place=("renamed", leak.place))
        is_turned = turned[graph.link_index[leak.place]]
        return replace(leak, position=1 - leak.position) if is_turned else leak

    return replace(
        case,
        graph=Graph(nodes, graph.links, index[start], index[end]),
        flows=np.where(turned, [-case.read(link, 1) for link in graph.links], case.flows),
        sources=case.sources[order],
        leaks=tuple(map(moved, case.leaks)),
    )

"""The invariants that every partitioner must keep, ours and yours."""

from copy import deepcopy
from dataclasses import astuple

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from lgp_core.partition.contract import Cut, CutProblem, Partitioner

__all__ = ["check_partitioner"]

_EQUAL = st.just(1.0)
_WHOLE = st.integers(1, 5).map(float)
_UNEVEN = st.floats(-12, 6).map(lambda power: 10**power)


@st.composite
def cut_problems(draw: st.DrawFn, most_vertices: int = 30, *, uneven: bool = True) -> CutProblem:
    """A Hypothesis strategy for connected zones, some with weightless vertices.

    Costs and weights are equal, small whole numbers, or (if `uneven`) up to 1e18 times apart.
    """
    size = draw(st.integers(2, most_vertices))
    vertices = st.integers(0, size - 1)
    tree = [(draw(st.integers(0, vertex - 1)), vertex) for vertex in range(1, size)]
    loops = draw(st.integers(0, size))
    chords = draw(st.lists(st.tuples(vertices, vertices), min_size=loops, max_size=loops))
    edges = sorted({(min(pair), max(pair)) for pair in tree + chords if pair[0] != pair[1]})
    start, end = np.array(draw(st.permutations(range(size))))[np.array(edges).T]
    kinds = st.sampled_from([_EQUAL, _WHOLE, _UNEVEN] if uneven else [_EQUAL, _WHOLE])
    costs, weights = (
        np.array(draw(st.lists(draw(kinds), min_size=count, max_size=count)))
        for count in (len(edges), size)
    )
    weights[list(draw(st.sets(vertices, max_size=size - 2)))] = 0
    candidates = (weights > 0).astype(np.int64)
    resolution = draw(st.integers(1, min(3, int(candidates.sum()) - 1)))
    return CutProblem(start, end, costs, weights, candidates, resolution)


def check_cut(partitioner: Partitioner, problem: CutProblem) -> Cut:
    """Cut one zone, and raise AssertionError if that breaks the contract."""
    before = deepcopy(problem)
    cut = partitioner.cut(problem)
    unchanged = all(map(np.array_equal, astuple(before), astuple(problem)))
    _require(unchanged, "the problem must not be changed")
    _require(isinstance(cut, Cut), "the result must be a Cut")
    is_mask = isinstance(cut.side, np.ndarray) and cut.side.dtype == bool
    _require(is_mask and cut.side.shape == (problem.size,), "side must be a bool for each vertex")
    weighted = problem.weights[cut.side].any() and problem.weights[~cut.side].any()
    _require(bool(weighted), "each side must have weight")
    _require(isinstance(cut.optimal, bool | None), "optimal must be True, False or None")
    side, again = cut.side.copy(), partitioner.cut(before)
    same = np.array_equal(side, again.side) and cut.optimal == again.optimal
    _require(same, "the same problem must give the same cut")
    return cut


def check_partitioner(partitioner: Partitioner, examples: int | None = None) -> None:
    """Check a partitioner against its contract, on random zones that are the same each time.

    It must leave the problem as it is, put weight on both sides, and give the same cut twice.

    Parameters
    ----------
    partitioner : Partitioner
        With a method ``cut(problem)``.
    examples : int, optional
        The number of zones. By default, that of the Hypothesis profile in use.

    Raises
    ------
    AssertionError
        With the rule that it breaks, and a small zone that shows it.

    Examples
    --------
    >>> from lgp_core.partition import PARTITIONERS
    >>> check_partitioner(PARTITIONERS["multilevel"](), examples=5)
    """

    @settings(
        max_examples=examples or settings().max_examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    @given(cut_problems())
    def keeps_the_contract(problem: CutProblem) -> None:
        check_cut(partitioner, problem)

    keeps_the_contract()


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise AssertionError(rule)

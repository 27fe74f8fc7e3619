"""Random small files against a plain EPANET run. `tox -e random-networks` tries 2,000."""

import os
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from harness.errors import InputError
from harness.hydraulics.engine import CLOSED, Conditions, Emitter, Options, open_engine
from harness.hydraulics.extended import ExtendedRun
from reports.programs.plain import Unsolved, plain_instants
from tests.inp import network_of
from tests.random_inp import inp_files

FILES = int(os.environ.get("LGP_RANDOM_NETWORKS", "60"))
hours = st.integers(0, 26).map(lambda hour: 3600 * hour)


def plain_or_skip(text, times):
    try:
        return plain_instants(text.encode(), times)
    except Unsolved:
        return assume(False)


@settings(max_examples=FILES)
@given(inp_files, hours)
def test_the_still_town_has_epanets_flows_or_epanets_have_no_meaning(text, time):
    network, [plain] = network_of(text), plain_or_skip(text, [time])
    if not plain.has_meaning():
        with pytest.raises(InputError, match="pressure-driven"):
            open_engine(network, Options(time=time))
        return
    engine = open_engine(network, Options(time=time))
    assert engine.nominal.flow == pytest.approx(plain.flow, abs=1e-5)
    assert engine.nominal.outflow == pytest.approx(plain.outflow, abs=2e-5)
    assert (engine.nominal.status[np.abs(plain.flow) > 1e-5] != CLOSED).all()
    assert engine.difference.agrees


@settings(max_examples=FILES // 4)
@given(inp_files, hours, st.integers(0, 2**32))
def test_no_trial_depends_on_those_before_it(text, time, seed):
    network, random = network_of(text), np.random.default_rng(seed)
    nodes, links = len(network.node_ids), len(network.link_ids)
    try:
        used, fresh = (ExtendedRun(network, Options(time=time)) for _ in range(2))
    except InputError:
        assume(False)

    def trial():
        pipes = random.choice(np.flatnonzero(network.is_pipe), random.integers(3))
        leaks = [Emitter(1e-4, link=int(pipe), position=random.random()) for pipe in pipes]
        factors = [random.uniform(0.8, 1.2, size) for size in (links, links, nodes, nodes)]
        roughness, diameter, demand, swing = (f if random.random() < 0.6 else None for f in factors)
        extra = np.full(nodes, 1e-4) if random.random() < 0.5 else None
        closed = tuple(random.integers(links, size=random.integers(2)).tolist())
        leaks += [Emitter(1e-4, int(random.integers(3)))] * int(random.integers(2))
        conditions = Conditions(tuple(leaks), roughness, diameter, demand, None, extra, closed)
        return conditions, swing, int(random.integers(links))

    def live(town, conditions, swing, valve):
        town.begin(conditions)
        states = [
            town.advance(time),
            town.advance(time + 5000, swing),
            town.turn_valves({valve}, set(), np.ones(len(town.network.node_ids))),
        ]
        return [*states, town.advance(time + 15000)]

    for _ in range(3):
        live(used, *trial())
    last = trial()
    for ours, theirs in zip(live(used, *last), live(fresh, *last), strict=True):
        for field in fields(ours):
            np.testing.assert_array_equal(getattr(ours, field.name), getattr(theirs, field.name))

import re

import numpy as np
import pytest

from harness.hydraulics.engine import Conditions
from harness.hydraulics.headloss import head_loss
from tests.inp import VILLAGE, WORKS, adding, engine_of

DRIVES = {
    "pipe": "[PIPES]\nx r j 500 100 100 8",
    "one-point pump": "[PUMPS]\nx r j HEAD c SPEED 0.8\n[CURVES]\nc 6 30",
    "three-point pump": "[PUMPS]\nx r j HEAD c SPEED 1.1\n[CURVES]\nc 0 40\nc 6 30\nc 9 10",
    "many-point pump": "[PUMPS]\nx r j HEAD c SPEED 0.9\n[CURVES]\nc 1 40\nc 3 35\nc 7 20\nc 9 2",
    "power pump": "[PUMPS]\nx r j POWER 2 SPEED 0.9",
    "throttle": "[VALVES]\nx r j 50 TCV 30",
    "open valve": "[VALVES]\nx r j 50 TCV 30 4\n[STATUS]\nx OPEN",
    "curve valve": "[VALVES]\nx r j 50 GPV c\n[CURVES]\nc 0 0\nc 3 1\nc 9 8",
    "positional valve": "[VALVES]\nx r j 50 PCV 40 2",
}


@pytest.mark.parametrize("scale", [1, 0.1, 0.03])  # turbulent, transitional and laminar
@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 110), ("D-W", 0.5), ("C-M", 0.012)])
def test_the_formulas_give_epanets_head_loss(formula, roughness, scale):
    text = re.sub(r"(?m)^(p\d.*) \d+$", rf"\1 {roughness} 3", VILLAGE).replace("H-W", formula)
    engine = engine_of(text)
    state = engine.solve(Conditions(demand_factor=np.full(8, scale)))
    fall = state.head[engine.network.start] - state.head[engine.network.end]
    assert head_loss(engine.snapshot, state.flow) == pytest.approx(fall, rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("drive", DRIVES)
def test_gradients_match_differences_of_solves(drive):
    engine = engine_of(
        f"[JUNCTIONS]\nj 0 5\n[RESERVOIRS]\nr 50\n[OPTIONS]\nUNITS LPS\n{DRIVES[drive]}"
    )
    less, more = (engine.solve(Conditions(demands=np.array([q, 0]))) for q in (0.0049, 0.0051))
    measured = (less.head[0] - more.head[0]) / 0.0002
    assert engine.gradients(engine.nominal, 1e-5)[0] == pytest.approx(measured, rel=2e-3)


def test_gradients_are_positive_floored_and_infinite_where_closed():
    engine = engine_of(adding("[JUNCTIONS]\nend 0\n[PIPES]\nidle mid end 100 100 100", WORKS))
    slopes, index = engine.gradients(engine.nominal, 1e-3), engine.network.link_index
    assert (slopes > 0).all()
    assert np.flatnonzero(np.isinf(slopes)).tolist() == [index["blind"]]
    loss = 10.667 * 100 * (1e-3 / 100) ** 1.852 / 0.1**4.871
    assert slopes[index["idle"]] == pytest.approx(1.852 * loss / 1e-3, rel=1e-3)

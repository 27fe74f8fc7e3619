from dataclasses import fields

import numpy as np

from lgp_core.measurement.actions import Read
from lgp_core.measurement.log import Log, Metered, Moment, Observation
from lgp_core.verdict import Reading

START = Log((Moment(Metered(np.zeros(2))),))


def read(point, flow):
    return Observation(Read(point), Reading("p", 0.5, flow, 1.0))


def test_observing_keeps_all_else_that_the_log_holds():
    others = {each.name: object() for each in fields(Log) if each.name not in ("moments", "cost")}
    longer = Log(START.moments, **others).observing(read(0, 2.0))
    assert {name: getattr(longer, name) for name in others} == others
    assert (longer.cost, longer.now.flows, START.now.flows) == (1, {0: (2.0,)}, {})


def test_a_log_is_plain_until_something_could_change_a_price():
    log = START.observing(read(0, 2.0)).observing(read(1, 3.0))
    assert log.is_plain
    repeated, failed = log.observing(read(0, 2.0)), log.observing(read(2, None))
    later = log.moving_on(Metered(np.zeros(2)))
    for other in (repeated, failed, later, log.skipping(range(2, 3)), log.running([])):
        assert not other.is_plain

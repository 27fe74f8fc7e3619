import numpy as np
import pytest

from harness.locator.stated import stated_by
from harness.sources.draws import Draws
from harness.sources.registry import SOURCES
from harness.sources.source import ReadingError
from harness.testing import check_fault
from harness.truth.meters import Flowmeters
from harness.truth.true_network import TrueNetwork
from tests.scenarios import with_baseline

AREA, FLOW, TRIALS = 0.02, 0.01, 2000


def faults_of(*keys):
    return TrueNetwork(*with_baseline(*(f"meter.{key}" for key in keys))).meter_faults


def shown(*keys, places="a", flow=FLOW, trials=TRIALS):
    """Trials by readings, one at each of the places. A failure is NaN."""
    faults = faults_of(*keys)
    meters = [Flowmeters(faults, Draws(1, trial)) for trial in range(trials)]
    return np.array([[meter.read(at, 0.5, AREA, flow) for at in places] for meter in meters], float)


def test_noise_floor_and_bias_have_the_stated_covariance():
    errors = shown("noise=1 %", "floor=5 mm/s", "bias=2 %", places="aab") - FLOW
    fresh, kept = (0.01 * FLOW) ** 2 + (0.005 * AREA) ** 2, (0.02 * FLOW) ** 2
    stated = fresh * np.eye(3) + kept * np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert errors.T @ errors / TRIALS == pytest.approx(stated, abs=0.1 * (fresh + kept))


def test_an_error_does_not_depend_on_what_else_was_read_or_injected():
    first = shown("noise=1 %", "bias=1 %", places="aba", trials=5)
    second = shown("noise=1 %", "bias=1 %", "failures=1e-9 %", places="bcaa", trials=5)
    assert np.array_equal(first, second[:, [2, 0, 3]])


def test_drift_grows_until_the_meter_is_calibrated():
    errors = shown("drift=4 %", "drift_period=4", places="abcde") / FLOW - 1
    assert errors.std(axis=0) == pytest.approx([0.01, 0.02, 0.03, 0.04, 0.01], rel=0.06)
    assert errors[:, 3] == pytest.approx(4 * errors[:, 0])


@pytest.mark.parametrize(
    ("key", "struck"),
    [
        ("outliers", lambda flows: abs(flows[:, 1] / FLOW - 1) >= 0.25),
        ("reversed", lambda flows: flows[:, 1] < 0),
        ("stuck", lambda flows: flows[:, 1] == flows[:, 0]),
        ("failures", lambda flows: np.isnan(flows[:, 1])),
    ],
)
def test_a_chance_fault_strikes_as_often_as_stated(key, struck):
    assert struck(shown(f"{key}=20 %", "noise=0.01 %", places="ab")).mean() == pytest.approx(
        0.2, abs=0.03
    )


@pytest.mark.parametrize("flow", [FLOW, 0.0])
def test_exactly_one_early_reading_is_gross(flow):
    wrong = shown("gross_error_within=3", places="abcde", flow=flow) != flow
    assert (wrong.sum(axis=1) == 1).all()
    assert wrong.mean(axis=0) == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0, 0], abs=0.04)


@pytest.mark.parametrize(
    ("key", "flow", "expected"),
    [
        ("resolution=0.5 L/s", -0.00126, -0.0015),
        ("cutoff=50 mm/s", -0.00099, 0),
        ("cutoff=50 mm/s", -0.00101, -0.00101),
        ("directionless=true", -0.002, 0.002),
    ],
)
def test_the_display(key, flow, expected):
    assert shown(key, flow=flow, trials=1)[0, 0] == pytest.approx(expected)


def test_drift_is_stated_as_its_worst_systematic_and_its_mean_random_part():
    period, keys = 25, ("drift=4 %", "drift_period=25")
    stated = stated_by(*with_baseline(*(f"meter.{key}" for key in keys))).errors
    errors = shown(*keys, places="a" * 2 * period, trials=600) / FLOW - 1
    assert errors.std(axis=0).max() == pytest.approx(stated.bias, rel=0.07)
    across_a_calibration = errors[:, :period] - errors[:, period:]
    assert across_a_calibration.std() / np.sqrt(2) == pytest.approx(stated.noise, rel=0.07)


def test_each_instrument_has_its_own_drift_and_one_reading_of_the_crew_is_gross():
    def rounds(*keys):
        faults = faults_of(*keys)
        crews = [Flowmeters(faults, Draws(1, trial), 2) for trial in range(500)]
        return np.array(
            [[crew.read("a", 0, AREA, FLOW, n % 2) for n in range(6)] for crew in crews]
        )

    drifted = rounds("drift=4 %") - FLOW
    assert drifted[:, 2:4] == pytest.approx(2 * drifted[:, :2])
    assert abs(np.corrcoef(drifted[:, :2].T)[0, 1]) < 0.15
    assert ((rounds("gross_error_within=4") != FLOW).sum(axis=1) == 1).all()


def test_every_fault_keeps_the_contract():
    kinds = [source for source in SOURCES if issubclass(source, ReadingError)]
    faults = faults_of(*(f"{key}={value}" for kind in kinds for key, value in kind.example.items()))
    assert list(map(type, faults)) == kinds
    for fault in faults:
        check_fault(fault)

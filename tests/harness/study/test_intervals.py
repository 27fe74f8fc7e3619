import numpy as np
import pytest
from scipy import stats

from harness.study.intervals import mean_interval, paired_share_interval, share_interval


@pytest.mark.parametrize(("count", "total"), [(0, 1), (0, 30), (7, 30), (190, 200), (200, 200)])
def test_share_interval_ends_where_the_score_test_rejects(count, total):
    # The roots of (share - p)² = z² p (1 - p) / total.
    share, scale = count / total, stats.norm.ppf(0.975) ** 2 / total
    expected = sorted(np.roots([1 + scale, -2 * share - scale, share**2]))
    assert share_interval(count, total) == pytest.approx(expected)


@pytest.mark.parametrize("pairs", [20, 200])
@pytest.mark.parametrize(("up", "down"), [(0.005, 0.001), (0.1, 0.005), (0.3, 0.2), (0.6, 0.02)])
def test_paired_interval_covers_the_true_difference(pairs, up, down):
    tables = [(g, m, pairs - g - m) for g in range(pairs + 1) for m in range(pairs + 1 - g)]
    low, high = np.array([paired_share_interval(g, m, pairs) for g, m, _ in tables]).T
    chance = stats.multinomial.pmf(tables, pairs, [up, down, 1 - up - down])
    coverage = chance[(low <= up - down) & (up - down <= high)].sum()
    assert coverage > 0.94
    if min(up, down) * pairs > 20:
        assert coverage < 0.96


def test_mean_interval_agrees_with_scipy():
    values = np.random.default_rng(1).poisson(12, 15).astype(float)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values) == pytest.approx(tuple(expected))
    assert mean_interval(values[:1]) is None

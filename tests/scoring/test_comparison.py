import numpy as np
import pytest
from arch.covariance.kernel import Bartlett

from tailset.scoring.comparison import diebold_mariano


@pytest.mark.parametrize(("days", "lags"), [(1, 9), (10, 36)])
def test_statistic_matches_archs_newey_west(days, lags):
    difference = np.random.default_rng(0).normal(0.1, 1, 700)
    variance = Bartlett(difference, bandwidth=lags).cov.long_run.item()
    statistic, _ = diebold_mariano(np.append(difference, np.nan), days)
    assert statistic == pytest.approx(difference.mean() / np.sqrt(variance / 700))


@pytest.mark.parametrize("days", [1, 10])
def test_size_holds_under_overlap(days):
    noise = np.random.default_rng(1).standard_normal((2000, 1250))
    p_values = [diebold_mariano(np.convolve(row, np.ones(days), "valid"), days)[1] for row in noise]
    assert 0.035 < np.mean(np.array(p_values) < 0.05) < 0.075


def test_degenerate_samples():
    assert diebold_mariano(np.zeros(300), 1) == (0, 1)
    for difference in ([], np.arange(50), np.full(300, 0.1)):
        assert np.isnan(diebold_mariano(difference, 10)).all()

"""The panel under `forecasting.mean`, against the normal laws that the series are drawn from."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import tailset
from tests.panel.markets import weekdays

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def returns():
    shocks = np.random.default_rng(0).normal(size=(4, 1500))
    columns = {
        "smoothed": lfilter([0.3], [1, -0.5], shocks[0]),
        "carry": 0.02 + 0.03 * shocks[1],
        "share": shocks[2],
        "idle": np.where(np.arange(1500) % 3, shocks[3], 0),
    }
    return pd.DataFrame(columns, pd.DatetimeIndex(weekdays(1500)))


def panel(returns, **settings):
    return tailset.forecast(
        returns, models=["panel"], start="2014-01-01", check_unit=False, **settings
    )


def test_a_drift_is_no_risk(returns):
    day1 = panel(returns, mean="constant")["carry"]
    assert day1.es["panel"].mean() == pytest.approx(0.02 - 0.03 * 2.338, rel=0.2)
    # The true VaR of ten days is a gain of 0.014, and the true ES a loss of 0.022.
    result = panel(returns, mean="constant", target="sum10")
    summed = result["carry"]
    # The panel's tail leans on a Student t, so it overstates a normal law's by up to a quarter.
    assert 0.2 - summed.es["panel"].mean() == pytest.approx(0.222, rel=0.25)
    assert (summed.es <= summed.var).all(axis=None)
    assert (summed.var < 0).all(axis=None)
    assert "floored" in set(summed.status["panel"])
    assert ("carry", "floored") in {(each.subject, each.kind) for each in result.findings}


def test_an_autoregression_carries_todays_return_forward(returns):
    made = panel(returns, mean="ar1")["smoothed"]
    today = returns["smoothed"][made.var.index]
    chance = norm.cdf((made.var["panel"] - 0.5 * today) / 0.3)
    assert chance[today < today.quantile(0.1)].mean() == pytest.approx(0.025, abs=0.012)
    assert ((made.pit["panel"] < 0.025) == (made.realised < made.var["panel"])).all()
    summed = panel(returns, mean="ar1", target="sum10")["smoothed"]
    true_volatility = 0.3 * np.sqrt((np.cumsum(0.5 ** np.arange(10)) ** 2).sum())
    assert summed.var["panel"].mean() == pytest.approx(-1.96 * true_volatility, rel=0.25)


def test_a_mean_hardly_moves_a_series_that_has_none(returns):
    with_mean, without = panel(returns, mean="ar1"), panel(returns[["share", "idle"]])
    for name in without:
        assert with_mean[name].es.mean().item() == pytest.approx(
            without[name].es.mean().item(), rel=0.1
        )


def test_no_later_return_changes_a_forecast(returns):
    whole, cut = (panel(each, mean="ar1")["smoothed"].es for each in (returns, returns.iloc[:1200]))
    np.testing.assert_array_equal(whole.loc[cut.index], cut)

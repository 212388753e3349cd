"""Events around every kind of model, through `tailset.forecast`."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import tailset
from tailset.errors import DataError, StudyError
from tests.events.calendars import JUMP, effects_of, reporting_stocks

pytestmark = pytest.mark.filterwarnings("ignore")


def normal_law(window):
    return -1.96 * window.std(), -2.34 * window.std()


def test_every_model_is_breached_as_often_on_event_days_as_on_others():
    returns, events = reporting_stocks()
    models = ["riskmetrics-250", "panel", normal_law]
    result = tailset.forecast(returns, models=models, events=events, window=250, start="2014-06-01")
    for name in ("S0", "S3"):
        made, dates = result[name], events["date"][events["asset"] == name]
        has_news = made.var.index.isin(returns.index[returns.index.get_indexer(dates[:-2]) - 1])
        assert (made.multiplier[has_news] > 2.5).all()
        true_volatility = np.where(made.multiplier > 2.5, JUMP, 1)[:, None]
        chance = pd.DataFrame(norm.cdf(made.var / true_volatility))
        for days in (has_news, ~has_news):
            assert chance[days].mean().between(0.005, 0.05).all()
        next_day = returns[name].shift(-1)[made.var.index]
        np.testing.assert_array_equal(made.realised, next_day)


@pytest.mark.parametrize("target", ["day1", "day10", "sum10"])
def test_the_forecast_is_that_of_ordinary_days_times_the_multiplier(target):
    returns, events = reporting_stocks(2, 420)
    ranges = returns.abs() + 0.5
    effects = effects_of(returns, events)
    own = pd.DataFrame({name: effects.multipliers(name).own for name in returns}, returns.index)
    settings = {"models": ["riskmetrics-250", "panel-range"], "target": target, "paths": 1024}
    made = tailset.forecast(returns, ranges=ranges, events=events, **settings)["S0"]
    plain = tailset.forecast(returns / own, ranges=ranges / own, **settings)["S0"]
    assert plain.multiplier is None
    assert made.multiplier.max() > 1.3
    for name in ("var", "es", "var99", "volatility"):
        expected = getattr(plain, name).mul(made.multiplier, axis=0)
        np.testing.assert_allclose(getattr(made, name), expected, rtol=1e-12)
    # The pit is that of the true outcome, so it tells each breach.
    known = made.realised.notna()
    depth = made.var[known].rsub(made.realised[known], axis=0) / made.volatility[known]
    clear = depth.abs().to_numpy() > 0.05
    np.testing.assert_array_equal(
        (made.pit[known] < 0.025).to_numpy()[clear], (depth < 0).to_numpy()[clear]
    )


def test_one_series_takes_its_dates_from_a_file(tmp_path):
    returns, events = reporting_stocks(1, 400)
    events.to_csv(tmp_path / "earnings.csv", index=False)
    settings = {"models": ["hs-250"], "events": tmp_path / "earnings.csv"}
    named = tailset.forecast(returns["S0"], **settings)
    assert named.select(start="2013-06-01").multiplier.max() > 2.5
    with pytest.raises(DataError, match="Name the returns"):
        tailset.forecast(returns["S0"].rename(None), **settings)
    with pytest.raises(StudyError, match="events is a list"):
        tailset.forecast(returns["S0"], models=["hs-250"], events=["2013-01-02"])

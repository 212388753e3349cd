"""forecast, fz_loss, backtest and stress_periods."""

import numpy as np
import pandas as pd
import pytest

import tailset
from tailset.core.errors import DataError, StudyError
from tests.support import sample_prices

PRICES = sample_prices()["KO"]["2006":"2009"]
RETURNS = 100 * np.log(PRICES).diff()
MODELS = ["hs-250", "garch-t-250"]


@pytest.fixture(scope="module")
def forecast():
    return tailset.forecast(RETURNS, models=MODELS)


def changed(series, value):
    return series.mask(series.index == "2008-03-03", value)


def test_forecasts_are_labelled_by_their_origin(forecast):
    quantiles = RETURNS.rolling(250).quantile(0.025).dropna()
    pd.testing.assert_series_equal(pd.Series(forecast.var["hs-250"]), quantiles, check_names=False)
    np.testing.assert_array_equal(forecast.realised, RETURNS.shift(-1)[quantiles.index])
    assert "2.5% VaR and ES of day1" in repr(forecast)
    assert all(finding.severity == "note" for finding in forecast.findings)


def test_dates_and_time_zones_change_no_forecast(forecast):
    zoned = RETURNS.tz_localize("Asia/Tokyo").astype("Float64")
    part = tailset.forecast(
        zoned, models=MODELS, start="2008-10-15", end=pd.Timestamp("2009-01-09")
    )
    np.testing.assert_array_equal(part.es, forecast.es["2008-10-15":"2009-01-09"])


def test_a_fallback_warns():
    still = RETURNS.mask((RETURNS.index > "2008") & (RETURNS.index < "2008-12-20"), 0)
    with pytest.warns(UserWarning) as caught:
        result = tailset.forecast(still, models="hs-250")
    assert caught[-1].filename == __file__ and (result.status != "ok").any().item()
    assert any(finding.kind.startswith("fallback") for finding in result.findings)


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (PRICES, "look like prices"),
        (RETURNS / 100, "look like fractions"),
        (changed(RETURNS, np.nan), "missing value.*the first on 2008-03-03"),
        (changed(RETURNS, -np.inf), "2008-03-03 is -inf"),
        (RETURNS[::-1], "sort_index"),
        (RETURNS.iloc[[0, 1, 1, 2]], "2006-01-04 appears twice"),
        (RETURNS.iloc[:200], "there are 199 returns, and hs-250 needs 250"),
        (RETURNS.iloc[:1], "fewer than two"),
        (RETURNS.iloc[:0], "empty"),
        (RETURNS.resample("W").sum(), "not daily"),
        (RETURNS.to_numpy(), "DatetimeIndex"),
        (RETURNS.astype(str), "not numbers"),
        (RETURNS * 0, "does not move"),
        (PRICES / 100, "look like prices"),
        (pd.DataFrame({"a": RETURNS[:99], "b": RETURNS[:50]}), "a: there are 98"),
        ("prices.csv", "not a series or a table"),
    ],
)
def test_unfit_returns_are_refused(returns, message):
    with pytest.raises(DataError, match=message):
        tailset.forecast(returns, models=MODELS)


def test_the_unit_check_can_be_waived(forecast):
    calm = tailset.forecast(RETURNS / 100, models=["hs-250"], check_unit=False)
    np.testing.assert_allclose(100 * calm.es["hs-250"], forecast.es["hs-250"])


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"level": 0.975}, "level is 0.975"),
        ({"level": np.nan}, "level is nan"),
        ({"target": "day5"}, "target is 'day5'"),
        ({"models": []}, "models"),
        ({"models": ["garch-tt-250"]}, "Did you mean"),
        ({"paths": 5000}, "powers of two"),
        ({"seed": -1}, "seed"),
        ({"start": "01/02/2008"}, "give a day"),
        ({"start": "2030-01-01"}, "allow origins from 2006-12-29"),
    ],
)
def test_options_out_of_range_are_refused(option, message):
    with pytest.raises((StudyError, DataError), match=message):
        tailset.forecast(RETURNS, **{"models": MODELS} | option)


def test_losses_are_matched_by_model_and_shaped_as_var(forecast):
    losses = tailset.fz_loss(forecast)
    swapped = tailset.fz_loss(forecast.realised, forecast.var, forecast.es[MODELS[::-1]])
    pd.testing.assert_frame_equal(losses, swapped)
    one = tailset.fz_loss(
        forecast.realised, forecast.var["hs-250"], forecast.es["hs-250"].rename("e")
    )
    np.testing.assert_array_equal(one, losses["hs-250"])
    assert one.isna().tolist() == forecast.realised.isna().tolist()


def test_loss_and_backtest_equal_the_r_package_gas(shared):
    table = pd.read_csv(shared / "reference/esback_risk_forecasts.csv")
    assert tailset.fz_loss(table.r, table.q, table.e, loss="fz0").mean() == pytest.approx(1.1415329)
    tests = tailset.backtest(table.r, table.q, table.e)
    assert tests.loc["kupiec", "statistic"] == pytest.approx(14.2394329977)


def test_a_forecast_brings_its_level_and_days():
    forecast = tailset.forecast(RETURNS, models=MODELS, target="sum10", level=0.05, paths=1024)
    tests = tailset.backtest(forecast).xs("kupiec", level="test")
    assert tests.index.tolist() == MODELS and (tests["level"] == 0.05).all()
    assert (tests["days"] == forecast.realised[::10].count()).all()
    losses = tailset.fz_loss(forecast)["2009":]
    with pytest.warns(UserWarning, match="too few breaches|small_sample"):
        assert tailset.mcs(losses).table.equals(tailset.mcs(losses, block=10).table)
    with pytest.raises(StudyError, match="Leave these arguments out"):
        tailset.fz_loss(forecast, level=0.025)


@pytest.mark.parametrize("score", [tailset.fz_loss, tailset.backtest])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r, v, e: (r, -v, -e), "must be negative"),
        (lambda r, v, e: (r, e, v), "at or below VaR"),
        (lambda r, v, e: (r / 100, v, e), "one unit"),
        (lambda r, v, e: (r, v / 100, e / 100), "one unit"),
        (lambda r, v, e: (PRICES[r.index], v, e), "look like prices"),
        (lambda r, v, e: (r, v.iloc[1:], e), "same origin"),
        (lambda r, v, e: (r, v, e[MODELS[:1]]), "same models"),
        (lambda r, v, e: (r, v.shift(), e), "'hs-250' at 2006-12-29 is nan"),
    ],
)
def test_unfit_forecasts_are_refused(forecast, score, spoil, message):
    with pytest.raises(DataError, match=message):
        score(*spoil(forecast.realised, forecast.var, forecast.es))


def test_only_fz0_takes_fractions(forecast):
    fractions = forecast.realised / 100, forecast.var / 100, forecast.es / 100
    with pytest.raises(DataError, match="depends on the unit"):
        tailset.fz_loss(*fractions)
    shift = tailset.fz_loss(forecast, loss="fz0") - tailset.fz_loss(*fractions, loss="fz0")
    np.testing.assert_allclose(shift.dropna(), np.log(100))


def test_the_stress_period_has_the_highest_mean():
    periods = tailset.stress_periods(PRICES, PRICES.index, days=100)
    assert periods.table.loc["stress", "end"] == PRICES.rolling(100).mean().idxmax()
    assert periods.masks["stress"].sum() == 100 and "The 100 days" in repr(periods)


@pytest.mark.parametrize("dated", ["QS", "QE"])
def test_a_quarter_counts_from_its_end_however_it_is_dated(dated):
    factor = pd.Series(0.0, pd.date_range("2005", periods=20, freq=dated))
    factor.iloc[8] = 1
    periods = tailset.stress_periods(factor, PRICES.index, days=20)
    assert periods.table.loc["stress", "start"] == pd.Timestamp("2007-04-02")


@pytest.mark.parametrize(
    ("factor", "options", "message"),
    [
        (PRICES, {"measure": {"K0": "drawdown"}}, "Did you mean 'KO'"),
        (PRICES, {"groups": {"a": ["PEP"]}}, "no factor 'PEP'"),
        (PRICES, {"groups": {"a": []}}, "give each state its factors"),
        (PRICES, {"measure": "variance"}, "measure is 'variance'"),
        (PRICES, {"lag_days": -1}, "lag_days is -1"),
        (PRICES, {"days": 2000}, "do not hold 2000"),
        (PRICES, {"frequency": "monthly"}, "two values in one period"),
        (PRICES * 0, {}, "too few changing values"),
        (PRICES * np.nan, {}, "has no values"),
    ],
)
def test_unfit_factors_are_refused(factor, options, message):
    with pytest.raises((StudyError, DataError), match=message):
        tailset.stress_periods(factor, PRICES.index, **options)

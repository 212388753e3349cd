"""Factor measures, against plain pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailset.stress.measures import Measure, measure_factor

DAYS = pd.bdate_range("2019-01-01", "2020-12-31")


def walk(dates, seed=0):
    return pd.Series(
        50 * np.exp(np.random.default_rng(seed).normal(0, 0.02, len(dates)).cumsum()), dates
    )


def measured(series, calendar=DAYS, **spec):
    dates, days = (index.to_numpy().astype("M8[D]") for index in (series.index, calendar))
    values, findings = measure_factor(Measure("x", **spec), dates, series.to_numpy(), days)
    return pd.Series(values, calendar), {finding.kind: finding for finding in findings}


def carried(series, days=14):
    return series.dropna().reindex(DAYS, method="ffill", tolerance=pd.Timedelta(days=days))


def volatility(changes):
    return changes.rolling(63, min_periods=51).std()


@pytest.mark.parametrize(
    ("spec", "plain"),
    [
        ({}, lambda x: x),
        ({"invert": True}, lambda x: 1 / x),
        ({"lag_days": 3}, lambda x: x.shift(3, "D")),
        ({"measure": "drawdown"}, lambda x: 1 - x / x.cummax()),
        ({"measure": "drawdown", "invert": True}, lambda x: 1 - x.cummin() / x),
        ({"measure": "drawdown", "changes": "difference"}, lambda x: x.cummax() - x),
        ({"measure": "volatility"}, lambda x: volatility(np.log(x).diff())),
        ({"measure": "volatility", "changes": "difference"}, lambda x: volatility(x.diff())),
    ],
)
def test_daily_measures_on_another_calendar(spec, plain):
    series = walk(pd.date_range("2018-12-20", "2021-02-01")).sample(frac=0.7, random_state=0)
    series = series.sort_index()
    np.testing.assert_allclose(measured(series, **spec)[0], carried(plain(series)), atol=1e-12)


@pytest.mark.parametrize(
    ("frequency", "step", "changes", "life"),
    [("monthly", "MS", 12, 70), ("quarterly", "QS", 4, 190)],
)
@pytest.mark.parametrize("lag", [0, 17])
def test_a_period_is_known_after_its_end_and_the_lag(frequency, step, changes, life, lag):
    series = walk(pd.date_range("2015-01-01", "2020-01-01", freq=step))
    for measure, plain in {
        "level": series,
        "volatility": np.log(series).diff().rolling(changes).std(),
    }.items():
        found, findings = measured(series, frequency=frequency, lag_days=lag, measure=measure)
        np.testing.assert_allclose(found, carried(plain.shift(1, step).shift(lag, "D"), life))
        assert findings["factor-stale"].count == found.isna().sum() > 0


def test_weekly_volatility_spans_a_quarter():
    series = walk(pd.date_range("2018-01-01", "2021-01-01", freq="W-FRI"))
    found, _ = measured(series, frequency="weekly", measure="volatility")
    np.testing.assert_allclose(found, carried(np.log(series).diff().rolling(13).std()))


def test_late_start_gap_and_early_end_are_missing_and_reported():
    series = walk(DAYS)["2019-03-01":"2020-09-30"].drop(
        DAYS[DAYS.slice_indexer("2019-07", "2019-08")]
    )
    found, findings = measured(series)
    np.testing.assert_array_equal(found, carried(series))
    late, stale = findings["factor-starts-late"], findings["factor-stale"]
    assert (late.start, late.end) == ("2019-01-01", "2019-02-28")
    assert (stale.start, stale.end, stale.severity) == ("2019-07-15", "2020-12-31", "warning")
    assert late.count + stale.count == found.isna().sum()
    np.testing.assert_array_equal(measured(series, stale_after_days=0)[0], series.reindex(DAYS))


def test_a_move_across_a_gap_is_no_daily_change():
    series = walk(DAYS).drop(DAYS[200:240])
    jumped = series.where(series.index < DAYS[240], 3 * series)
    before, after = (measured(each, measure="volatility")[0] for each in (series, jumped))
    np.testing.assert_allclose(before, after)


def test_negative_yields_need_differences():
    yields = walk(DAYS) - walk(DAYS).median()
    found, findings = measured(yields, measure="volatility", changes="difference")
    np.testing.assert_allclose(found, volatility(yields.diff()))
    assert "factor-not-positive" not in findings and not measured(yields)[1]
    assert (
        measured(yields, measure="volatility")[1]["factor-not-positive"].count
        == (yields <= 0).sum()
    )


def test_the_negative_oil_price(shared):
    table = pd.read_csv(shared / "market/factors/DCOILWTICO.csv", index_col=0, parse_dates=True)
    oil = table["value"].dropna()
    assert measured(oil)[0]["2020-04-20"] < 0
    found, findings = measured(oil, measure="volatility")
    np.testing.assert_allclose(found, carried(volatility(np.log(oil.where(oil > 0)).diff())))
    assert found.notna().all()
    assert [(f.start, f.end, f.count) for f in findings.values()] == [
        ("2020-04-20", "2020-04-20", 1)
    ]


@pytest.mark.parametrize("values", [np.full(len(DAYS), 7.3), 1.001 ** np.arange(len(DAYS))])
def test_equal_changes_have_no_volatility(values):
    assert (measured(pd.Series(values, DAYS), measure="volatility")[0].iloc[63:] == 0).all()


def test_a_factor_that_begins_after_the_calendar_has_no_value():
    found, findings = measured(walk(pd.bdate_range("2022", periods=5)), measure="volatility")
    assert found.isna().all() and findings["factor-starts-late"].count == len(DAYS)


@given(
    st.integers(70, 500), st.sampled_from(["level", "volatility", "drawdown"]), st.integers(0, 9)
)
def test_later_observations_change_nothing(cut, measure, lag):
    series, spec = walk(DAYS, cut), {"measure": measure, "lag_days": lag}
    unpublished = DAYS[cut] + pd.Timedelta(days=lag) > DAYS
    whole, known = measured(series, **spec)[0], measured(series.iloc[:cut], **spec)[0]
    np.testing.assert_array_equal(whole[unpublished], known[unpublished])

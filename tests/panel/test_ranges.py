from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailset.market.calendars import OBSERVED, calendar
from tailset.market.ranges import closing_minutes, day_ranges
from tailset.reading.price_series import Quotes
from tests.panel.markets import weekdays

DAYS = weekdays(41)
USUAL = 100 * np.log(101 / 99)


def bars(high=101.0, low=99.0, close=100.0, move=0.5):
    """Steady bars, but for the given one on the 30th day that has a return."""
    highs, lows, closes = (np.full(41, level) for level in (101.0, 99.0, 100.0))
    highs[30], lows[30], closes[30] = high, low, close
    returns = pd.Series(0.5, pd.DatetimeIndex(DAYS[1:]))
    returns.iloc[29] = move
    quotes = Quotes(Path("bars.csv"), DAYS, closes / 3, np.arange(41), highs=highs, lows=lows)
    return replace(quotes, closes=closes), returns


@pytest.mark.parametrize(
    ("bar", "cause"),
    [
        ({"low": 0}, "zero or negative"),
        ({"high": -99, "low": -101}, "zero or negative"),
        ({"high": 99, "low": 101}, "high is below the low"),
        ({"close": 110}, "close lies outside"),
        ({"low": 9.9}, "15 times the usual"),
    ],
)
def test_a_faulty_bar_is_left_out_and_named(bar, cause):
    ranges, [finding] = day_ranges("A", *bars(**bar))
    assert list(ranges.index[ranges.isna()]) == [DAYS[30]]
    np.testing.assert_allclose(ranges.dropna(), USUAL)
    assert cause in finding.detail
    assert (finding.start, finding.count) == (str(DAYS[30]), 1)


@pytest.mark.parametrize("bar", [{"high": np.nan}, {"high": 100, "low": 100}])
def test_a_day_without_a_range_is_no_fault(bar):
    ranges, findings = day_ranges("A", *bars(**bar))
    assert list(ranges.index[ranges.isna()]) == [DAYS[30]]
    assert not findings


def test_a_crash_keeps_its_range():
    ranges, findings = day_ranges("A", *bars(low=50, close=55, move=-60))
    assert ranges.iloc[29] == pytest.approx(100 * np.log(101 / 50))
    assert not findings


def test_an_adjusted_price_may_lie_outside_an_unadjusted_range():
    quotes, returns = bars()
    ranges, findings = day_ranges("A", replace(quotes, closes=None), returns)
    np.testing.assert_allclose(ranges, USUAL)
    assert not findings


def test_closes_alone_have_no_ranges():
    quotes, returns = bars()
    assert day_ranges("A", replace(quotes, highs=None, lows=None), returns) == (None, [])


def test_closing_times_follow_the_exchange_and_its_summer_time():
    days = np.array(["2019-01-15", "2019-07-16", "2019-07-04"], "M8[D]")
    np.testing.assert_array_equal(closing_minutes(calendar("XNYS"), days) / 60, [21, 20, np.nan])
    assert np.isnan(closing_minutes(calendar(OBSERVED), days)).all()

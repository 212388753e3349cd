"""Stress periods against plain pandas, and the testing window."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailset.stress.periods import StressIndex
from tailset.stress.testing_window import TestingWindow

WHOLE = np.array([[0, 400]])


def ragged_factors(seed):
    """One starts late, one has a gap, one ends early, and one stands still from row 50 on."""
    factors = np.random.default_rng(seed).normal(size=(400, 4)).cumsum(axis=0) * [1, 1e-4, 50, 1]
    factors[:120, 0] = factors[200:230, 1] = factors[310:, 2] = np.nan
    factors[50:, 3] = 0.1
    return factors + np.array([0, -0.5, 1e6, 0])


def worst(factors, days=40):
    return StressIndex(np.reshape(factors, (400, -1))).worst_starts(WHOLE, days)[0]


@given(st.integers(0, 999), st.integers(0, 150), st.integers(260, 400))
def test_index_and_period_equal_pandas(seed, start, end):
    factors = ragged_factors(seed)
    window = pd.DataFrame(factors).iloc[start:end]
    window = window.loc[:, window.nunique() > 1]
    plain = ((window - window.mean()) / window.std()).mean(axis=1)
    index = StressIndex(factors)
    np.testing.assert_allclose(index.within(start, end), plain, atol=1e-7)
    last = plain.rolling(40, min_periods=32).mean().iloc[39:].idxmax()
    assert index.worst_starts(np.array([[start, end]]), 40)[0] == last - 39


@given(st.integers(0, 999), st.integers(100, 399))
def test_later_values_change_no_period(seed, end):
    factors, windows = ragged_factors(seed), np.array([[10, end]])
    changed = factors.copy()
    changed[end:] = 1e9
    one, other = StressIndex(factors), StressIndex(changed)
    np.testing.assert_array_equal(one.within(10, end), other.within(10, end))
    assert one.worst_starts(windows, 40) == other.worst_starts(windows, 40)


def test_the_earliest_wins_a_tie():
    factor = np.full(400, 0.1)
    factor[100:180] = factor[300:380] = 0.7
    assert worst(factor) == 100


def test_no_period_without_enough_values_that_vary():
    sparse = np.where(np.arange(400) % 2, np.arange(400.0), np.nan)
    assert [worst(each) for each in (np.full(400, 0.3), np.full(400, np.nan), sparse)] == [-1] * 3
    assert worst(np.arange(400.0), days=401) == -1
    assert worst(np.arange(400.0), days=400) == 0


def test_a_period_needs_four_fifths_of_its_days():
    assert worst(np.where(np.arange(400) < 300, np.arange(400.0), np.nan)) == 300 - 32


DATES = pd.bdate_range("1999-01-01", "2026-01-01").to_numpy().astype("M8[D]")
PAPER = TestingWindow(date(2000, 1, 1), date(2015, 1, 1), date(2007, 1, 1))


def span(window, origin, days, dates=DATES):
    start, end = window.ranges(dates, dates.searchsorted([np.datetime64(origin)]), days)[0]
    return str(dates[start]), str(dates[end - 1]), end - start


@pytest.mark.parametrize(
    ("origin", "days", "expected"),
    [
        ("2015-01-01", 1, ("2000-01-03", "2014-12-31", 3913)),
        ("2015-01-01", 10, ("1999-12-21", "2014-12-18", 3913)),
        ("2015-01-08", 1, ("2000-01-10", "2015-01-07", 3913)),
        ("2021-12-30", 1, ("2007-01-01", "2021-12-29", 3913)),
        ("2022-01-06", 1, ("2007-01-01", "2022-01-05", 3918)),
        ("2025-01-01", 10, ("2007-01-01", "2024-12-18", 4688)),
    ],
)
def test_the_window_rolls_up_to_2007_and_then_grows(origin, days, expected):
    assert span(PAPER, origin, days) == expected
    assert len(pd.bdate_range(*expected[:2])) == expected[2]


def test_a_window_that_starts_after_2007_only_grows():
    late = TestingWindow(date(2010, 1, 1), date(2012, 1, 1), date(2007, 1, 1))
    assert span(late, "2020-01-01", 1)[0] == "2010-01-01"


def test_a_late_listing_keeps_all_its_days():
    window = TestingWindow(PAPER.start, PAPER.end, PAPER.must_cover, least_length=3913)
    listed = DATES[np.datetime64("2005-01-03") <= DATES]
    assert span(window, "2016-01-04", 1, listed)[0] == "2005-01-03"
    assert window.ranges(listed, np.array([3]), 10).tolist() == [[0, 0]]

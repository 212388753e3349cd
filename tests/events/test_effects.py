"""The multipliers, against the method written as plain loops and against simulated truth."""

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.events import event_findings, multiplier_table, multipliers_from
from tailset.analysis.returns import split_series
from tests.events.calendars import JUMP, calendar_of, effects_of, reporting_stocks, trading_days


def weighted_mean(values, ages, half_life):
    return np.average(values, weights=0.5 ** (np.asarray(ages) / half_life))


def plain_multiplier(returns, events, asset, origin, offset):
    """That of the event day (offset 0) or the next (1), from the rows up to `origin`."""
    past = {}
    for name in returns:
        rows = returns.index.get_indexer(events["date"][events["asset"] == name])
        rows, sizes, past[name] = rows[rows >= 0], returns[name].abs().to_numpy(), []
        for row in rows[rows + offset <= origin] + offset:
            earlier = [sizes[day] for day in range(row) if day not in rows and day - 1 not in rows]
            usual = weighted_mean(earlier, np.arange(len(earlier))[::-1], 20)
            past[name].append((row, min(sizes[row] / usual, 15)))
    pool = [(row, ratio) for own in past.values() for row, ratio in own if row < origin]
    ages = [(returns.index[origin] - returns.index[row]).days for row, _ in pool]
    pooled = weighted_mean([ratio for _, ratio in pool], ages, 1087)
    own = [ratio for _, ratio in past[asset]]
    count = min(len(own), 24)
    own_mean = weighted_mean(own, np.arange(len(own))[::-1], 12)
    return max((count * own_mean + 4 * pooled) / (count + 4), 1)


def test_the_multipliers_are_those_of_the_plain_method():
    returns, events = reporting_stocks(2, 700)
    events["time"] = ""
    multipliers = effects_of(returns, events).multipliers("S1")
    for event in (33 + 21 * 3, 33 + 21 * 30):
        for offset in (0, 1):
            expected = plain_multiplier(returns, events, "S1", event + offset - 1, offset)
            assert multipliers.own[event + offset] == pytest.approx(expected)
            assert multipliers.of_target("day1")[event + offset - 1] == pytest.approx(expected)
        both = np.array([plain_multiplier(returns, events, "S1", event - 5, k) for k in (0, 1)])
        assert multipliers.of_target("sum10")[event - 5] ** 2 == pytest.approx(
            (8 + (both**2).sum()) / 10
        )
        tenth = plain_multiplier(returns, events, "S1", event - 10, 0)
        assert multipliers.of_target("day10")[event - 10] == pytest.approx(tenth)
        assert (multipliers.own[event + 2 : event + 21] == 1).all()


@pytest.mark.parametrize(("time", "offset"), [("before", 0), ("after", 1)])
def test_a_time_puts_the_jump_on_the_day_of_the_news(time, offset):
    returns, events = reporting_stocks(time=time)
    own = effects_of(returns, events).multipliers("S0").own
    news = 30 + 21 * 40 + offset
    assert own[news] == pytest.approx(JUMP, rel=0.25)
    assert own[news - 1] == 1
    assert own[news + 1] < 1.3


def test_a_coming_date_with_a_time_learns_from_past_dates_without():
    returns, events = reporting_stocks(length=912, time="after")
    events.loc[events["date"] < returns.index[-1], "time"] = ""
    day1 = effects_of(returns.iloc[:892], events.assign(time="")).multipliers("S0")
    assert day1.of_target("day1")[-1] > 3  # The day after an event without a time.
    timed = effects_of(returns, events).multipliers("S0")
    assert timed.of_target("day1")[-1] == 1  # It reports tomorrow, but after the close.
    assert timed.of_target("sum10")[-1] == pytest.approx(np.sqrt((9 + JUMP**2) / 10), rel=0.2)


def test_news_on_a_saturday_comes_on_monday():
    days = trading_days(600)
    mondays = days[days.day_of_week == 0][10::4]
    returns = pd.DataFrame({"A": np.random.default_rng(0).normal(size=600)}, days)
    returns.loc[mondays] *= JUMP
    events = calendar_of("A", mondays - pd.Timedelta(days=2), "after")
    own = pd.Series(effects_of(returns, events).multipliers("A").own, days)
    assert own[mondays[-1]] > 2.5
    assert own.drop(mondays).iloc[-100:].max() < 1.5


def test_an_event_for_all_learns_its_own_effect_and_not_that_of_earnings():
    returns, events = reporting_stocks(8)
    meetings = returns.index[30::14]  # A third of them fall on the days when S0 reports.
    returns.loc[meetings] *= 2
    effects = effects_of(returns, pd.concat([events, calendar_of("", meetings, "before", "fomc")]))
    shared = effects.multipliers("S0", only_shared=True).own
    assert shared[30 + 14 * 61] == pytest.approx(2, rel=0.2)
    assert effects.multipliers("S0").own[30 + 21 * 39] > 3
    assert shared[30 + 21 * 39] == 1


@pytest.mark.parametrize("seed", range(4))
def test_no_later_price_changes_a_multiplier(seed):
    returns, events = reporting_stocks(time=("", "before", "after", "")[seed], seed=seed)
    rng = np.random.default_rng(seed)
    cut = rng.integers(100, 800)
    edited = returns.copy()
    edited.iloc[cut:] *= rng.choice([np.nan, 0, 5], edited.iloc[cut:].shape)
    tables = [
        effects_of(each, events).multipliers("S2").table[:cut]
        for each in (returns, returns.iloc[:cut, ::-1], edited)
    ]
    np.testing.assert_array_equal(tables[0], tables[1])
    np.testing.assert_array_equal(tables[0], tables[2])


def test_the_stored_table_gives_the_multipliers_back():
    returns, events = reporting_stocks(3, 300)
    effects = effects_of(returns, events[events["asset"] != "S1"])
    stored = multipliers_from(multiplier_table(effects), split_series(returns))
    for name in returns:
        np.testing.assert_array_equal(stored[name].table, effects.multipliers(name).table)
    assert (stored["S1"].table == 1).all()


def test_wrong_dates_and_missing_history_are_warned_of():
    returns, events = reporting_stocks()

    def kinds(calendar):
        return [finding.kind for finding in event_findings(effects_of(returns, calendar))]

    assert kinds(events) == []
    assert kinds(events.assign(date=events["date"] + pd.Timedelta(days=7))) == [
        "events-without-effect"
    ]
    assert kinds(events[events["date"] > returns.index[-1]]) == ["events-without-history"]
    assert kinds(events.iloc[:0]) == []

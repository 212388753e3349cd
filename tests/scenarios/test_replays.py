import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import StudyError
from tests.scenarios.asking import (
    TODAY,
    answer,
    assessed,
    findings,
    mixed_book,
    moves,
    profits,
    stressed,
)
from tests.valuation.world import DAYS, bond, share

START, END = "2008-09-12", "2008-11-20"
LEHMAN = {"start": START, "end": END}


def growth(series, start=START, end=END):
    return series.asof(pd.Timestamp(end)) / series.asof(pd.Timestamp(start))


def test_a_replay_equals_buying_and_holding(world):
    world.prices.loc["2008-10-06":"2008-10-24", "A"] = np.nan  # A halt loses no move.
    world.prices.loc[END, "B"] = np.nan  # A holiday.
    book = stressed(world, [share(TODAY, "A", 1000), share(TODAY, "B", -400, currency="EUR")])
    rng = np.random.default_rng(0)
    days = [sorted(rng.choice(DAYS[DAYS > "2009"], 2, replace=False)) for _ in range(10)]
    for start, end in [(START, END), ("2008-09-13", "2008-11-23"), *days]:
        start, end = pd.Timestamp(start).date(), pd.Timestamp(end).date()
        a, b, euro = (growth(s, start, end) for s in (world.prices.A, world.prices.B, world.euro))
        expected = [1000 * (a - 1), -400 * world.euro[TODAY] * (b * euro - 1)]
        outcome = answer(book, start=start, end=end)
        assert outcome.profits == pytest.approx(expected, rel=1e-9)
        assert not outcome.is_estimated.any()


def test_rates_and_spreads_move_by_their_differences(world):
    found = moves(stressed(world, mixed_book(world)), **LEHMAN)
    assert found["USD 10Y"] == pytest.approx(
        100 * (world.curve["10Y"][END] - world.curve["10Y"][START])
    )
    assert found["baa"] == pytest.approx(100 * (world.factors.baa[END] - world.factors.baa[START]))
    assert found["vix"] == pytest.approx(100 * (growth(world.factors.vix) - 1))


def test_a_book_gets_the_episodes_that_its_data_covers_and_that_have_ended(world):
    def names(**settings):
        book = stressed(world, [{"asset": "A", "value": 1}], **settings)
        return [each.scenario.name for each in book.outcomes_of_study()]

    assert names() == ["lehman-2008"]
    assert names(evaluation={"start": "2008-07-01", "end": "2008-11-19"}) == []
    assert names(scenarios=[{"name": "lehman-2008", **LEHMAN}]) == ["lehman-2008"]


@pytest.mark.parametrize("listed", ["2009-01-05", "2008-10-15"])
def test_a_young_listing_is_estimated_from_the_series_that_it_follows(world, listed):
    """It is A squared, so its hidden past is known."""
    hidden = world.prices["A"] ** 2 / 100
    world.prices["NEW"] = hidden[listed:]
    book = stressed(world, [share(TODAY, "NEW", 300), share(TODAY, "B", 100)])
    assert profits(book, **LEHMAN)["NEW"] == pytest.approx(300 * (growth(hidden) - 1))
    assert book.totals([answer(book, **LEHMAN)])["estimated"][0] == 0.75
    assert "'NEW'" in findings(book, **LEHMAN)["scenario-estimated"].detail


def test_a_move_from_before_the_period_does_not_enter_it_with_the_end_of_a_halt(world):
    hidden = world.prices["A"].copy()
    world.prices["NEW"] = hidden.where(hidden.index < "2008-08-01", hidden / 5)
    world.prices.loc["2008-08-01":"2008-09-30", "NEW"] = np.nan
    book = stressed(world, [share(TODAY, "NEW", 100)])
    assert profits(book, **LEHMAN)["NEW"] == pytest.approx(100 * (growth(hidden) - 1), abs=0.01)


def test_a_listing_of_a_few_days_takes_its_proxys_move(world):
    world.prices["NEW"] = world.prices["B"].tail(30)
    book = stressed(world, [share(TODAY, "NEW", 100, proxy="B")])
    assert profits(book, **LEHMAN)["NEW"] == pytest.approx(100 * (growth(world.prices.B) - 1))
    assert "scenario-stand-in" in findings(book, **LEHMAN)


def test_what_cannot_be_moved_is_named(world):
    world.prices.loc["2009-11-01":, "B"] = np.nan
    world.factors.loc[:"2009-12-01", "baa"] = np.nan
    held = [share(TODAY, "A", 1e6), share(TODAY, "B", 1e6), bond(TODAY, spread="baa")]
    book = stressed(world, held, on_stale="warn")
    for question in (LEHMAN, {"shocks": {"A": "-10%"}}):
        outcome = answer(book, **question)
        warnings = [each.detail for each in book.findings([outcome]) if each.severity == "warning"]
        assert len(warnings) == 2 and "'B'" in warnings[0] and "'baa'" in warnings[1]
        assert list(outcome.is_unmoved[:3]) == [False, True, True]


def test_an_exchange_rate_with_a_long_gap_is_estimated(world):
    world.euro = world.euro.drop(world.euro["2008-08-01":"2008-12-31"].index)
    book = stressed(world, [share(TODAY, "A", 100, currency="EUR")])
    assert "'EURUSD'" in findings(book, **LEHMAN)["scenario-estimated"].detail


def test_a_period_outside_the_data_is_refused(world):
    book = stressed(world, [share(TODAY, "A", 100)])
    for start, end, message in [
        ("1987-10-16", "1987-10-19", "before the study's data.*Start it on that day or later"),
        ("2009-12-01", "2010-01-29", "after the book's last close.*End it earlier"),
        ("2009-12-04", "2009-12-06", "no trading day after"),
    ]:
        with pytest.raises(StudyError, match=f"scenario 'test': .*{message}"):
            answer(book, start=start, end=end)


def test_no_later_data_changes_an_earlier_origin(world):
    """`evaluation.end` leaves the later data in the inputs, where `as_of` would cut it."""
    day = "2009-06-30"
    world.prices["NEW"] = (world.prices["A"] * world.prices["B"])["2009-01-05":]
    held = [*mixed_book(world, day), share(day, "NEW", 1e5)]
    scenarios = [
        {"name": "shock", "shocks": {"market": "-20%", "USD": "+100bp", "EURUSD": "-5%"}},
        {"name": "later", "start": "2009-06-01", "end": "2009-09-01"},
    ]

    def tables(**settings):
        book = stressed(world, held, scenarios=scenarios, portfolio={"benchmark": "B"}, **settings)
        assert "scenario-left-out" in [each.kind for each in assessed(book).findings()]
        return assessed(book).tables()

    cut = tables(as_of=day)
    for table in (world.prices, world.curve, world.factors, world.euro):
        table.loc["2009-07-01":] *= 1.1
    world.curve["7Y"] = world.curve["5Y"]["2009-08-03":]
    world.prices["LATER"] = world.prices["B"]["2009-08-03":]
    for name, table in tables(evaluation={"start": "2009-06-01", "end": day}).items():
        assert len(table)
        pd.testing.assert_frame_equal(table, cut[name], rtol=1e-12)

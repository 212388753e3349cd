"""A night prices only the holdings of the days that changed, and gives a fresh run's results."""

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.books.finished_run import BookRun, book_at, recent_book_at
from tailset.analysis.books.inputs import portfolio_returns
from tailset.core.errors import DataError
from tailset.storage.monthly_cache import by_month
from tailset.valuation.instruments.bonds import Bonds
from tests.valuation.world import bond, option, row, share

DATES = ["2009-09-01", "2009-10-01", "2009-11-02", "2009-12-01"]


def holdings(world, prices=(98.5, 80, 80, 100)):
    """The bond yields more than its curve while its price is 80. It pays on 15 November."""
    lots = []
    for date, price in zip(DATES, prices, strict=True):
        put = option(date, strike=world.prices.A[date], price=4, expiry="2010-03-19")
        lots += [
            bond(date, price=price, coupon=8 if price == 80 else 2),
            put,
            share(date, "A", 2e5),
        ]
    return lots


@pytest.fixture
def reuse(tmp_path):
    return lambda name, compute, inputs: by_month(compute, inputs, tmp_path / name).arrays


@pytest.fixture
def priced_dates(monkeypatch):
    """The dates on which bonds are calibrated."""
    dates, calibrated = [], Bonds.calibrated

    def noting(lots, opening):
        dates.append(str(opening.date))
        return calibrated(lots, opening)

    monkeypatch.setattr(Bonds, "calibrated", noting)
    return dates


def amounts(books, *reuse):
    book = books.book(books.study.portfolios[0], *reuse)
    return np.stack([book.values[:], book.exposures[:]])


def test_a_new_position_prices_no_earlier_date_again(world, reuse, priced_dates):
    amounts(world.books(holdings(world)), reuse)
    assert priced_dates == DATES
    books = world.books([*holdings(world), share(DATES[-1], "B", 5e4)])
    priced_dates.clear()
    nightly = amounts(books, reuse)
    assert priced_dates == DATES[-1:]
    np.testing.assert_array_equal(nightly, amounts(books))


def test_an_edit_of_the_past_gives_the_values_and_findings_of_a_fresh_run(world, reuse):
    edits = [
        holdings(world),
        holdings(world, prices=(80, 80, 98.5, 100)),
        [share(DATES[0], "B", 1e4), *holdings(world)],
        holdings(world)[::-1],
    ]
    for lots in edits:
        books = world.books(lots)
        nightly, fresh = portfolio_returns(books, lambda name: reuse), portfolio_returns(books)
        pd.testing.assert_frame_equal(nightly[0], fresh[0], check_exact=True)
        assert nightly[1] == fresh[1]
        np.testing.assert_array_equal(amounts(books, reuse), amounts(books))


def test_a_doubt_spans_the_holdings_that_it_applies_to(world):
    world.book(holdings(world))
    span = world.findings.loc["bond-no-spread", ["start", "end"]]
    assert list(span) == ["2009-10-01", "2009-11-30"]


def test_a_wrong_price_in_the_past_is_refused_on_a_later_night(world, reuse):
    portfolio_returns(world.books(holdings(world)), lambda name: reuse)
    lots = holdings(world)
    lots[4]["price"] = 500
    with pytest.raises(DataError, match=r"row 6.*not for one contract"):
        portfolio_returns(world.books(lots), lambda name: reuse)


def test_the_recent_book_has_the_whole_books_values_in_its_month(world):
    books = world.books([*holdings(world)[:6], share("2009-11-20", "B", 1e4)])
    arguments = books, books.study.portfolios[0], books.lots("book"), pd.Timestamp("2009-11-25")
    (whole, day), (recent, _) = book_at(*arguments), recent_book_at(*arguments)
    month = slice(row(whole, "2009-11-01"), day + 1)
    assert len(recent.periods) == 2
    np.testing.assert_allclose(recent.values[month].sum(axis=1), whole.values[month].sum(axis=1))


def test_a_run_that_shares_memory_keeps_its_own_holdings(world):
    later = BookRun(world.books(holdings(world)), {}, "")
    restated = holdings(world, prices=(97, 80, 80, 100))
    for lots in (restated[:6], [*restated, share(DATES[-1], "B", 5e4)]):
        books = world.books(lots)
        shared = BookRun(books, {}, "").sharing_memory_with(later)
        pd.testing.assert_frame_equal(shared.books.lots("book"), books.lots("book"))

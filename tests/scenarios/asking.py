"""Questions to a book in the seeded market of tests/valuation/world.py."""

import pandas as pd

from tailset.analysis.scenarios.assessment import Assessment, Headline
from tailset.analysis.scenarios.outcomes import StressedBook
from tailset.analysis.scenarios.past import Past
from tailset.study.scenarios import Scenario
from tests.valuation.world import bond, option, share

TODAY = "2009-12-31"


def stressed(world, positions, **settings):
    books = world.books(positions, **settings)
    return StressedBook(Past.at(books, books.study.portfolios[0], books.data.calendar[books.last]))


def assessed(book, es=1000.0, weights=None):
    portfolio = book.past.books.study.portfolios[0]
    return Assessment(book.past, portfolio, Headline(0.8 * es, es, 5 * es), weights)


def answer(book, **keys):
    return book.outcome(Scenario(name="test", **keys))


def profits(book, **keys):
    return book.positions([answer(book, **keys)]).set_index("asset")["profit"]


def moves(book, **keys):
    return book.moves([answer(book, **keys)]).set_index("factor")["move"]


def findings(book, **keys):
    return {each.kind: each for each in book.findings([answer(book, **keys)])}


def sensitivity(name, factor, delta=100):
    terms = {"type": "sensitivity", "factor": factor, "delta": delta, "currency": "USD"}
    return {"date": TODAY, "asset": name, **terms}


def mixed_book(world, date=TODAY):
    spot = world.prices["A"][pd.Timestamp(date)]
    return [
        share(date, "A", 500_000, Desk="0700"),
        share(date, "B", -200_000, currency="EUR", Desk="Macro"),
        bond(date, spread="baa", Desk="Macro"),
        option(date, strike=spot, price=0.06 * spot, expiry="2010-06-18", volatility="vix"),
    ]

"""One class adds a type of position to every figure. And what-if sizes trades in any type."""

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.books.basel import daily_figures, stressed_es
from tailset.analysis.books.contributions import es_shares, scaled_profits
from tailset.analysis.books.finished_run import BookRun, weighted_es
from tailset.analysis.books.inputs import Books
from tailset.analysis.books.trades import effect_of, traded_book
from tailset.valuation.instrument import Instrument
from tailset.valuation.instruments.catalogue import INSTRUMENTS
from tests.valuation.test_basel import DAY, holdings
from tests.valuation.world import share

HS = pd.DataFrame({"portfolio": "book", "model": ["hs-250"], "weight": 1.0, "es_percent": np.nan})


class Cubes(Instrument):
    """Worth its amount times the cube of its underlying's growth."""

    @classmethod
    def risk_factors(cls, position, source):
        return {"price": source.price(position.asset, position)}

    def own_values(self):
        prices = self.lots.factor("price")
        return (
            self.lots["quantity"] * (self.close.levels(prices) / self.opening.levels(prices)) ** 3
        )

    def own_exposures(self):
        return self.own_values()

    def own_profits(self, moves):
        return self.own_values() * ((1 + moves.of(self.lots.factor("price"))) ** 3 - 1)


def finished(books):
    """The latest figures, as a run's tables would have them."""
    book, day = books.book(books.study.portfolios[0]), books.last
    where = {"portfolio": "book", "origin": book.days[day], "currency": book.currency}
    basel = daily_figures(stressed_es(book, books.study.basel), day, day, 1).assign(**where)
    es = {"selector": "equal", "target": "day1", "es": weighted_es(books, book, day, HS)}
    tables = {"basel": basel, "risk": pd.DataFrame([where | es]), "risk_models": HS}
    return BookRun(books, tables, "")


def after(run, trades):
    traded = traded_book(run, run.study.portfolios[0], trades, None)
    table = effect_of(run, traded, pd.DataFrame()).table
    return table.set_index("figure")["after"]


def test_a_toy_instrument_gets_every_figure(world, monkeypatch):
    """A cube of A must equal a share whose price is the cube of A's."""
    monkeypatch.setitem(INSTRUMENTS, "cube", Cubes)
    world.prices["A3"] = world.prices.A**3 / 1e4
    plain = world.books([share(DAY, "B", 2e5), share(DAY, "A3", 1e5)])
    lots = plain.inputs["holdings"].copy()
    lots.loc[1, ["asset", "type", "quantity"]] = "A", "cube", 1e5
    toy = Books(plain.study, {**plain.inputs, "holdings": lots})
    ours, theirs = finished(toy), finished(plain)
    pd.testing.assert_series_equal(ours.figures("book"), theirs.figures("book"), rtol=1e-9)
    assert ours.figures("book")[["es_day1", "stressed_es"]].gt(5000).all()
    pd.testing.assert_series_equal(after(ours, {"A": -3e4}), after(theirs, {"A3": -3e4}), rtol=1e-9)
    books = [each.book(each.study.portfolios[0]) for each in (toy, plain)]
    shares = [es_shares(scaled_profits(book, toy.last), 0.025)[:2] for book in books]
    np.testing.assert_allclose(*shares, rtol=1e-9)


@pytest.mark.parametrize("name", ["Put", "Note", "CL"])
def test_doubling_a_position_in_what_if_equals_holding_twice_as_much(world, name):
    lots = holdings(world)
    books = world.books(lots)
    book = books.book(books.study.portfolios[0])
    column = list(book.positions["asset"]).index(name)
    size = (book.exposures if name == "CL" else book.values)[books.last, column]
    lots[column]["quantity"] *= 2
    expected = finished(world.books(lots)).figures("book")
    found = after(finished(books), {name: size})
    pd.testing.assert_series_equal(found, expected[found.index], rtol=1e-9, check_names=False)


@pytest.mark.parametrize("date", [DAY, None])
def test_a_trade_may_close_the_book(world, date):
    lot = {key: value for key, value in share(date, "A", 1e5).items() if value}
    books = world.books([lot], selectors=["cmcs"])
    value = books.book(books.study.portfolios[0]).values[books.last, 0]
    run = finished(books)
    run.tables["risk"]["selector"] = "cmcs"
    assert not after(run, {"A": -round(value, 2)}).any()

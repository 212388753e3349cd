"""A book with all five risk classes, against MAR33 worked term by term with plain formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import brentq
from scipy.stats import norm

from tailset.analysis.books.basel import daily_figures, stressed_es
from tailset.analysis.books.forecasts import forecast_book
from tailset.analysis.books.outcomes import later_profits
from tailset.storage.monthly_cache import by_month
from tests.valuation.world import TENORS, bond, option, row, share

DAY = "2009-11-16"
RATES = [f"USD {name}" for name in TENORS]
#: Each class's factors, with their liquidity horizons.
CLASSES = {
    "equity": {"A": 10, "vix": 20},
    "commodity": {"OIL": 60},
    "fx": {"euro": 10},
    "interest rate": dict.fromkeys(RATES, 10),
    "credit spread": {"baa": 40},
}


def holdings(world, day=DAY):
    future = {"asset": "CL", "type": "future", "quantity": 5, "multiplier": 1000, "price": 80}
    future |= {"underlying": "OIL", "risk_class": "commodity", "liquidity_horizon": 60}
    usual = {"risk_class": "equity", "liquidity_horizon": 10}
    put = option(day, strike=world.prices.A[day], price=4, expiry="2010-05-17", volatility="vix")
    return [
        share(day, "A", 3e5, **usual),
        put | usual,
        bond(day, coupon=0, maturity="2014-11-15", price=70, spread="baa"),
        future | {"date": day, "currency": "EUR"},
        {"date": day, "asset": "Cash", "value": 4e5, "currency": "EUR"},
    ]


class Plain:
    """The zero curve is flat, so that every rate is the 10-year's."""

    def __init__(self, world):
        for name in world.curve:
            world.curve[name] = world.curve["10Y"]
        self.world, relative = world, world.prices.assign(vix=world.factors.vix, euro=world.euro)
        absolute = world.curve.add_prefix("USD ").assign(baa=world.factors.baa)
        self.moves = relative.pct_change(10).join(absolute.diff(10))["2007":DAY]
        self.spot, self.rate = world.prices.A[DAY], world.curve["10Y"][DAY] / 100
        self.volatility = brentq(
            lambda v: self.put(self.spot, v, self.rate) - 4, 0.01, 3, xtol=1e-15
        )

    def put(self, spot, volatility, rate):
        years, strike = 182 / 365, self.spot
        d1 = (np.log(spot / strike) + (rate + volatility**2 / 2) * years) / volatility / years**0.5
        d2 = d1 - volatility * years**0.5
        return strike * np.exp(-rate * years) * norm.cdf(-d2) - spot * norm.cdf(-d1)

    def profits(self, factors):
        m = self.moves * self.moves.columns.isin(factors)
        rate, euro = self.rate + m["USD 10Y"] / 100, self.world.euro[DAY]
        put = self.put(self.spot * (1 + m.A), self.volatility * (1 + m.vix), rate)
        note = 7e5 * np.expm1(-(m["USD 10Y"] + m.baa) / 100 * 1825 / 365)
        future = 4e5 * m.OIL * euro * (1 + m.euro)
        return 3e5 * m.A + 1000 * (put - 4) + note + future + 4e5 * euro * m.euro

    def es(self, classes):
        """For each window of 252, by its last day: 2.5% of them are 6.3."""
        horizons = {name: days for each in classes for name, days in CLASSES[each].items()}
        squares = 0
        for shorter, horizon in [(0, 10), (10, 20), (20, 40), (40, 60), (60, 120)]:
            profits = self.profits([name for name, days in horizons.items() if days >= horizon])
            worst = np.sort(sliding_window_view(profits, 252))
            es = np.maximum(-(worst[:, :6].sum(axis=1) + 0.3 * worst[:, 6]) / 6.3, 0)
            squares = squares + es**2 * (horizon - shorter) / 10
        return np.sqrt(squares)


@pytest.mark.parametrize("maximises", ["es", "imcc"])
def test_five_classes_term_by_term(world, maximises):
    plain = Plain(world)
    books = world.books(holdings(world), quotes="zero", basel={"stress_maximises": maximises})
    book = books.book(books.study.portfolios[0])
    model, day = stressed_es(book, books.study.basel), row(book, DAY)
    whole = plain.es(CLASSES)
    imcc = (whole + sum(plain.es([name]) for name in CLASSES)) / 2
    assert whole.argmax() != imcc.argmax()
    stress = (whole if maximises == "es" else imcc).argmax()
    expected = {"current_es": whole[-1], "stressed_es": whole[stress], "imcc": imcc[stress]}
    figures = daily_figures(model, day, day, 1).iloc[0]
    assert dict(figures[list(expected)]) == pytest.approx(expected, rel=1e-9)
    assert dict(model.contributions(day)[list(expected)].sum()) == pytest.approx(expected, rel=1e-9)


def test_pro_forma_days_together_equal_each_alone(world):
    books = world.books(holdings(world), basel={"stress_maximises": "imcc"})
    model = stressed_es(books.book(books.study.portfolios[0]), books.study.basel)
    together = model.figures(np.arange(300, 700))
    for day in (300, 333, 420, 699):
        np.testing.assert_array_equal(model.figures(np.array([day]))[0], together[day - 300])


def rows_by_day(books, reuse=None):
    """Basel's figures, outcomes and forecasts from October on."""
    more = [reuse] if reuse else []
    book = books.book(books.study.portfolios[0], *more)
    first, model = row(book, "2009-10-01"), stressed_es(book, books.study.basel)
    table = daily_figures(model, first, books.last, 1, *more)
    table["pnl"] = later_profits(book, table.index.to_numpy(), 1, *more)
    grid = forecast_book(books, book, books.last, ["day1"], *more).forecasts["day1"]
    for name in ("es", "pit"):
        table[[f"{name} hs", f"{name} revalued"]] = grid.values[name][-len(table) :]
    return table.set_axis(pd.DatetimeIndex(book.days[table.index]))


def ageing(world):
    """The put expires on 16 October, and the bond pays a coupon on 15 November."""
    day = "2009-10-01"
    put = option(day, strike=world.prices.A[day], price=2, expiry="2009-10-16", volatility="vix")
    return [share(day, "A", 2e5), put, bond(day, spread="baa")]


def test_a_later_trade_or_price_changes_no_earlier_row_across_an_expiry_and_a_coupon(world):
    later = [lot | {"risk_class": "equity", "liquidity_horizon": 10} for lot in ageing(world)]
    traded = rows_by_day(world.books(later + holdings(world, "2009-12-01")))
    cut = rows_by_day(world.books(ageing(world), as_of="2009-11-30"))
    pd.testing.assert_frame_equal(cut[:-1], traded[:"2009-11-27"], check_exact=True)
    assert cut["es revalued"][:"2009-10-15"].notna().all()
    assert cut["es revalued"]["2009-10-16":].isna().all()


def test_a_night_revalues_only_what_changed_and_equals_a_fresh_run(world, tmp_path):
    computed = {}

    def reuse(name, compute, inputs):
        arrays, computed[name] = by_month(compute, inputs, tmp_path / f"{name}.cache")
        return arrays

    def night(lots, day):
        books = world.books(lots, as_of=day)
        pd.testing.assert_frame_equal(
            rows_by_day(books, reuse), rows_by_day(books), check_exact=True
        )
        return computed["stressed-es"], computed["series-2009"]

    lots = ageing(world)
    night(lots, "2009-12-02")
    assert night([*lots, share("2009-12-03", "B", 1e5), bond("2009-12-03")], "2009-12-03") == (1, 1)
    assert night(lots, "2009-12-04") == (2, 2)
    world.factors.loc["2009-11-10", "baa"] += 0.3
    assert night(lots, "2009-12-04") == (19, 19)
    lots[1]["price"] = 2.5
    assert night(lots, "2009-12-04") == (47, 47)

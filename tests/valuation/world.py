"""A seeded market in files, and books that are read and assembled as a run would."""

from functools import cached_property

import numpy as np
import pandas as pd

from tailset.analysis.books.findings import book_findings
from tailset.analysis.books.inputs import Books, last_row
from tailset.core.findings import findings_table
from tailset.holdings.files import read_book_files
from tailset.market.closes import read_closes
from tailset.market.curves import read_curves
from tailset.market.factors import read_factors
from tailset.market.prices import read_prices
from tailset.study.schema import Study
from tailset.valuation.factors import Moves
from tailset.valuation.revaluation import revalue

DAYS = pd.bdate_range("2006-10-02", "2009-12-31", name="date")
TENORS = {"3M": 0.25, "6M": 0.5, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}


class World:
    """Change `prices`, `curve`, `factors` or `euro` (in dollars) before asking for a book."""

    def __init__(self, folder):
        rng, self.folder = np.random.default_rng(0), folder
        crisis = np.where((DAYS >= "2007-09") & (DAYS < "2008-01"), 3, 1)

        def walk(deviation):
            return pd.Series(np.cumsum(rng.normal(0, deviation, len(DAYS)) * crisis), DAYS)

        self.prices = pd.DataFrame({name: 100 * np.exp(walk(0.01)) for name in ("A", "B", "OIL")})
        level = 5 + walk(0.03)
        self.curve = pd.DataFrame(
            {name: level + 0.3 * np.log1p(years) + walk(0.004) for name, years in TENORS.items()}
        )
        self.factors = pd.DataFrame({"vix": 20 * np.exp(walk(0.02)), "baa": 2 + walk(0.015)})
        self.euro = (1.3 * np.exp(walk(0.005))).rename("EURUSD")

    def books(self, positions, quotes="par", portfolio=(), **settings):
        for name in ("prices", "curve", "factors", "euro"):
            getattr(self, name).rename_axis("date").to_csv(self.folder / f"{name}.csv")
        if isinstance(positions, list):
            pd.DataFrame(positions).to_csv(self.folder / "holdings.csv", index=False)
        factors = [
            {"name": "vix", "liquidity_horizon": 20},
            {"name": "baa", "liquidity_horizon": 40, "changes": "difference"},
        ]
        draft = {
            "prices": {"source": "file", "path": "prices.csv"},
            "assets": list(self.prices),
            "calendar": "24/5",
            "curves": [{"name": "USD", "currency": "USD", "path": "curve.csv", "quotes": quotes}],
            "factors": [each | {"path": "factors.csv"} for each in factors],
            "exchange_rates": [{"pair": "EURUSD", "path": "euro.csv"}],
            "portfolios": [
                {"name": "book", "positions": "holdings.csv", "currency": "USD", **dict(portfolio)}
            ],
            "models": ["hs-250"],
            "selectors": [],
            "targets": ["day1"],
            "testing_start": "2008-06-01",
            "evaluation": {"start": "2009-06-01"},
        }
        study = Study.model_validate(draft | settings, context={"folder": self.folder})
        return Books(study, prepared_inputs(study))

    def book(self, positions, **settings):
        self._books = self.books(positions, **settings)
        self._book = self._books.book(self._books.study.portfolios[0])
        self.__dict__.pop("findings", None)
        return self._book

    @cached_property
    def findings(self):
        """Those of the latest book, by kind. Returns only matter beyond the scale."""
        books, no_returns = self._books, np.zeros(len(self._book.days))
        found = book_findings(self._book, books.data, books.last, no_returns)
        return findings_table(found).set_index("kind")


def prepared_inputs(study):
    prices = read_prices(study, None, pd.DataFrame())
    calendar = prices.calendar["date"].to_numpy("M8[D]")
    last = calendar[last_row(study, calendar)]
    tables = read_book_files(study, last).tables
    if study.curves:
        curves = read_curves(
            study.curves, study.cutoff, needed_until=last.item(), stop_if_stale=True, downloads=None
        )
        tables["curves"] = curves.table
    return tables | {
        "returns": prices.returns,
        "calendar": prices.calendar,
        "price_gaps": prices.price_gaps,
        "closing_times": prices.closing_times,
        "factors": read_factors(study.factors, study.cutoff, None)[0],
        "closes": read_closes(study, set(study.asset_names), None)[0],
    }


def row(book, date):
    return int(book.days.searchsorted(np.datetime64(date)))


def profits_under(book, day, moves):
    """By position, for a table with a row per scenario and a column per factor that moves."""
    names = [factor.name for factor in book.history.factors]
    values = pd.DataFrame(moves).reindex(columns=names, fill_value=0.0).to_numpy(float)
    return revalue(book.held(day), Moves(values))


def bond(date, **terms):
    usual = {"quantity": 1e6, "price": 98.5, "coupon": 5, "maturity": "2016-05-15"}
    return {"date": date, "asset": "Note", "type": "bond", "currency": "USD", **usual, **terms}


def option(date, **terms):
    usual = {"quantity": 10, "multiplier": 100, "underlying": "A", "right": "put"}
    return {"date": date, "asset": "Put", "type": "option", "currency": "USD", **usual, **terms}


def share(date, asset, value, **terms):
    return {
        "date": date,
        "asset": asset,
        "type": "share",
        "value": value,
        "currency": "USD",
        **terms,
    }

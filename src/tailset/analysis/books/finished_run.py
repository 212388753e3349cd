"""A finished run's latest figures for a book, and the same figures for other holdings or data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from tailset.analysis.books.assembly import assemble, lots_since
from tailset.analysis.books.basel import (
    daily_figures,
    desk_var,
    exceptions,
    stressed_es,
    tested_profits,
)
from tailset.analysis.books.forecasts import latest_es
from tailset.analysis.books.inputs import Books
from tailset.analysis.books.outcomes import next_day_profits
from tailset.analysis.books.revalued import holds_options
from tailset.analysis.option_weights import REVALUED_SHARE
from tailset.basel.charge import charge
from tailset.holdings.checks import base_currency
from tailset.models.catalogue import REVALUED
from tailset.scoring.traffic_light import WINDOW, light_of
from tailset.study.portfolios import Portfolio
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_money

BASEL_FIGURES = ["current_es", "stressed_es", "imcc"]
FIGURES = ["es_day1", *BASEL_FIGURES, "charge"]
#: The result tables that a `BookRun` reads.
TABLES = ("risk", "risk_models", "basel")


@dataclass(frozen=True)
class BookRun:
    """`tables` has each of TABLES, empty if the run has none. `software` digests its code."""

    books: Books
    tables: Mapping[str, pd.DataFrame]
    software: str

    @property
    def study(self) -> Study:
        return self.books.study

    def rows(self, table: str, name: str) -> pd.DataFrame:
        rows = self.tables[table]
        return rows[rows["portfolio"] == name] if len(rows) else rows

    def origin(self, name: str) -> pd.Timestamp:
        return pd.Timestamp(self.rows("basel", name)["origin"].iloc[-1])

    def currency(self, name: str) -> str:
        currency = self.rows("basel", name).iloc[-1].get("currency")
        return currency if isinstance(currency, str) else ""

    def figures(self, name: str) -> pd.Series:
        """The FIGURES at the last origin."""
        figures, risk = self.rows("basel", name).iloc[-1].reindex(FIGURES), self.rows("risk", name)
        if len(risk):
            leading = (risk["selector"] == self.study.leading_selector) & (risk["target"] == "day1")
            figures["es_day1"] = risk["es"][leading].iloc[-1]
        return figures.astype(float)

    def sharing_memory_with(self, later: "BookRun") -> Self:
        """The same run. Its holdings are usually the first rows of the `later` run's, and those
        columns are then kept once, since two copies of a large book's do not fit a job."""
        own, theirs = self.books.inputs.get("holdings"), later.books.inputs["holdings"]
        if own is None:
            return self
        first_rows = theirs.iloc[: len(own)]
        columns = {}
        for name in own:
            is_same = name in first_rows and own[name].equals(first_rows[name])
            columns[name] = first_rows[name] if is_same else own[name]
        inputs = {**self.books.inputs, "holdings": pd.DataFrame(columns, copy=False)}
        return replace(self, books=Books(self.study, inputs))


def book_at(
    books: Books, portfolio: Portfolio, lots: pd.DataFrame, origin: pd.Timestamp
) -> tuple[DatedBook, int]:
    """The book of the `lots` as it stands at `origin`, and the row of that day."""
    day = int(books.data.calendar.searchsorted(origin, side="right")) - 1
    return assemble(portfolio, lots, books.data, day), day


def recent_book_at(
    books: Books, portfolio: Portfolio, lots: pd.DataFrame, origin: pd.Timestamp
) -> tuple[DatedBook, int]:
    """As `book_at`, but right only in the month of `origin`: all that a forecast reads."""
    in_base = portfolio.model_copy(update={"currency": base_currency(portfolio, lots) or None})
    return book_at(books, in_base, lots_since(lots, origin.replace(day=1)), origin)


def weighted_es(
    books: Books, book: DatedBook, day: int, models: pd.DataFrame, column: str = "es"
) -> float:
    """The day1 ES in money under the weights in `models`, which are rows of risk_models.csv.

    With the `column` var, it is the VaR. A model that the study does not fit, such as a user's own,
    keeps its ES in percent.
    """
    if not book.exposures[day].any():
        return 0.0
    if models.empty:
        return np.nan
    models = _with_share_of_revalued(models.set_index("model"), books.study, book, day)
    fitted = [name for name in models.index if name in books.study.book_models]
    percent = latest_es(books, book, day, fitted, column).reindex(models.index)
    percent = percent.where(models.index.isin(fitted), models["es_percent"])
    weights = models["weight"].where(percent.notna())
    mean = (weights * percent).sum() / weights.sum() if weights.any() else np.nan
    return float(-in_money(np.array(mean), book.daily_scales(np.array([day])))[0])


def _with_share_of_revalued(
    models: pd.DataFrame, study: Study, book: DatedBook, day: int
) -> pd.DataFrame:
    """The weights for this book, which may hold options where the run's did not, or the reverse."""
    if REVALUED in study.models:
        return models
    models = models.drop(index=REVALUED, errors="ignore")[["weight", "es_percent"]]
    if holds_options(book, np.array([day]))[0]:
        weight = models["weight"].sum() * REVALUED_SHARE / (1 - REVALUED_SHARE)
        models.loc[REVALUED] = weight, np.nan
    return models


def figures_at(
    books: Books, portfolio: Portfolio, lots: pd.DataFrame, origin: pd.Timestamp, run: BookRun
) -> pd.Series:
    """The FIGURES of `lots` at `origin`, with the models' weights of `run`."""
    book, day = book_at(books, portfolio, lots, origin)
    settings = books.study.basel
    figures = daily_figures(stressed_es(book, settings), day, day, settings.average_days).iloc[0]
    figures["es_day1"] = weighted_es(books, book, day, run.rows("risk_models", book.name))
    multiplier = _multiplier(books, book, day, run.rows("basel", book.name))
    figures["charge"] = charge(figures["imcc"], figures["mean_imcc"], np.array(multiplier))
    return figures[FIGURES].astype(float)


def figures_with_other_last_book(
    books: Books, portfolio: Portfolio, lots: pd.DataFrame, run: BookRun
) -> pd.Series:
    """As `figures_at` the run's last origin, for `lots` that are the run's on all earlier days.

    The backtest and the earlier days' IMCC are then the run's, and are not computed again.
    """
    basel, settings = run.rows("basel", portfolio.name), books.study.basel
    origin, span = run.origin(portfolio.name), settings.average_days
    averaged = books.data.calendar[books.data.calendar <= origin][-span:]
    imcc = basel["imcc"].set_axis(pd.to_datetime(basel["origin"])).reindex(averaged)
    if imcc.isna().any():
        return figures_at(books, portfolio, lots, origin, run)
    book, day = recent_book_at(books, portfolio, lots, origin)
    figures = daily_figures(stressed_es(book, settings), day, day, span=1).iloc[0]
    figures["es_day1"] = weighted_es(books, book, day, run.rows("risk_models", book.name))
    mean_imcc = (imcc.iloc[:-1].sum() + figures["imcc"]) / len(imcc)
    figures["charge"] = charge(figures["imcc"], mean_imcc, np.array(basel["multiplier"].iloc[-1]))
    return figures[FIGURES].astype(float)


def _multiplier(books: Books, book: DatedBook, day: int, basel: pd.DataFrame) -> float:
    """Counted again for the historical VaR. A selector's is the one in the rows of `basel`."""
    origins = book.days.searchsorted(pd.to_datetime(basel["origin"]).to_numpy("M8[D]"))
    if books.study.basel.selector:
        return float(basel["multiplier"].iloc[max(origins.searchsorted(day, side="right") - 1, 0)])
    days = np.arange(min(max(origins[0], day - WINDOW), day), day + 1)
    profits = tested_profits(book, days, next_day_profits(book, days), books.profits(book.name))
    counts = exceptions(profits, desk_var(book, days, books.study).at_99)
    return float(light_of(counts["larger"])["multiplier"].iloc[-1])

"""What a trade at the last close would do to a book's figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailset.analysis.books.assembly import SIZES
from tailset.analysis.books.basel import daily_figures, stressed_es
from tailset.analysis.books.finished_run import BASEL_FIGURES, BookRun, book_at, weighted_es
from tailset.analysis.books.forecasts import forecast_book
from tailset.analysis.books.inputs import Books
from tailset.analysis.books.new_shares import (
    NEW_CASH,
    NEW_SHARE,
    Lot,
    terms_as_held,
    usual_currency,
)
from tailset.analysis.books.risk import latest_weights
from tailset.analysis.losses import score
from tailset.analysis.selection import Contest
from tailset.core.arrays import Bools
from tailset.core.errors import StudyError
from tailset.core.hints import nearest
from tailset.holdings.currencies import code_and_units
from tailset.holdings.money import cash_currency
from tailset.holdings.types import is_cash
from tailset.selection.catalogue import selector_named
from tailset.study.portfolios import Portfolio
from tailset.valuation.book import DatedBook

#: A sale within this much money of a position's value, as a table prints it, closes the position.
_ROUNDING = 0.01


@dataclass(frozen=True)
class TradedBook:
    """The `book` with the trades, the `day` of the last origin, and what was assumed."""

    book: DatedBook
    day: int
    traded: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Effect:
    """`table` has the columns figure, before and after. `models` are the rows of risk_models.csv
    for the traded book, and `notes` what was assumed or noticed."""

    after: TradedBook
    table: pd.DataFrame
    models: pd.DataFrame
    notes: list[str]


def effect_of(run: BookRun, after: TradedBook, stress_periods: pd.DataFrame) -> Effect:
    """The run's figures beside those of the traded book."""
    books, book, day = run.books, after.book, after.day
    models = run.rows("risk_models", book.name)
    selector = books.study.leading_selector
    # A first or undated book stands for all of history, so a trade changes which models did best.
    selects_alone = selector != "equal" and not selector_named(selector).pooled
    if day <= book.pro_forma and selects_alone and book.exposures[day].any():
        models = _selected_again(books, book, day, stress_periods)
    model = stressed_es(book, books.study.basel)
    basel = daily_figures(model, day, day, span=1).iloc[0][BASEL_FIGURES]
    figures = pd.concat([pd.Series({"es_day1": weighted_es(books, book, day, models)}), basel])
    table = pd.DataFrame({"before": run.figures(book.name)[figures.index], "after": figures})
    notes = [*after.notes, *_doubts(after, model.coverage.is_young[day])]
    if not set(models["model"]) <= set(books.study.book_models):
        notes.append("Your own forecasts do not know the trade, and keep their ES in percent.")
    return Effect(after, table.reset_index(names="figure"), models, notes)


def traded_book(
    run: BookRun, portfolio: Portfolio, trades: Mapping[str, float], currency: str | None
) -> TradedBook:
    """The run's book with the `trades` booked at its last close.

    `trades` has the amount bought of each name, in the portfolio's currency: the market value, or
    the exposure of a future, forward or sensitivity. `currency` is that of the prices of any asset
    that no portfolio has held.
    """
    books, name = run.books, portfolio.name
    origin, lots = run.origin(name), books.lots(name)
    portfolio = portfolio.model_copy(update={"currency": run.currency(name) or None})
    book, day = book_at(books, portfolio, lots, origin)
    desk = _Desk(run, book, day, currency)
    bought = pd.DataFrame([desk.lot(given, amount) for given, amount in trades.items()])
    first_date = lots["date"].min()
    if day < book.pro_forma or first_date == origin:
        bought["date"] = first_date
    else:
        bought["is_trade"] = True
    lots = pd.concat([lots, bought], ignore_index=True).astype({"date": "M8[us]"})
    book, day = book_at(books, portfolio, lots, origin)
    if not book.exposures[day].any():
        desk.notes.append("The trades close the book, so it has no risk left.")
    return TradedBook(book, day, list(bought["asset"]), desk.notes)


class _Desk:
    """Turns a name and an amount into a lot, and keeps `notes` on what it assumed."""

    def __init__(self, run: BookRun, book: DatedBook, day: int, currency: str | None) -> None:
        self.run, self.book, self.day, self.currency = run, book, day, currency
        self.notes: list[str] = []
        self.assets = {asset.key: asset.name for asset in run.study.assets}
        self.assets |= {name: name for name in run.study.asset_names}
        labels = book.labels(day)[book.is_shown(day)]
        self.held = dict(zip(labels, labels.index, strict=True))

    def lot(self, given: str, amount: float) -> Lot:
        name = given if given in self.held else self.assets.get(given, given)
        if name in self.held:
            column = self.held[name]
            terms = dict(self.book.positions.loc[column])
            if terms["type"] not in ("share", "cash"):
                return terms | self._more_of(column, name, amount)
            value = self.book.values[self.day, column]
            amount = -value if abs(value + amount) < _ROUNDING else amount
        elif given in self.assets:
            terms = terms_as_held(self.run.books, self.book).get(name) or self._new_share(name)
        elif is_cash(given):
            own = code_and_units(cash_currency(given))[0] or self.book.currency
            terms = NEW_CASH | {"asset": given, "currency": own}
        else:
            hint = nearest(given.upper(), self.assets) or nearest(given, self.held)
            raise StudyError(
                f"--trade: '{given}' is not among the study's assets, nor a position of the book. "
                + (hint or "Add it to the study or to the holdings, and run that again.")
            )
        date = pd.Timestamp(self.book.days[self.day])
        return terms | {"value": amount, "value_currency": self.book.currency, "date": date}

    def _more_of(self, column: int, name: str, amount: float) -> Lot:
        """The numbers of a lot like the one held, and priced on the same date."""
        book, period = self.book, self.book.period_of(self.day)
        instrument = next(each for each in period.instruments if column in each.lots.columns)
        lots = instrument.lots.only(instrument.lots.columns == column)
        measure = "exposure" if instrument.trades_by_exposure else "value"
        held = (book.exposures if instrument.trades_by_exposure else book.values)[self.day, column]
        if not held:
            raise StudyError(f"--trade: '{name}' has no {measure}, so a trade cannot be sized.")
        share = -1 if abs(held + amount) < _ROUNDING else amount / held
        self.notes.append(f"The amount for {name} is its {measure}, which is now {held:,.2f}.")
        sizes = {size: share * lots[size][0] for size in SIZES}
        priced = {"price": lots["price"][0], "date": pd.Timestamp(period.date)}
        return sizes | priced | {"value_currency": lots["currency"][0]}

    def _new_share(self, asset: str) -> Lot:
        book = self.book
        currency = code_and_units(self.currency or usual_currency(book))[0]
        priced = f"priced in {currency} (see --currency), " if book.is_foreign.any() else ""
        self.notes.append(f"{asset} is new: taken as equity, {priced}with a horizon of 10 days.")
        return NEW_SHARE | {"asset": asset, "currency": currency}


def _selected_again(books: Books, book: DatedBook, day: int, periods: pd.DataFrame) -> pd.DataFrame:
    """The leading selector's rows of risk_models.csv for this book."""
    study = books.study
    forecasts = forecast_book(books, book, day, ("day1",)).forecasts["day1"]
    contest = Contest.of(study, periods, book.days)
    # Only the last month's sets are needed, and only one selector's.
    start = max(book.days[day].astype("M8[M]").astype("M8[D]").item(), study.evaluation.start)
    narrow: dict[str, object] = {"evaluation": study.evaluation.model_copy(update={"start": start})}
    narrow |= {"selectors": [study.leading_selector]}
    contest = replace(contest, study=study.model_copy(update=narrow))
    available = ~np.isnan(forecasts.values["es"])
    losses = score(forecasts, study.loss, study.level)
    sets = contest.sets("day1", losses, None, available=available)
    return latest_weights(sets, forecasts, study.leading_selector)


def _doubts(after: TradedBook, is_young: Bools) -> Iterator[str]:
    book, day = after.book, after.day
    is_traded = book.positions["asset"].isin(after.traded) & (book.exposures[day] != 0)
    for column in np.flatnonzero(is_traded):
        asset = book.positions["asset"][column]
        if not book.activity.is_active[day, column]:
            yield f"{asset} has no current price, so it is left out of the figures."
        elif is_young[column]:
            yield f"{asset} lacks some of the current scenarios, so its risk is understated."
        elif book.activity.uses_proxy[:, column].any():
            yield f"Before its listing, the proxy of {asset} stands in for it."

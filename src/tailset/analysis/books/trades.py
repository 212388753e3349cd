"""What a trade at the last close would do to a book's figures."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tailset.analysis.books.basel import stressed_es
from tailset.analysis.books.finished_run import BASEL_FIGURES, BookRun, book_at, weighted_es
from tailset.analysis.books.forecasts import forecast_book
from tailset.analysis.books.inputs import Books
from tailset.analysis.combination import shares
from tailset.analysis.losses import score
from tailset.analysis.selection import Contest
from tailset.core.arrays import Bools
from tailset.core.conventions import UNCONDITIONAL
from tailset.core.errors import StudyError
from tailset.core.hints import nearest
from tailset.holdings.currencies import code_and_units
from tailset.holdings.lots import cash_currency, is_cash
from tailset.selection.catalogue import selector_named
from tailset.study.portfolios import Portfolio
from tailset.valuation.book import DatedBook

_NEW_LOT = {"cash": False, "liquidity_horizon": 10, "risk_class": "equity", "proxy": ""}


def what_if(
    run: BookRun,
    portfolio: Portfolio,
    trades: Mapping[str, float],
    currency: str | None,
    stress_periods: pd.DataFrame,
) -> tuple[pd.DataFrame, list[str]]:
    """The columns figure, before and after, and what was assumed or noticed.

    `trades` has the value bought of each asset, in the portfolio's currency. `currency` is that of
    the prices of any asset that no portfolio has held.
    """
    books, name = run.books, portfolio.name
    origin, lots = run.origin(name), books.lots(name)
    portfolio = portfolio.model_copy(update={"currency": run.currency(name) or None})
    book, day = book_at(books, portfolio, lots, origin)
    bought, notes = _bought(run, book, day, trades, currency)
    if day >= book.pro_forma:
        held = book.positions.assign(value=book.values[day], value_currency=book.currency)
        today = pd.concat([held[book.values[day] != 0], bought]).assign(date=origin)
        lots = pd.concat([lots[lots["date"] < origin], today], ignore_index=True)
    else:
        lots = pd.concat([lots, bought.assign(date=lots["date"].min())], ignore_index=True)
    lots = lots.astype({"date": "M8[us]"})
    book, day = book_at(books, portfolio, lots, origin)
    models = run.rows("risk_models", name)
    selector = books.study.leading_selector
    # A first or undated book stands for all of history, so a trade changes which models did best.
    if day <= book.pro_forma and selector != "equal" and not selector_named(selector).pooled:
        models = _selected_again(books, book, day, stress_periods)
    model = stressed_es(book, books.study.basel)
    after = model.figures(day, day).iloc[0][BASEL_FIGURES]
    after = pd.concat([pd.Series({"es_day1": weighted_es(books, book, day, models)}), after])
    table = pd.DataFrame({"before": run.figures(name)[after.index], "after": after})
    notes += _doubts(book, day, list(bought["asset"]), model.young[day])
    if not set(models["model"]) <= set(books.study.fitted_models):
        notes.append("Your own forecasts do not know the trade, and keep their ES in percent.")
    return table.reset_index(names="figure"), notes


def _bought(
    run: BookRun, book: DatedBook, day: int, trades: Mapping[str, float], currency: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """A lot for each trade, like the asset's latest in this portfolio, or else in any other."""
    books = run.books
    names = {asset.key: asset.name for asset in books.study.assets}
    names |= {name: name for name in books.study.asset_names}
    held = book.positions.assign(label=book.labels(day)["asset"])[book.values[day] != 0]
    past = pd.concat([books.inputs["holdings"], books.lots(book.name)], ignore_index=True)
    # Cash of one name may have been held in several currencies.
    past = past[~past["cash"]]
    bases = past["portfolio"].map({name: run.currency(name) for name in run.study.portfolio_names})
    past["currency"] = past["currency"].mask(past["currency"] == "", bases)
    if not book.currency:
        past["currency"] = ""
    known = pd.concat([past.assign(label=past["asset"]), held]).drop_duplicates(
        "label", keep="last"
    )
    known = known.set_index("label")[["asset", "currency", *_NEW_LOT]]
    usual = book.positions["currency"][~book.positions["cash"]].mode()
    usual = book.currency if usual.empty or book.currency in set(usual) else usual[0]
    lots, notes = [], []
    for given, value in trades.items():
        asset = names.get(given, given)
        if asset in known.index:
            lot = dict(known.loc[asset])
        elif given in names:
            lot = _NEW_LOT | {"asset": asset, "currency": code_and_units(currency or usual)[0]}
            priced = f"priced in {lot['currency']} (see --currency), " * bool(book.foreign.any())
            notes.append(f"{asset} is new: taken as equity, {priced}with a horizon of 10 days.")
        elif is_cash(given):
            own = code_and_units(cash_currency(given))[0] or book.currency
            lot = _NEW_LOT | {"asset": given, "currency": own, "cash": True, "risk_class": "fx"}
        else:
            hint = nearest(given.upper(), names) or "Add it to the study, and run that again."
            raise StudyError(f"--trade: '{given}' is not among the study's assets. {hint}")
        lots.append(lot | {"value": value, "value_currency": book.currency})
    return pd.DataFrame(lots), notes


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
    available = ~np.isnan(forecasts.values["es"]) if study.panel_models else None
    losses = score(forecasts, study.loss, study.level)
    sets = contest.sets("day1", losses, None, available=available)
    place = (
        sets.labels["selector"].index(study.leading_selector),
        sets.labels["state"].index(UNCONDITIONAL),
    )
    weights, percent = shares(sets)[-1, *place], forecasts.values["es"][-1]
    table = pd.DataFrame({"model": sets.labels["model"], "weight": weights, "es_percent": percent})
    return table[weights > 0]


def _doubts(book: DatedBook, day: int, traded: list[str], young: Bools) -> Iterator[str]:
    for column in np.flatnonzero(book.positions["asset"].isin(traded) & (book.exposures[day] != 0)):
        asset = book.positions["asset"][column]
        if not book.held[day, column]:
            yield f"{asset} has no current price, so it is left out of the figures."
        elif young[column]:
            yield f"{asset} lacks some of the current scenarios, so its risk is understated."
        elif book.filled[:, column].any():
            yield f"Before its listing, the proxy of {asset} stands in for it."

"""The events of a book's holdings in the next ten trading days, and what they add to its ES."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tailset.analysis.books.events import BookEvents
from tailset.analysis.books.inputs import Books
from tailset.core.arrays import Bools, Floats
from tailset.models.events.marks import Kind
from tailset.models.events.multipliers import COLUMNS, HORIZON
from tailset.valuation.book import DatedBook

COMING_COLUMNS = (
    *("portfolio", "origin", "asset", "date", "time", "kind", "multiplier", "value", "exposure"),
    *("added_es_day1", "added_es_sum10", "currency"),
)
# Only an event dated so near the origin can mark one of the next ten trading days.
_BEFORE, _AFTER = pd.Timedelta(days=14), pd.Timedelta(days=45)


def coming_events(books: Books, book: DatedBook, risk: pd.DataFrame) -> pd.DataFrame:
    """The book's rows of coming_events.csv, for the last origin in its rows of risk.csv.

    What all events together add to the leading selector's ES is split among them in proportion to
    the variance that each adds, so the rows sum to it.
    """
    leading = risk[risk["selector"] == books.study.leading_selector]
    origin = leading["origin"].max()
    day, events = int(book.days.searchsorted(origin.to_datetime64())), BookEvents(book)
    table = pd.DataFrame(_rows(books, events, day)) if events.assets else pd.DataFrame()
    if table.empty:
        return pd.DataFrame(columns=COMING_COLUMNS)
    es = leading[leading["origin"] == origin].set_index("target")["es"]
    variance, by_asset = events.variance(day), events.own_events_by_asset(day)
    total = variance.multipliers().table[day]
    of_events = total / variance.multipliers_without_events().table[day]
    if "sum10" not in es:
        day1, sum10 = total[COLUMNS.index("day1")], total[COLUMNS.index("sum10")]
        ordinary = es["day1"] - events.added_to_es(day, es["day1"], day1)
        es["sum10"] = np.sqrt(HORIZON) * ordinary * sum10
    for target in ("day1", "sum10"):
        column = COLUMNS.index(target)
        added_variance = pd.Series(by_asset[column], events.assets)
        added_variance[""] = variance.shared_events[day, column]
        within_asset = table.groupby("asset")[target].transform(_shares)
        shares = _shares(within_asset * table["asset"].map(added_variance))
        table[f"added_es_{target}"] = shares * events.added_to_es(
            day, es[target], of_events[column]
        )
    table = table.assign(portfolio=book.name, origin=origin, currency=book.currency)
    return table.sort_values(["date", "asset", "kind"])[list(COMING_COLUMNS)]


def _rows(books: Books, events: BookEvents, day: int) -> Iterator[dict[str, Any]]:
    """Each coming event, with its excess of squared multipliers under `day1` and `sum10`."""
    book, calendar = events.book, books.inputs["events"]
    origin = pd.Timestamp(book.days[day])
    # Positions by assets.
    depends_on = (book.activity.depends_on @ events.is_factor_of.T) & (
        book.active_exposures(day) != 0
    )[:, None]
    assets = np.array(events.assets)
    for event in calendar[calendar["date"].between(origin - _BEFORE, origin + _AFTER)].itertuples():
        is_concerned: Bools = depends_on.any(axis=0)
        if event.asset:
            is_concerned &= assets == event.asset
        coming = _coming(books, assets[is_concerned].tolist(), event, book.days[day])
        if coming is not None:
            positions = depends_on[:, is_concerned].any(axis=1)
            yield {
                **{key: getattr(event, key) for key in ("asset", "date", "time", "kind")},
                "multiplier": coming.max(),
                "value": book.values[day][positions].sum(),
                "exposure": book.exposures[day][positions].sum(),
                "day1": coming[0] ** 2 - 1,
                "sum10": (coming**2 - 1).mean(),
            }


def _coming(books: Books, assets: list[str], event: Any, origin: np.datetime64) -> Floats | None:
    """The event's mean multiplier over the `assets` on each coming day; None if it marks none."""
    kind, date = Kind(event.kind, shared=not event.asset), np.datetime64(event.date, "D")
    learned = books.data.effects.learned
    each = [learned.of_event(name, kind, date, event.time, origin) for name in assets]
    marked = [multipliers for multipliers in each if multipliers is not None]
    return np.mean(marked, axis=0) if marked else None


def _shares(amounts: pd.Series) -> pd.Series:
    return amounts / amounts.sum() if amounts.any() else amounts

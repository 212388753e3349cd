"""Figures of a book by day, of which a nightly run computes only the days that have changed."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from tailset.core.arrays import Floats, Ints
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.core.months import month_slices
from tailset.valuation.book import DatedBook, PositionFigures
from tailset.valuation.history import FactorSeries
from tailset.valuation.periods import HoldingPeriod

_LEAST_WIDTH = 64


@dataclass(frozen=True)
class _Named:
    """A function whose repr is its name, and so the same in every run."""

    function: Callable[..., Floats]

    def __repr__(self) -> str:
        return f"{self.function.__module__}.{self.function.__qualname__}"


@dataclass(frozen=True)
class _Call:
    """The cache reads the repr of this. It sees the book through `_digests` instead."""

    named: _Named
    arguments: tuple[object, ...]
    book: DatedBook = field(repr=False)


def by_day(
    reuse: Reuse,
    name: str,
    function: Callable[..., Floats],
    book: DatedBook,
    days: Ints,
    *arguments: object,
    ahead: int = 0,
    is_scaled: bool = False,
    **daily: Floats,
) -> Floats:
    """`function(book, days, *arguments, **daily)`, an array with a row for each of the `days`.

    A day's row may read the book of that day, the market up to `ahead` days after it, its own row
    of each of the `daily` arrays, and `arguments` whose repr says all about them. Only if it
    `is_scaled` may it read the multipliers of events and weekends. It must not depend on which
    other days are asked for.
    """
    if reuse is afresh or not len(days):
        return function(book, days, *arguments, **daily)
    call = _Call(_Named(function), arguments, book)
    multipliers = book.history.multipliers if is_scaled else None
    parts = _parts(book, days)
    last_days = np.array([days[part][-1] for part in parts])
    digests = _digests(book, last_days, ahead, multipliers)
    lengths = [part.stop - part.start for part in parts]
    by_origin = {"day": days, "digest": np.repeat(digests, lengths), **daily}
    no_spans = np.zeros((len(days), 2), int)
    inputs = MonthlyInputs(call, book.days[days], {}, no_spans, by_origin, parts=parts)
    return reuse(name, _compute, inputs)["rows"]


def by_position(
    reuse: Reuse, name: str, figures: PositionFigures, book: DatedBook, days: Ints
) -> Floats:
    """With its `reuse` given, a book's `by_position`.

    A day stores only the positions of its own holdings, so that a position that is bought later
    changes no stored row.
    """
    columns = [book.period_of(day).columns for day in days]
    # Stored rows must keep their width from night to night, so it grows only by doubling.
    width = _LEAST_WIDTH
    while any(len(own) > width for own in columns):
        width *= 2
    stored = by_day(reuse, name, _of_own_positions, book, days, _Named(figures), width)
    everything = np.zeros((*stored.shape[:2], len(book.positions)))
    for place, own in enumerate(columns):
        everything[place][:, own] = stored[place, :, : len(own)]
    return everything


def _of_own_positions(book: DatedBook, days: Ints, figures: _Named, width: int) -> Floats:
    rows = []
    for day in days:
        own = figures.function(book, day)[:, book.period_of(day).columns]
        rows.append(np.pad(own, ((0, 0), (0, width - own.shape[1]))))
    return np.array(rows)


def _compute(inputs: MonthlyInputs[_Call]) -> Arrays:
    call, function = inputs.settings, inputs.settings.named.function
    daily = {name: rows for name, rows in inputs.by_origin.items() if name not in ("day", "digest")}
    return {"rows": function(call.book, inputs.by_origin["day"], *call.arguments, **daily)}


def _parts(book: DatedBook, days: Ints) -> list[slice]:
    """Pro forma days share one book, so they are kept by month. Each later day is kept alone."""
    count = int(days.searchsorted(book.pro_forma))
    months = month_slices(book.days[days[:count]]) if count else []
    return [*months, *(slice(place, place + 1) for place in range(count, len(days)))]


def _digests(book: DatedBook, days: Ints, ahead: int, multipliers: Floats | None) -> np.ndarray:
    """For each day, a digest of its holdings, and of their factors up to `ahead` days later.

    What the book holds on other days does not count.
    """
    stops, history = days + ahead + 1, book.history
    is_par = {name: curve.is_par for name, curve in history.curves.items()}
    settings = repr((book.scale, book.currency, is_par))
    calendar = _running_digests(settings, book.days.astype(np.int64), stops)
    market = np.empty((len(days), len(history.factors)), "S32")
    for column, series in enumerate(history.series):
        own = None if multipliers is None else multipliers[..., column]
        table = _as_table(series, own)
        market[:, column] = _running_digests(repr(history.factors[column]), table, stops)

    unused = ["row", "proceeds_column"]
    terms = pd.util.hash_pandas_object(book.positions.drop(columns=unused), index=False).to_numpy()
    digests = np.empty(len(days), "S32")
    period = None
    for place, day in enumerate(days):
        if book.period_of(day) is not period:
            period = book.period_of(day)
            factors = np.flatnonzero(book.activity.depends_on[period.columns].any(axis=0))
            holdings = _period_digest(period, terms, factors)
        digest = hashlib.sha256(calendar[place] + holdings)
        digest.update(market[place, factors].tobytes())
        digest.update(b"pro forma" if day < book.pro_forma else b"dated")
        digests[place] = digest.digest()
    return digests


def _running_digests(name: str, table: np.ndarray, stops: Ints) -> list[bytes]:
    """For each of the ascending `stops`, a digest of the name and of all the rows before it."""
    running, digests = hashlib.sha256(name.encode()), []
    for start, stop in pairwise([0, *stops.tolist()]):
        running.update(table[start:stop].tobytes())
        digests.append(running.digest())
    return digests


def _period_digest(period: HoldingPeriod, terms: np.ndarray, factors: Ints) -> bytes:
    """`terms` has a digest for each of the book's positions. `factors` move those of the period."""
    digest = hashlib.sha256(terms[period.columns].tobytes())
    for batch in (*period.batches, *period.trades):
        lots, opening = batch.lots, batch.opening
        # Pro forma days come before the opening, so the market's digest may not reach it.
        prices = opening.levels(factors), opening.bases(factors), opening.closes(factors)
        digest.update(f"{opening.date} {len(lots)}".encode())
        for array in (terms[lots.columns], *prices, *lots.numbers.values()):
            digest.update(array.tobytes())
    return digest.digest()


def _as_table(series: FactorSeries, multipliers: Floats | None) -> Floats:
    """All that is known of a factor, with a row for each day."""
    arrays = [series.steps, series.levels, series.bases, series.closes, series.proxy_steps]
    arrays.append(multipliers)
    return np.column_stack([array for array in arrays if array is not None])

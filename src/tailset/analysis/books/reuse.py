"""Figures of a book by day, of which a nightly run computes only the months that have changed."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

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
    `is_scaled` may it read the multipliers of events and weekends.
    """
    if reuse is afresh or not len(days):
        return function(book, days, *arguments, **daily)
    call = _Call(_Named(function), arguments, book)
    multipliers = book.history.multipliers if is_scaled else None
    by_origin = {"day": days, "digest": _digests(book, days, ahead, multipliers), **daily}
    no_spans = np.zeros((len(days), 2), int)
    inputs = MonthlyInputs(call, book.days[days], {}, no_spans, by_origin)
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


def _digests(book: DatedBook, days: Ints, ahead: int, multipliers: Floats | None) -> np.ndarray:
    """For each day, a digest of its holdings, and of their factors up to the month's last day
    asked for and `ahead` days more. What the book holds on other days does not count."""
    unused = ["row", "proceeds_column"]
    terms = pd.util.hash_pandas_object(book.positions.drop(columns=unused), index=False).to_numpy()
    is_par = {name: curve.is_par for name, curve in book.history.curves.items()}
    calendar = hashlib.sha256(repr((book.scale, book.currency, is_par)).encode())
    factors = [hashlib.sha256(repr(factor).encode()) for factor in book.history.factors]
    digests, seen = np.zeros(len(days), "S32"), 0
    for month in month_slices(book.days[days]):
        rows = slice(seen, days[month][-1] + ahead + 1)
        calendar.update(book.days[rows].tobytes())
        for column, series in enumerate(book.history.series):
            own = None if multipliers is None else multipliers[..., column]
            factors[column].update(_bytes_of(series, own, rows))
        seen = rows.stop
        market = np.array([digest.digest() for digest in factors], "S32")
        of_period: dict[int, bytes] = {}
        for place in range(month.start, month.stop):
            period, is_pro_forma = book.period_of(days[place]), days[place] < book.pro_forma
            if id(period) not in of_period:
                of_period[id(period)] = _period_digest(book, period, terms, market)
            parts = calendar.digest(), of_period[id(period)], bytes([int(is_pro_forma)])
            digests[place] = hashlib.sha256(b"".join(parts)).digest()
    return digests


def _period_digest(book: DatedBook, period: HoldingPeriod, terms: Any, market: Any) -> bytes:
    """`terms` has a digest for each position, and `market` one for each factor."""
    digest = hashlib.sha256(terms[period.columns].tobytes())
    for batch in (*period.batches, *period.trades):
        lots, opening = batch.lots, batch.opening
        factors = np.flatnonzero(book.activity.depends_on[lots.columns].any(axis=0))
        # Pro forma days come before the opening, so the market's digest may not reach it.
        prices = opening.levels(factors), opening.bases(factors), opening.closes(factors)
        digest.update(f"{opening.date} {len(lots)}".encode())
        for array in (terms[lots.columns], market[factors], *prices, *lots.numbers.values()):
            digest.update(array.tobytes())
    return digest.digest()


def _bytes_of(series: FactorSeries, multipliers: Floats | None, rows: slice) -> bytes:
    """Row by row, so that a running digest does not depend on where the months were cut."""
    arrays = [series.steps, series.levels, series.bases, series.closes, series.proxy_steps]
    arrays.append(multipliers)
    return np.column_stack([array[rows] for array in arrays if array is not None]).tobytes()

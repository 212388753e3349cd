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
from tailset.valuation.book import DatedBook
from tailset.valuation.history import FactorSeries
from tailset.valuation.periods import HoldingPeriod


@dataclass(frozen=True)
class _Call:
    """The cache reads the repr of this. It sees the book through `_digests` instead."""

    name: str
    arguments: tuple[object, ...]
    function: Callable[..., Floats] = field(repr=False)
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
    call = _Call(f"{function.__module__}.{function.__qualname__}", arguments, function, book)
    multipliers = book.history.multipliers if is_scaled else None
    by_origin = {"day": days, "digest": _digests(book, days, ahead, multipliers), **daily}
    no_spans = np.zeros((len(days), 2), int)
    inputs = MonthlyInputs(call, book.days[days], {}, no_spans, by_origin)
    return reuse(name, _compute, inputs)["rows"]


def _compute(inputs: MonthlyInputs[_Call]) -> Arrays:
    call = inputs.settings
    daily = {name: rows for name, rows in inputs.by_origin.items() if name not in ("day", "digest")}
    return {"rows": call.function(call.book, inputs.by_origin["day"], *call.arguments, **daily)}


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
    digest = hashlib.sha256()
    for instrument in (*period.instruments, *period.trades):
        lots, opening = instrument.lots, instrument.opening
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

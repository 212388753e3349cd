"""A book of linear positions, and its return series.

`returns` is always percent log returns of shape (days, positions), NaN where there is none.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailset.arrays import Bools, Floats, Ints

#: A position leaves the book on this many trading days in a row without a return.
STALE_DAYS = 10


@dataclass(frozen=True)
class Book:
    """Each position's value (negative if short), liquidity horizon and risk class."""

    values: Floats
    horizons: Ints
    classes: NDArray[np.str_]


def on_calendar(returns: pd.DataFrame, calendar: pd.DatetimeIndex) -> pd.DataFrame:
    """A return on a day outside the calendar joins that of the calendar's next day."""
    inside = returns.loc[calendar[0] : calendar[-1]]
    return (
        inside.groupby(calendar[calendar.searchsorted(inside.index)])
        .sum(min_count=1)
        .reindex(calendar)
    )


def held(returns: Floats) -> Bools:
    """Whether each position is in the book, judged from that day and the days before alone."""
    day = np.arange(len(returns))[:, None]
    latest_return = np.maximum.accumulate(np.where(np.isnan(returns), -STALE_DAYS, day), axis=0)
    return np.asarray(day - latest_return < STALE_DAYS)


def weighted_sum(columns: Floats | Bools, weights: Floats) -> Floats:
    """`columns @ weights` in a fixed order, so that a row's bits do not depend on other rows."""
    total = np.zeros(len(columns))
    for position in np.flatnonzero(weights):
        total += columns[:, position] * weights[position]
    return total


def daily_scale(returns: Floats, values: Floats, scale: float | None) -> Floats:
    """What each day's profit is divided by: the gross value held, or that share of `scale`."""
    gross = weighted_sum(held(returns), np.abs(values))
    return gross if scale is None else gross / np.abs(values).sum() * scale


def relative_profit(returns: Floats, values: Floats, scale: float | None) -> Floats:
    """sum_i value_i (exp(r_i/100) - 1) / scale; NaN on a day when no position has a return."""
    traded = ~np.isnan(returns[:, values != 0]).all(axis=1)
    profit = weighted_sum(np.expm1(np.nan_to_num(returns) / 100), values)
    return profit / np.where(traded, daily_scale(returns, values, scale), np.nan)

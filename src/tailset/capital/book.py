"""Which positions count on a day, and sums over them.

`returns` is always percent log returns of shape (days, positions), NaN where there is none.
"""

import numpy as np
import pandas as pd

from tailset.arrays import Bools, Floats

#: A position leaves the book on this many trading days in a row without a return.
STALE_DAYS = 10


def on_calendar(returns: pd.DataFrame, calendar: pd.DatetimeIndex) -> pd.DataFrame:
    """A return on a day outside the calendar joins that of the calendar's next day."""
    inside = returns.loc[calendar[0] : calendar[-1]]
    if inside.index.isin(calendar).all():
        return inside.reindex(calendar) + 0.0  # As in a sum, no zero is negative.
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
    total, positions = np.zeros(len(columns)), np.flatnonzero(weights)
    if len(columns) < len(positions):
        # A running sum adds in the same order, and is quicker for a few rows of a large book.
        return np.asarray(
            total + (columns[:, positions] * weights[positions]).cumsum(axis=1)[:, -1]
        )
    for position in positions:
        total += columns[:, position] * weights[position]
    return total

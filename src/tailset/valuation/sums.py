"""Which positions count on a day, and sums over them.

`returns` is always percent log returns of shape (days, positions), NaN where there is none.
"""

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools, Floats

#: A position leaves the book on this many trading days in a row without a return.
STALE_DAYS = 10
# With more rows, the products of all positions at once would not fit the processor's cache.
_FEW_ROWS = 500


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
    day = np.arange(len(returns), dtype=np.int32)[:, None]
    latest_return = np.maximum.accumulate(np.where(np.isnan(returns), -STALE_DAYS, day), axis=0)
    return np.asarray(day - latest_return < STALE_DAYS)


def weighted_sum(columns: Floats | Bools, weights: Floats) -> Floats:
    """`columns @ weights` in a fixed order, so that a row's bits do not depend on other rows."""
    total, positions = np.zeros(len(columns)), np.flatnonzero(weights)
    if len(columns) <= _FEW_ROWS and len(positions):
        terms = np.multiply(columns.T[positions], weights[positions, None], order="C")
        # NumPy regroups a sum only along the fast axis in memory, which this is for one row.
        return np.asarray(total + (terms.sum(axis=0) if len(columns) > 1 else terms.cumsum()[-1:]))
    for position in positions:
        total += columns[:, position] * weights[position]
    return total

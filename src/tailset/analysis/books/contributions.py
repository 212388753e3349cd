"""Where a book's risk lies: in which positions, and on which past days."""

import numpy as np
import pandas as pd

from tailset.basel.cascade import BASE_DAYS, ten_day_changes
from tailset.core.arrays import Floats
from tailset.valuation.book import DatedBook
from tailset.valuation.sums import weighted_sum

_DAYS, _DECAY = 1000, 0.94
#: The days over which the first volatility is measured.
_WARM_UP = 20
_WORST = 5


def es_shares(book: DatedBook, day: int, level: float) -> Floats:
    """Each position's share of the mean loss on the book's worst standardised days. They sum to 1.

    A day is standardised by the exponentially weighted volatility of the days before it.
    """
    known = np.flatnonzero(~np.isnan(book.profits(day, slice(day + 1))))[-_DAYS - _WARM_UP :]
    profits = book.position_profits(day, slice(known[0], day + 1))[known - known[0]]
    total = weighted_sum(profits, np.ones(profits.shape[1]))
    variance = pd.Series(total**2).ewm(alpha=1 - _DECAY).mean().to_numpy()
    volatility = np.sqrt(np.where(variance > 0, variance, np.inf))[_WARM_UP - 1 : -1]
    standardised = profits[_WARM_UP:] / volatility[:, None]
    worst = np.argsort(total[_WARM_UP:] / volatility, kind="stable")
    losses = -standardised[worst[: max(round(level * len(worst)), 1)]].sum(axis=0)
    return np.asarray(losses / losses.sum() if losses.sum() else np.zeros(len(losses))) + 0.0


def worst_scenarios(book: DatedBook, day: int) -> pd.DataFrame:
    """The worst days, and the worst ten days that do not overlap, for the book of `day`.

    The columns are days, rank, start, end, loss, and the `position` that lost most with its loss.
    """
    rows = slice(day + 1)
    prices, rates = book.returns(day, rows)
    ten_days = np.nan_to_num(ten_day_changes(prices + rates, book.held[rows]))
    found = []
    for days, profits in (
        (1, book.position_profits(day, rows)),
        (BASE_DAYS, ten_days * book.counted(day)),
    ):
        total = weighted_sum(profits, np.ones(profits.shape[1]))
        for rank in range(1, _WORST + 1):
            end = int(total.argmin())
            if total[end] >= 0:
                break
            position = int(profits[end].argmin())
            dates = book.days[end - days + 1], book.days[end]
            found.append((days, rank, *dates, -total[end], position, -profits[end, position]))
            total[max(end - days + 1, 0) : end + days] = 0
    columns = ["days", "rank", "start", "end", "loss", "position", "asset_loss"]
    return pd.DataFrame(found, columns=columns)

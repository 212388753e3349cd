"""Where a book's risk lies: in which positions, and on which past days."""

import numpy as np
import pandas as pd

from tailset.basel.cascade import BASE_DAYS
from tailset.core.arrays import Floats
from tailset.valuation.book import DatedBook
from tailset.valuation.revaluation import revalue, total_profit
from tailset.valuation.scaling import ScaledHistory
from tailset.valuation.sums import row_sums

_WORST = 5


def scaled_profits(book: DatedBook, day: int) -> Floats:
    """(scenarios, positions): the profits of the book of `day` in the scenarios of `revalued`."""
    scaled = ScaledHistory(book)
    return revalue(book.active(day), scaled.moves(day, scaled.rows(day)))


def es_shares(profits: Floats, level: float) -> Floats:
    """Each position's share of the mean loss in the worst of these scenarios. They sum to 1."""
    worst = np.argsort(row_sums(profits), kind="stable")[: max(round(level * len(profits)), 1)]
    losses = -profits[worst].sum(axis=0)
    if not losses.sum():
        return np.zeros(len(losses))
    return np.asarray(losses / losses.sum() + 0.0)


def worst_scenarios(book: DatedBook, day: int) -> pd.DataFrame:
    """The worst days, and the worst ten days that do not overlap, for the book of `day`.

    The columns are days, rank, start, end, loss, and the `position` that lost most with its loss.
    """
    positions, found = book.active(day), []
    for length in (1, BASE_DAYS):
        moves = book.moves(day, slice(day + 1), length)
        total = total_profit(positions, moves)
        for rank in range(1, _WORST + 1):
            end = int(total.argmin())
            if total[end] >= 0:
                break
            profits = revalue(positions, moves[end : end + 1])[0]
            first_day, last_day = book.days[end - length + 1], book.days[end]
            worst = int(profits.argmin())
            found.append((length, rank, first_day, last_day, -total[end], worst, -profits[worst]))
            total[max(end - length + 1, 0) : end + length] = 0
    columns = ["days", "rank", "start", "end", "loss", "position", "asset_loss"]
    return pd.DataFrame(found, columns=columns)

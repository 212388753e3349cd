"""What follows from revaluing one day's book under small moves, and under the largest."""

from itertools import product

import numpy as np
import pandas as pd

from tailset.core.arrays import Floats
from tailset.valuation.book import DatedBook
from tailset.valuation.factors import Moves
from tailset.valuation.revaluation import revalue

#: Sensitivities are measured with this share of their move, up and down.
_BUMP = 0.01
#: The relative moves of a price among which the worst is sought: from ruin to a thousandfold.
_PRICE_MOVES = np.concatenate(
    [np.linspace(-1, -0.3, 14, endpoint=False), np.linspace(-0.3, 0.3, 61), [0.5, 1, 2, 10, 1000]]
)
_VOLATILITY_MOVES = (-1.0, 10.0)
_CURRENCY_MOVES = (-1.0, 1.0)


def sensitivities(book: DatedBook, day: int) -> pd.DataFrame:
    """By position, the profit if all curves rose by one basis point (dv01), all prices by 1%
    (delta), or all implied volatilities by one point (vega)."""
    history, positions = book.history, book.held(day)
    one_percent = np.where(history.is_relative, 0.01, history.bases[day] / 100)
    rises = {
        "dv01": np.where(history.kinds == "tenor", 0.01, 0),
        "delta": np.where(history.kinds == "price", one_percent, 0),
    }
    columns = {}
    for name, rise in rises.items():
        up, down = revalue(positions, Moves(np.outer([_BUMP, -_BUMP], rise)))
        columns[name] = (up - down) / (2 * _BUMP)
    columns["vega"] = np.zeros(len(book.positions))
    for instrument in positions.instruments:
        vegas = instrument.own_vegas() * instrument.exchange_rates
        columns["vega"][instrument.lots.columns] += vegas
    return pd.DataFrame(columns) + 0.0


def largest_loss(book: DatedBook, day: int) -> float:
    """The most that the book of `day` can lose at once.

    Positions on one price are taken together, so that a put protects its shares. Any position that
    does not rest on a price can lose its whole exposure.
    """
    history, mains = book.history, book.activity.main_factors
    is_price = (history.kinds == "price") & history.is_relative
    on_price = np.append(is_price, False)[mains] & book.bears_risk[day]
    currency_moves = _CURRENCY_MOVES if book.is_foreign[book.exposures[day] != 0].any() else (0.0,)
    grid = np.array(list(product(_PRICE_MOVES, _VOLATILITY_MOVES, currency_moves)))
    roles = np.array([is_price, history.kinds == "volatility", history.kinds == "currency"])
    profits = revalue(book.active(day).only(on_price), Moves(grid @ roles))
    loss = np.abs(book.active_exposures(day)[~on_price]).sum()
    underlyings = np.array([factor.name for factor in history.factors])[mains[on_price]]
    by_underlying: Floats = (
        pd.DataFrame(profits[:, on_price].T).groupby(underlyings).sum().to_numpy()
    )
    return float(loss + np.maximum(-by_underlying.min(axis=1), 0).sum())

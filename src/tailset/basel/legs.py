"""A position's profit as a sum of legs, each with its own risk class and liquidity horizon.

With the simple returns p of its price and c of its currency, a value makes p + c + pc. Basel moves
some risk factors and holds the others still, so the leg pc counts only where both move.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailset.basel.cascade import ten_day_changes
from tailset.core.arrays import Bools, Floats, Ints
from tailset.valuation.book import DatedBook

FX = "fx"


@dataclass(frozen=True)
class Legs:
    """Every position's price, then each foreign one's currency, then each foreign one's product.

    `owners` has each leg's position, and `classes` the legs that each risk class moves.
    """

    owners: Ints
    horizons: Ints
    classes: list[Bools]

    @classmethod
    def of(cls, book: DatedBook) -> Self:
        foreign = np.flatnonzero(book.foreign)
        of_price = book.positions["liquidity_horizon"].to_numpy(int)
        of_currency = book.positions["fx_horizon"].to_numpy(int)[foreign]
        own = book.positions["risk_class"].to_numpy(str)
        names = np.concatenate(
            [own, np.full(len(foreign), FX), np.where(own[foreign] == FX, FX, "")]
        )
        return cls(
            np.concatenate([np.arange(len(own)), foreign, foreign]),
            np.concatenate([of_price, of_currency, np.minimum(of_price[foreign], of_currency)]),
            [names == name for name in np.unique(names) if name],
        )

    def changes(self, book: DatedBook, day: int, rows: slice, columns: Bools | slice) -> Floats:
        """The ten-day changes on `rows` of the legs of the positions in `columns`, 0 where there is
        none, with `day`'s proxies."""
        prices, rates = book.returns(day, rows, columns)
        held, foreign = book.held[rows, columns], book.foreign[columns]
        price = np.nan_to_num(ten_day_changes(prices, held), copy=False)
        currency = np.nan_to_num(ten_day_changes(rates[:, foreign], held[:, foreign]), copy=False)
        return np.asfortranarray(np.hstack([price, currency, price[:, foreign] * currency]))

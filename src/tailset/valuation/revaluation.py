"""The one revaluation: what the book of a day makes under any moves of its risk factors.

Forecasts, outcomes, contributions, Basel's figures, what-if, changes and scenarios all call it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailset.core.arrays import Bools, Floats
from tailset.valuation.factors import Moves
from tailset.valuation.instrument import Instrument


@dataclass(frozen=True)
class Positions:
    """What a book holds at one close.

    `depends_on` (positions, factors) says which of the book's risk factors move each position.
    """

    instruments: Sequence[Instrument]
    depends_on: Bools

    @cached_property
    def factors(self) -> Bools:
        """Which of the book's risk factors move any of these positions."""
        used = np.zeros(self.depends_on.shape[1], bool)
        for own in self._factors_by_instrument:
            used |= own
        return used

    def only(self, kept: Bools) -> "Positions":
        """Without the positions whose entry in `kept` is False."""
        instruments = []
        for instrument in self.instruments:
            own = kept[instrument.lots.columns]
            if own.any():
                instruments.append(instrument.only(own))
        return Positions(instruments, self.depends_on)

    def moved_by(self, moves: Moves) -> Iterator[Instrument]:
        for instrument, factors in zip(self.instruments, self._factors_by_instrument, strict=True):
            if moves.is_moving is None or (factors & moves.is_moving).any():
                yield instrument

    @cached_property
    def _factors_by_instrument(self) -> list[Bools]:
        rows = [self.depends_on[each.lots.columns] for each in self.instruments]
        return [np.asarray(own.any(axis=0)) for own in rows]


def revalue(positions: Positions, moves: Moves) -> Floats:
    """The profit (scenarios, positions) in the portfolio's currency; 0 for what is not held."""
    profits = np.zeros((len(moves), len(positions.depends_on)), order="F")
    for instrument in positions.moved_by(moves):
        profits[:, instrument.lots.columns] += instrument.profits(moves)
    return profits


def total_profit(positions: Positions, moves: Moves) -> Floats:
    """The sum of `revalue` in each scenario. Its bits do not depend on the other scenarios."""
    total = np.zeros(len(moves))
    for instrument in positions.moved_by(moves):
        total += instrument.total_profit(moves)
    return total

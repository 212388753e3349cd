"""From one date of the holdings to the next, positions age, and what they pay out becomes cash."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailset.valuation.history import Close
from tailset.valuation.instrument import Instrument
from tailset.valuation.instruments.cash import Cash
from tailset.valuation.lots import Lots, PositionTable


@dataclass(frozen=True)
class HoldingPeriod:
    """The holdings of one `date` (NaT if undated), which count from the day `start` on.

    `trades` are lots that were bought on top of them, to try what they would do.
    """

    date: np.datetime64
    start: int
    instruments: Sequence[Instrument]
    trades: Sequence[Instrument] = ()


def held_on(period: HoldingPeriod, day: int, table: PositionTable) -> list[Instrument]:
    """The period's instruments at the close of `day`. Before its start they do not age."""
    opening = period.instruments[0].opening
    close = opening if day < period.start else Close(opening.history, day)
    held = [instrument.held_until(close) for instrument in period.instruments]
    cash = np.zeros(len(table.terms["asset"]))
    for instrument in held:
        proceeds = instrument.own_proceeds()
        if proceeds.any():
            np.add.at(cash, instrument.lots["proceeds_column"], proceeds)
    columns = np.flatnonzero(cash)
    if len(columns):
        lots = Lots(table, columns, np.zeros(len(columns), int), {"amount": cash[columns]})
        held.append(Cash(lots, close, close))
    return held + [trade.held_until(close) for trade in period.trades]

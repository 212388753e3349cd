"""From one date of the holdings to the next, positions age, and what they pay out becomes cash."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailset.core.arrays import Ints
from tailset.valuation.history import Close
from tailset.valuation.instrument import Instrument
from tailset.valuation.instruments.cash import Cash
from tailset.valuation.instruments.catalogue import INSTRUMENTS
from tailset.valuation.lots import Lots, PositionTable

#: The `proceeds_column` of a position in a currency in which nothing pays out.
NO_PROCEEDS = -1


@dataclass(frozen=True)
class Batch:
    """Lots of one type that are valued together, with the close at which they were priced."""

    lots: Lots
    opening: Close

    @property
    def kind(self) -> type[Instrument]:
        return INSTRUMENTS[self.lots.shared("type")]

    @cached_property
    def instrument(self) -> Instrument:
        """Checked and calibrated on first use, since a nightly run needs few of the past dates."""
        _check_quotes(self.lots, self.opening)
        calibrated = self.kind.calibrated(self.lots, self.opening)
        return self.kind(calibrated, self.opening, self.opening)


@dataclass(frozen=True)
class HoldingPeriod:
    """The holdings of one `date` (NaT if undated), which count from the day `start` on.

    `trades` are lots that were bought on top of them, to try what they would do.
    """

    date: np.datetime64
    start: int
    batches: Sequence[Batch]
    trades: Sequence[Batch] = ()

    @property
    def instruments(self) -> list[Instrument]:
        return [batch.instrument for batch in self.batches]

    @cached_property
    def columns(self) -> Ints:
        """The positions that can have a value in this period: its lots', and their proceeds'."""
        all_lots = [batch.lots for batch in (*self.batches, *self.trades)]
        own = np.concatenate([lots.columns for lots in all_lots])
        proceeds = [lots["proceeds_column"] for lots in all_lots]
        return np.union1d(own, np.setdiff1d(np.concatenate(proceeds), NO_PROCEEDS))


def held_on(period: HoldingPeriod, day: int, table: PositionTable) -> list[Instrument]:
    """The period's instruments at the close of `day`. Before its start they do not age."""
    opening = period.batches[0].opening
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
    return held + [trade.instrument.held_until(close) for trade in period.trades]


def _check_quotes(lots: Lots, opening: Close) -> None:
    """Refuse lots whose curve, spread or volatility begins after their date."""
    remedy = f"has no quote by {opening.date}. Give it data that begin earlier."
    for term in ("curve", "home_curve"):
        curve = lots.shared(term)
        if curve and not len(opening.curve(curve).tenors):
            lots.refuse(
                np.ones(len(lots), bool), "needs the curve {name}, which " + remedy, name=lots[term]
            )
    for role in ("spread", "volatility"):
        is_missing = np.isnan(opening.levels(lots.factor(role)))
        lots.refuse(is_missing, "needs the factor {name}, which " + remedy, name=lots[role])

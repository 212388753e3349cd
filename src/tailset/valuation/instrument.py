"""What a type of position must define, so that every figure of a book can be made for it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from tailset.core.arrays import Bools, Floats
from tailset.core.findings import Severity
from tailset.valuation.factors import Moves, RiskFactor
from tailset.valuation.history import Close
from tailset.valuation.lots import Lots
from tailset.valuation.sums import row_sums

# So many numbers at once fit the processor's cache.
_CHUNK = 2**16


class FactorSource(Protocol):
    """The study's data, as risk factors. A `position` has the holdings' columns as attributes."""

    def price(self, asset: str, position: Any) -> RiskFactor:
        """An asset's price, with the position's class, horizon and proxy."""

    def tenors(self, curve: str) -> dict[str, RiskFactor]:
        """A curve's tenors by name; none if no curve is named."""

    def spread(self, name: str) -> RiskFactor: ...

    def volatility(self, name: str, position: Any) -> RiskFactor: ...

    def named(self, name: str, position: Any) -> RiskFactor:
        """Whichever asset, factor, pair or tenor has this name."""


@dataclass(frozen=True)
class Doubt:
    """Something to tell the user about the lots where `applies`. `text` follows a lot's name."""

    kind: str
    applies: Bools
    text: str
    severity: Severity = "warning"


@dataclass(frozen=True)
class Instrument(ABC):
    """Lots of one type, priced at the `opening` close and held until `close`.

    A subclass states amounts in each lot's own currency, with an entry or a column per lot. This
    class turns them into the portfolio's currency.
    """

    #: Lots are valued together only if these terms are equal.
    shared_terms: ClassVar[tuple[str, ...]] = ()
    #: The term that holds the day on which a lot ends, if it does.
    end_term: ClassVar[str] = ""
    #: True if a trade is sized by its exposure, since it costs nothing to enter.
    trades_by_exposure: ClassVar[bool] = False

    lots: Lots
    opening: Close
    close: Close

    @classmethod
    @abstractmethod
    def risk_factors(cls, position: Any, source: FactorSource) -> dict[str, RiskFactor]:
        """By role, all but the currency. The position counts on the days that the first has."""

    @classmethod
    def calibrated(cls, lots: Lots, opening: Close) -> Lots:
        """The lots, checked, with any numbers that their prices imply."""
        return lots

    @abstractmethod
    def own_values(self) -> Floats:
        """The market values at `close`."""

    @abstractmethod
    def own_exposures(self) -> Floats:
        """The signed sizes by which the book is scaled. They are 0 only for lots without risk."""

    @abstractmethod
    def own_profits(self, moves: Moves) -> Floats:
        """The profits (scenarios, lots) if the factors moved at once, with no time passing."""

    def own_proceeds(self) -> Floats:
        """The cash that each lot has paid out since the `opening`."""
        return np.zeros(len(self.lots))

    def own_vegas(self) -> Floats:
        """The profits if implied volatilities rose by one point."""
        return np.zeros(len(self.lots))

    def doubts(self) -> list[Doubt]:
        """The same kinds and texts, in the same order, for any lots of this type."""
        return []

    @cached_property
    def exchange_rates(self) -> Floats:
        return self.close.levels(self.lots.factor("currency"))

    @cached_property
    def values(self) -> Floats:
        return self.own_values() * self.exchange_rates

    @cached_property
    def exposures(self) -> Floats:
        return self.own_exposures() * self.exchange_rates

    @cached_property
    def has_ended(self) -> Bools:
        if not self.end_term:
            return np.zeros(len(self.lots), bool)
        return np.asarray(self.lots[self.end_term] <= self.close.date)

    def profits(self, moves: Moves) -> Floats:
        """The profits (scenarios, lots) in the portfolio's currency."""
        profits = self.own_profits(moves) * self.exchange_rates
        currencies = self.lots.factor("currency")
        if moves.moves_any(currencies):
            profits += (self.values + profits) * moves.of(currencies)
        return self.where_priced(profits, moves)

    def total_profit(self, moves: Moves) -> Floats:
        """The sum of `profits` in each scenario. A subclass may have a quicker way."""
        total = np.empty(len(moves))
        step = max(_CHUNK // len(self.lots), 1)
        for first in range(0, len(moves), step):
            rows = slice(first, first + step)
            total[rows] = row_sums(self.profits(moves[rows]))
        return total

    def where_priced(self, profits: Floats, moves: Moves) -> Floats:
        """The `profits`, set to 0 in the scenarios in which a lot takes no part."""
        if moves.takes_part is not None:
            profits *= moves.takes_part[:, self.lots.columns]
        return profits

    def held_until(self, close: Close) -> Self:
        return replace(self, close=close)

    def only(self, kept: Bools) -> Self:
        return self if kept.all() else replace(self, lots=self.lots.only(kept))

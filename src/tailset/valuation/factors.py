"""Risk factors, and scenarios of their moves."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from tailset.core.arrays import Bools, Floats, Ints

FactorKind = Literal["price", "currency", "tenor", "spread", "volatility"]

#: Basel's risk classes.
INTEREST_RATE = "interest rate"
CREDIT_SPREAD = "credit spread"
EQUITY = "equity"
FX = "fx"
COMMODITY = "commodity"

#: Stands for the column of a factor that a position does not have, such as its own currency.
NO_FACTOR = -1


@dataclass(frozen=True)
class RiskFactor:
    """Something that moves the value of positions.

    `name` is an asset, a pair such as USDEUR (euros per dollar), a tenor such as `USD 10Y`, or one
    of the study's factors. `horizon` is Basel's liquidity horizon in days. A price may have a
    `proxy` for the days before its listing. A tenor has its `curve` and its length in `years`.
    """

    kind: FactorKind
    name: str
    risk_class: str
    horizon: int
    is_relative: bool
    proxy: str = ""
    curve: str = ""
    years: float = 0.0


@dataclass(frozen=True)
class Moves:
    """Scenarios: `values` has a row for each, and a column for each of a book's factors.

    A relative factor's move is a fraction: -0.2 is a fall of 20%. Any other is in the factor's own
    unit: 1.0 is 100 basis points of a rate or a spread.

    `takes_part` (scenarios, positions) is False where a position has no prices, and so makes no
    profit. `is_moving` (factors) is False for factors that are held still. None means all True.
    """

    values: Floats
    takes_part: Bools | None = None
    is_moving: Bools | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Ints) -> Self:
        takes_part = None if self.takes_part is None else self.takes_part[rows]
        return replace(self, values=self.values[rows], takes_part=takes_part)

    def only(self, factors: Bools) -> Self:
        """The same scenarios, with all other factors held still."""
        if self.is_moving is not None:
            factors = factors & self.is_moving
        return replace(self, is_moving=factors)

    def moves_any(self, factors: Ints) -> bool:
        """True if any of these columns is a factor that is not held still."""
        return bool(self._is_moving(factors).any())

    def of(self, factors: Ints) -> Floats:
        """The moves (scenarios, len(factors)) of these columns; 0 for NO_FACTOR."""
        is_moving = self._is_moving(factors)
        if is_moving.all():
            return self.values[:, factors]
        moves = np.zeros((len(self), len(factors)), order="F")
        moves[:, is_moving] = self.values[:, factors[is_moving]]
        return moves

    def _is_moving(self, factors: Ints) -> Bools:
        is_moving = np.asarray(factors != NO_FACTOR)
        if self.is_moving is not None:
            is_moving[is_moving] = self.is_moving[factors[is_moving]]
        return is_moving

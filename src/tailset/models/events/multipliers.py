"""The step around any model: fit it to returns over their multipliers, and scale its forecast."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.models.outcomes import outcomes

#: The days after an origin that any target reaches.
HORIZON = max(TARGET_DAYS.values())
#: The columns of a `Multipliers` table: the day's own, and then each target's from that day on.
COLUMNS = ("own", "day1", "day10", "sum10")
#: The quantities of a forecast that grow with the multiplier. `pit` does not.
SCALED = ("var", "es", "var99", "volatility")


@dataclass(frozen=True)
class Multipliers:
    """A series' moves as multiples of an ordinary day's. `table` is its days by COLUMNS.

    A day's `own` multiplier was known at the close before. Those of the targets are for a forecast
    made on that day, and are known at its close.
    """

    table: Floats

    @classmethod
    def ones(cls, days: int) -> Self:
        return cls(np.ones((days, len(COLUMNS))))

    @classmethod
    def of_days(cls, own: Floats, coming: Floats) -> Self:
        """`coming` is days by HORIZON: the multiplier of each of the next trading days."""
        root_mean_square = np.sqrt((coming**2).mean(axis=1))
        return cls(np.column_stack([own, coming[:, 0], coming[:, -1], root_mean_square]))

    @property
    def own(self) -> Floats:
        return self.table[:, 0]

    def of_target(self, target: str) -> Floats:
        return self.table[:, COLUMNS.index(target)]

    def take(self, rows: Ints | slice) -> Self:
        return type(self)(self.table[rows])

    def ordinary_outcomes(self, returns: Floats, origins: Ints, target: str) -> Floats:
        """The true outcomes over the forecast's multiplier, at which the model's `pit` is taken."""
        return outcomes(returns, origins, target) / self.of_target(target)[origins]

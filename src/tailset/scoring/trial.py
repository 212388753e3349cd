"""What every backtest takes and returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailset.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Trial:
    """Outcomes that do not overlap, and several forecasters' forecasts of them.

    `realised` has shape (days,), the forecasts (forecasters, days). VaR and ES are negative, in
    the unit of `realised`. A test is only given forecasters that have every value it reads.
    """

    level: float
    seed: int
    realised: Floats
    forecasts: dict[str, Floats]

    def of(self, forecasters: Ints) -> "Trial":
        chosen = {name: values.take(forecasters, axis=0) for name, values in self.forecasts.items()}
        return replace(self, forecasts=chosen)

    @property
    def days(self) -> int:
        return len(self.realised)

    @cached_property
    def hits(self) -> Bools:
        return self.realised <= self.forecasts["var"]

    @cached_property
    def breaches(self) -> Ints:
        return np.bincount(self.breached[0], minlength=len(self.hits))

    @cached_property
    def breached(self) -> tuple[Ints, Ints]:
        """The forecaster and the day of every breach, in that order. Most tests need no more."""
        return np.divmod(np.flatnonzero(self.hits), self.days)


class Result(NamedTuple):
    """A value per forecaster; NaN where the outcomes are too poor for the test."""

    statistic: Floats
    p_value: Floats
    p_one_sided: Floats | float = np.nan


def ratio(numerator: Floats, denominator: Floats | Ints) -> Floats:
    """The quotient where the denominator is positive, and NaN elsewhere."""
    return numerator / np.where(denominator > 0, denominator, np.nan)

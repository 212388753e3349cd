"""What every backtest takes and returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailset.core.arrays import Bools, Floats, Ints


class Breaches(NamedTuple):
    """The forecaster and the day of every breach, sorted by forecaster and then by day."""

    forecaster: Ints
    day: Ints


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
        """The trial of the forecasters in these rows."""
        chosen = {name: values.take(forecasters, axis=0) for name, values in self.forecasts.items()}
        return replace(self, forecasts=chosen)

    @property
    def days(self) -> int:
        return len(self.realised)

    @property
    def forecasters(self) -> int:
        return len(self.forecasts["var"])

    @cached_property
    def hits(self) -> Bools:
        """Forecasters by days: True where the outcome is at or below the VaR."""
        return self.realised <= self.forecasts["var"]

    @cached_property
    def breaches(self) -> Ints:
        """Each forecaster's number of breaches."""
        return np.bincount(self.breached.forecaster, minlength=self.forecasters)

    @cached_property
    def breached(self) -> Breaches:
        """`hits` as a list, which is much shorter, and all that most tests need."""
        forecaster, day = np.divmod(np.flatnonzero(self.hits), self.days)
        return Breaches(forecaster, day)


class Result(NamedTuple):
    """A value per forecaster; NaN where the outcomes are too poor for the test."""

    statistic: Floats
    p_value: Floats
    #: Against the alternative that risk is understated, for the tests that have a direction.
    p_one_sided: Floats | float = np.nan


def ratio(numerator: Floats, denominator: Floats | Ints) -> Floats:
    """The quotient where the denominator is positive, and NaN elsewhere."""
    return numerator / np.where(denominator > 0, denominator, np.nan)

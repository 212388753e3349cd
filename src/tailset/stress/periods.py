"""The stress period: the stretch of days in which a horizon's factors were at their highest."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Days, Floats, Ints

# A candidate period needs a value on this share of its days.
_LEAST_COVERAGE = 0.8
# Means this close are equal but for rounding, and the earliest wins.
_TIE = 1e-9
# A variation this small, against the running squares that it comes from, is rounding error.
_NEGLIGIBLE = 1e-11


class PeriodDays(NamedTuple):
    """Each is days by liquidity horizons; NaT where there is no period."""

    first_days: Days
    last_days: Days


@dataclass(frozen=True)
class StressPeriods:
    """First and last days, as origins by liquidity horizons; NaT where there is no period."""

    origins: Days
    first_days: Days
    last_days: Days

    def at(self, days: Days) -> PeriodDays:
        """The periods of the latest origin on or before each day."""
        latest = self.origins.searchsorted(days, side="right") - 1
        has_origin = latest[:, None] >= 0
        no_day = np.datetime64("NaT", "D")
        return PeriodDays(
            first_days=np.where(has_origin, self.first_days[latest], no_day),
            last_days=np.where(has_origin, self.last_days[latest], no_day),
        )


class StressIndex:
    """The mean of a horizon's factors, each standardised within a testing window.

    `measures` is days by factors, NaN where a factor has no value.
    """

    def __init__(self, measures: Floats) -> None:
        is_known = ~np.isnan(measures)
        first_values = measures[is_known.argmax(axis=0), np.arange(measures.shape[1])]
        # Measured from each factor's first value, so that the running squares keep their digits.
        self._values = np.where(is_known, measures - first_values, 0)
        self._known = is_known.astype(float)
        self._running_count = _running_sums(self._known)
        self._running_total = _running_sums(self._values)
        self._running_squares = _running_sums(self._values**2)

    def within(self, start: int, end: int) -> Floats:
        """The index on the rows `start` to `end`. A factor that is constant there is left out."""
        count = self._running_count[end] - self._running_count[start]
        total = self._running_total[end] - self._running_total[start]
        squares = self._running_squares[end] - self._running_squares[start]
        known, values = self._known[start:end], self._values[start:end]
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = total / count
            variation = squares - total * mean
            varies = variation > _NEGLIGIBLE * self._running_squares[end]
            inverse_deviation = np.where(varies, np.sqrt((count - 1) / variation), 0)
            standardised_mean = np.where(varies, inverse_deviation * mean, 0)
            # By day: the sum of the factors' standardised values, and the number of those factors.
            summed = values @ inverse_deviation - known @ standardised_mean
            factors = known @ varies.astype(float)
            return np.asarray(summed / factors)

    def worst_starts(self, windows: Ints, days: int) -> Ints:
        """In each window, the first row of the stretch of `days` with the highest mean index.

        `windows` is origins by (start, end). The row is -1 if no stretch has enough values.
        """
        starts = np.full(len(windows), -1)
        for origin, (start, end) in enumerate(windows):
            index = self.within(start, end)
            is_known = ~np.isnan(index)
            count = _moving_sums(is_known, days)
            total = _moving_sums(np.where(is_known, index, 0), days)
            is_covered = count >= _LEAST_COVERAGE * days
            if is_covered.any():
                means = np.where(is_covered, total / np.maximum(count, 1), -np.inf)
                starts[origin] = start + np.argmax(means >= means.max() - _TIE)
        return starts


def _running_sums(terms: Floats) -> Floats:
    """Row t is the sum of the rows of `terms` before t."""
    return np.vstack([np.zeros(terms.shape[1]), terms]).cumsum(axis=0)


def _moving_sums(terms: NDArray[Any], days: int) -> NDArray[Any]:
    """The sum of every stretch of so many `days`, by its first row."""
    running = np.concatenate([[0], terms]).cumsum()
    return np.asarray(running[days:] - running[:-days])

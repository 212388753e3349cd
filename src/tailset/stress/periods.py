"""The stress period: the stretch of days in which a horizon's factors were at their highest."""

from dataclasses import dataclass

import numpy as np

from tailset.core.arrays import Days, Floats, Ints

# A candidate period needs a value on this share of its days.
_LEAST_COVERAGE = 0.8
# Means this close are equal but for rounding, and the earliest wins.
_TIE = 1e-9


@dataclass(frozen=True)
class StressPeriods:
    """First and last days, as origins by liquidity horizons; NaT where there is no period."""

    origins: Days
    first_days: Days
    last_days: Days

    def at(self, days: Days) -> tuple[Days, Days]:
        """The periods of the latest origin on or before each day."""
        latest = self.origins.searchsorted(days, side="right") - 1
        known, none = latest[:, None] >= 0, np.datetime64("NaT", "D")
        first, last = self.first_days[latest], self.last_days[latest]
        return np.where(known, first, none), np.where(known, last, none)


class StressIndex:
    """The mean of a horizon's factors, each standardised within a testing window.

    `measures` is days by factors, NaN where a factor has no value.
    """

    def __init__(self, measures: Floats) -> None:
        known = ~np.isnan(measures)
        columns = np.arange(measures.shape[1])
        # Measured from each factor's first value, so that the running squares keep their digits.
        self._values = np.where(known, measures - measures[known.argmax(axis=0), columns], 0)
        self._known = known.astype(float)
        self._running = [
            np.vstack([np.zeros(len(columns)), terms]).cumsum(axis=0)
            for terms in (self._known, self._values, self._values**2)
        ]

    def within(self, start: int, end: int) -> Floats:
        """The index on the rows `start` to `end`. A factor that is constant there is left out."""
        count, total, squares = (running[end] - running[start] for running in self._running)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = total / count
            variation = squares - total * mean
            varies = variation > 1e-11 * self._running[2][end]
            weight = np.where(varies, np.sqrt((count - 1) / variation), 0)
            known = self._known[start:end]
            centre = known @ np.where(varies, weight * mean, 0)
            index: Floats = (self._values[start:end] @ weight - centre) / (known @ (1.0 * varies))
        return index

    def worst_starts(self, windows: Ints, days: int) -> Ints:
        """For each (start, end), the first row of its `days` with the highest mean; -1 if none."""
        starts = np.full(len(windows), -1)
        for origin, (start, end) in enumerate(windows):
            index = self.within(start, end)
            known = ~np.isnan(index)
            count, total = (
                np.concatenate([[0], terms]).cumsum()
                for terms in (known, np.where(known, index, 0))
            )
            count, total = count[days:] - count[:-days], total[days:] - total[:-days]
            covered = count >= _LEAST_COVERAGE * days
            if covered.any():
                means = np.where(covered, total / np.maximum(count, 1), -np.inf)
                starts[origin] = start + np.argmax(means >= means.max() - _TIE)
        return starts

"""Which rows of losses each origin's tests use."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailset.core.arrays import Bools, Days, Ints
from tailset.stress.periods import StressPeriods
from tailset.stress.testing_window import TestingWindow


@dataclass(frozen=True)
class Schedule:
    """`ranges` is origins by states by (first row, one past the last); state 0 is the whole window.

    A `short` state has too few scored days to be tested. Outcomes take `days` days to be known.
    """

    origins: Days
    ranges: Ints
    short: Bools
    origin_in_state: Bools
    days: int

    def take(self, which: Ints) -> Self:
        flags = self.short[which], self.origin_in_state[which]
        return type(self)(self.origins[which], self.ranges[which], *flags, self.days)


def make_schedule(
    dates: Days,
    origins: Days,
    days: int,
    window: TestingWindow,
    periods: StressPeriods,
    min_days: int,
) -> Schedule:
    """`dates` label the rows of losses and include the `origins`."""
    positions = dates.searchsorted(origins)
    whole = window.ranges(dates, positions, days)
    first_days, last_days = periods.at(origins)
    # A missing period's NaT sorts last, which leaves its range empty.
    inside = np.stack([dates.searchsorted(first_days), dates.searchsorted(last_days, "right")], -1)
    inside = np.clip(inside, whole[:, None, :1], whole[:, None, 1:])
    ranges = np.concatenate([whole[:, None], inside], axis=1)
    short = ranges[..., 1] - ranges[..., 0] < min_days
    short[:, 0] = False
    # A period can reach only up to the day before its origin.
    ongoing = (first_days <= origins[:, None]) & (last_days >= dates[positions - 1, None])
    return Schedule(origins, ranges, short, np.insert(ongoing, 0, True, axis=1), days)

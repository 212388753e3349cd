"""Which rows of losses each origin's tests use."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailset.core.arrays import Bools, Days, Ints
from tailset.stress.periods import StressPeriods
from tailset.stress.testing_window import TestingWindow


@dataclass(frozen=True)
class Schedule:
    """The rows of each origin and state. State 0 is the whole testing window."""

    origins: Days
    #: Origins by states by (first row, one past the last).
    ranges: Ints
    #: Origins by states: True where the state has too few scored days to be tested.
    short: Bools
    #: Origins by states: True where the origin itself lies in the state.
    origin_in_state: Bools
    #: The days until an outcome is known.
    days: int

    def take(self, which: Ints) -> Self:
        """The schedule of the origins at these positions."""
        return replace(
            self,
            origins=self.origins[which],
            ranges=self.ranges[which],
            short=self.short[which],
            origin_in_state=self.origin_in_state[which],
        )


def make_schedule(
    dates: Days,
    origins: Days,
    days: int,
    window: TestingWindow,
    periods: StressPeriods,
    min_days: int,
) -> Schedule:
    """The schedule for outcomes that are known `days` days after their origin.

    `dates` label the rows of losses, and include the `origins`. A stress period with fewer than
    `min_days` rows in the testing window is short.
    """
    positions = dates.searchsorted(origins)
    windows = window.ranges(dates, positions, days)[:, None]
    first_days, last_days = periods.at(origins)
    # A missing period's NaT sorts last, which leaves its range empty.
    starts, ends = dates.searchsorted(first_days), dates.searchsorted(last_days, "right")
    stress_ranges = np.clip(np.stack([starts, ends], axis=-1), windows[..., :1], windows[..., 1:])
    ranges = np.concatenate([windows, stress_ranges], axis=1)
    short = ranges[..., 1] - ranges[..., 0] < min_days
    short[:, 0] = False
    # A period can reach only up to the day before its origin.
    is_ongoing = (first_days <= origins[:, None]) & (last_days >= dates[positions - 1, None])
    origin_in_state = np.insert(is_ongoing, 0, True, axis=1)
    return Schedule(origins, ranges, short, origin_in_state, days)

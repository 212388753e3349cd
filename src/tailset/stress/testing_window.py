"""The testing window: the past origins on which models are judged."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tailset.core.arrays import Days, Ints


@dataclass(frozen=True)
class TestingWindow:
    """The latest origins whose outcome is known, as many as lie between `start` and `end`.

    Its first day never rolls past `must_cover`; from then on it grows. `least_length` is the count
    on the study's calendar, so that an asset that listed late keeps all the days it has.
    """

    # Keeps pytest from taking this for a class of tests.
    __test__ = False

    start: date
    end: date
    must_cover: date
    least_length: int = 0

    def length(self, dates: Days) -> int:
        """The number of origins in the window, until it begins to grow."""
        first, last = dates.searchsorted(np.array([self.start, self.end], dtype="datetime64[D]"))
        return max(int(last - first), self.least_length)

    def ranges(self, dates: Days, origins: Ints, days: int) -> Ints:
        """Origins by (first row, one past the last), for outcomes known after `days` days.

        `origins` and the rows are positions in `dates`.
        """
        ends = np.maximum(origins - days + 1, 0)
        latest_start = dates.searchsorted(np.datetime64(max(self.must_cover, self.start)))
        starts = np.clip(ends - self.length(dates), 0, latest_start)
        return np.stack([starts, ends], axis=-1)

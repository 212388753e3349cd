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

    __test__ = False

    start: date
    end: date
    must_cover: date
    least_length: int = 0

    def length(self, dates: Days) -> int:
        first, last = dates.searchsorted(np.array([self.start, self.end], dtype="datetime64[D]"))
        return max(int(last - first), self.least_length)

    def ranges(self, dates: Days, origins: Ints, days: int) -> Ints:
        """For each origin (a position in `dates`), its first row and one past its last."""
        ends = np.maximum(origins - days + 1, 0)
        latest_start = dates.searchsorted(np.datetime64(max(self.must_cover, self.start)))
        return np.stack([np.clip(ends - self.length(dates), 0, latest_start), ends], axis=-1)

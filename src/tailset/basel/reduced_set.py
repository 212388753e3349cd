"""Which positions have the history for Basel's search for a stress period (MAR33.5)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailset.basel.cascade import BASE_DAYS
from tailset.core.arrays import Bools, Ints
from tailset.valuation.book import DatedBook


@dataclass(frozen=True)
class Coverage:
    """By day, where the search starts and whether a whole window fits in; then flags by position.

    The `full` set is all that bears risk and has recent prices. The `reduced` set has scenarios of
    its own for the whole search. A position `is_young` if it lacks some of the current window's
    scenarios, even with its proxy. No flag looks at a later day.
    """

    search_start: Ints
    can_search: Bools
    full: Bools
    reduced: Bools
    is_young: Bools

    @classmethod
    def of(cls, book: DatedBook, search_from: int, window: int) -> Self:
        window_start = np.arange(len(book.days)) - window + 1
        own_since = _unbroken_since(book.activity.has_all_factors(with_proxies=False))
        full = book.activity.is_active & book.bears_risk
        # Cash has a long history, but a search that only cash can cover says little.
        securities = full & ~book.positions["cash"].to_numpy(bool)
        deciding = np.where(securities.any(axis=1)[:, None], securities, full)
        longest_history = own_since.min(axis=1, where=deciding, initial=len(book.days))
        search_start = np.maximum(np.minimum(search_from, window_start), longest_history)
        reduced = full & (own_since <= search_start[:, None])
        del own_since
        any_since = _unbroken_since(book.activity.has_all_factors(with_proxies=True))
        return cls(
            search_start,
            can_search=search_start <= window_start,
            full=full,
            reduced=reduced,
            is_young=full & (any_since > window_start[:, None]),
        )

    def alike(self, days: Ints) -> list[Ints]:
        """The ascending `days` in runs with the same sets and the same start of the search."""
        flags = np.column_stack([self.full[days], self.reduced[days], self.can_search[days]])
        differs = (flags[1:] != flags[:-1]).any(axis=1) | (np.diff(self.search_start[days]) != 0)
        return np.split(days, np.flatnonzero(differs) + 1)


def _unbroken_since(has_prices: Bools) -> Ints:
    """For each day and position, the first day of its present run of ten-day scenarios."""
    day = np.arange(len(has_prices), dtype=np.int32)[:, None]
    # In place, since each copy takes 50 MB for a book of thousands.
    since = np.where(has_prices, -1, day)
    np.maximum.accumulate(since, axis=0, out=since)
    since += BASE_DAYS
    return np.asarray(np.minimum(since, day + 1, out=since))

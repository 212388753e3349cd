"""Basel's liquidity-adjusted ES of a book, by historical simulation (MAR33.4).

ES = sqrt(ES(P)^2 + sum over j >= 2 of ES(P, j)^2 (LH_j - LH_{j-1})/10), where ES(P, j) moves
only the positions whose horizon is at least LH_j. Losses are positive, in the unit of the values.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.core.arrays import Bools, Floats, Ints
from tailset.valuation.sums import weighted_sum

BASE_DAYS = 10
ES_LEVEL = 0.025
_RECENT_SCENARIOS = 120


def ten_day_changes(returns: Floats, held: Bools) -> Floats:
    """Overlapping simple returns by their last day; NaN unless the position was held all ten."""
    daily = np.where(held, np.nan_to_num(returns), np.nan)
    sums = np.full_like(daily, np.nan)
    whole = sums[BASE_DAYS - 1 :]
    whole[:] = 0
    for lag in range(BASE_DAYS):
        whole += daily[lag : lag + len(whole)]
    return np.asarray(np.expm1(sums / 100))


@dataclass(frozen=True)
class Cascade:
    """The ES of any members of a book over any `window` consecutive rows of `changes`.

    `values` and `horizons` have an entry for each column of `changes`.
    """

    values: Floats
    horizons: Ints
    changes: Floats
    window: int

    def es(self, members: Bools, ends: Ints) -> Floats:
        """The ES of `members` in each window that ends on a row in `ends`."""
        starts, order = np.unique(ends - self.window + 1, return_inverse=True)
        changes, weights = self.changes[starts[0] : ends.max() + 1], self._tail_weights()
        squares = np.zeros(len(starts))
        for values, stretch in self._terms(members):
            profits = sliding_window_view(weighted_sum(changes, values), self.window)
            # Sorted, so that windows with the same worst scenarios tie exactly.
            worst = np.sort(profits[starts - starts[0]], axis=1)[:, : len(weights)]
            squares += stretch * np.maximum(-weighted_sum(worst, weights), 0) ** 2
        return np.sqrt(squares)[order]

    def may_rise(self, members: Bools, ends: Ints) -> Ints:
        """The first of the consecutive `ends`, and each at which the ES may exceed the one before.

        It cannot unless the newest scenario is among the worst, as a few others mostly disprove.
        """
        others, worst = min(self.window - 1, _RECENT_SCENARIOS), len(self._tail_weights())
        rises = ends == ends[0]
        for values, _ in self._terms(members):
            profits = weighted_sum(self.changes[ends[0] - others : ends[-1] + 1], values)
            earlier = sliding_window_view(profits, len(ends))[:-1]
            rises |= (earlier <= profits[others:]).sum(axis=0, dtype=np.uint8) < worst
        return np.asarray(ends[rises])

    def contributions(self, members: Bools, end: int) -> Floats:
        """Euler's value_i dES/dvalue_i in one window. They sum to its ES."""
        changes, weights = self.changes[end - self.window + 1 : end + 1], self._tail_weights()
        squares = np.zeros(len(members))
        for values, stretch in self._terms(members):
            worst = np.argsort(weighted_sum(changes, values), kind="stable")[: len(weights)]
            losses = -values * weighted_sum(changes[worst].T, weights)
            squares += stretch * max(losses.sum(), 0) * losses
        return squares / np.sqrt(squares.sum()) if squares.sum() > 0 else np.zeros(len(members))

    def _terms(self, members: Bools) -> list[tuple[Floats, float]]:
        """The values that each term moves, and its weight. Terms that move the same are merged."""
        horizons = np.unique(self.horizons[members])
        return [
            (self.values * (members & (self.horizons >= horizon)), days / BASE_DAYS)
            for horizon, days in zip(horizons, np.diff(horizons, prepend=0), strict=True)
        ]

    def _tail_weights(self) -> Floats:
        """The weights of the worst 2.5% of scenarios, the last one's being fractional."""
        size = self.window * ES_LEVEL
        return np.asarray(np.minimum(size - np.arange(np.ceil(size)), 1) / size)

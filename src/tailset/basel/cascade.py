"""Basel's liquidity-adjusted ES of a book, by historical simulation (MAR33.4).

ES = sqrt(ES(P)^2 + sum over j >= 2 of ES(P, j)^2 (LH_j - LH_{j-1})/10), where ES(P, j) moves
only the risk factors whose horizon is at least LH_j. Losses are positive, and in money.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.core.arrays import Bools, Floats, Ints
from tailset.valuation.factors import Moves
from tailset.valuation.revaluation import Positions, revalue, total_profit
from tailset.valuation.sums import weighted_sum

BASE_DAYS = 10
ES_LEVEL = 0.025
_RECENT_SCENARIOS = 120


@dataclass(frozen=True)
class _Term:
    """The scenarios of one ES(P, j), the book's profit in each, and the term's weight."""

    moves: Moves
    profits: Floats
    weight: float


@dataclass(frozen=True)
class Cascade:
    """The ES of `positions` over any `window` consecutive scenarios.

    `moves` are ten-day scenarios, of which the first ends on the day `first`. `horizons` has each
    factor's liquidity horizon. A window is named by the day on which it ends.
    """

    positions: Positions
    moves: Moves
    first: int
    horizons: Ints
    window: int

    def es(self, ends: Ints) -> Floats:
        """The ES in each of the windows."""
        starts, order = np.unique(ends - self.window + 1 - self.first, return_inverse=True)
        weights = self._tail_weights
        squares = np.zeros(len(starts))
        for term in self._terms:
            windows = sliding_window_view(term.profits, self.window)[starts]
            # Sorted, so that windows with the same worst scenarios tie exactly.
            worst = np.sort(windows, axis=1)[:, : len(weights)]
            squares += term.weight * np.maximum(-weighted_sum(worst, weights), 0) ** 2
        return np.sqrt(squares)[order]

    def may_rise(self, ends: Ints) -> Bools:
        """True for the first of the consecutive `ends`, and wherever the ES may exceed the last.

        It cannot unless the newest scenario is among the worst, as a few others mostly disprove.
        """
        others = min(self.window - 1, _RECENT_SCENARIOS)
        rises = ends == ends[0]
        for term in self._terms:
            profits = term.profits[ends[0] - others - self.first : ends[-1] + 1 - self.first]
            earlier = sliding_window_view(profits, len(ends))[:-1]
            worse = (earlier <= profits[others:]).sum(axis=0, dtype=np.uint8)
            rises |= worse < len(self._tail_weights)
        return np.asarray(rises)

    def contributions(self, end: int) -> Floats:
        """Each position's Euler share of the ES in one window. They sum to that ES."""
        start, weights = end - self.window + 1 - self.first, self._tail_weights
        squares = np.zeros(len(self.positions.depends_on))
        for term in self._terms:
            order = np.argsort(term.profits[start : start + self.window], kind="stable")
            worst = term.moves[start + order[: len(weights)]]
            losses = -weighted_sum(revalue(self.positions, worst).T, weights)
            squares += term.weight * max(losses.sum(), 0) * losses
        return squares / np.sqrt(squares.sum()) if squares.sum() > 0 else np.zeros(len(squares))

    @cached_property
    def _terms(self) -> list[_Term]:
        """One for each horizon that occurs. Basel's terms in between move the same factors."""
        factors = self.positions.factors
        if self.moves.is_moving is not None:
            factors = factors & self.moves.is_moving
        terms, shorter = [], 0
        for horizon in np.unique(self.horizons[factors]).tolist():
            moves = self.moves.only(self.horizons >= horizon)
            weight = (horizon - shorter) / BASE_DAYS
            terms.append(_Term(moves, total_profit(self.positions, moves), weight))
            shorter = horizon
        return terms

    @cached_property
    def _tail_weights(self) -> Floats:
        """The weights of the worst 2.5% of scenarios, the last one's being fractional."""
        size = self.window * ES_LEVEL
        return np.asarray(np.minimum(size - np.arange(np.ceil(size)), 1) / size)

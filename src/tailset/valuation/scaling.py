"""Past moves at today's volatilities: the scenarios of `revalued` and of contributions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.core.arrays import Floats, Ints
from tailset.models.events.multipliers import COLUMNS
from tailset.valuation.book import DatedBook
from tailset.valuation.factors import Moves
from tailset.valuation.history import FEW_RETURNS

SCENARIOS = 1000
_DECAY = 0.94
#: A move after weeks of an unchanged quote would otherwise count as hundreds of deviations.
_MOST_DEVIATIONS = 12


@dataclass(frozen=True)
class _Filtered:
    """Steps over the volatility before them, and the volatility after each day."""

    shocks: Floats
    volatilities: Floats


@dataclass(frozen=True)
class ScaledHistory:
    """Each factor's past moves, times its volatility today over its volatility then.

    Volatilities are those of ordinary days. Events and weekends are taken out of the past moves,
    and those of the days ahead are put in.
    """

    book: DatedBook

    def rows(self, day: int) -> Ints:
        """The latest days up to `day` on which its book has a return: at most SCENARIOS."""
        return np.flatnonzero(self.book.has_return(day, slice(day + 1)))[-SCENARIOS:]

    def moves(self, day: int, rows: Ints, target: str = "day1") -> Moves:
        """The moves of those `rows`, at the volatilities of the `target`'s days after `day`."""
        history, volatilities = self.book.history, self.volatilities(day)
        if history.multipliers is not None:
            volatilities *= history.multipliers[day, COLUMNS.index(target)]
        moves = np.asfortranarray(self._shocks[rows] * volatilities)
        moves[:, history.is_relative] = np.expm1(moves[:, history.is_relative] / 100)
        # A book that rolls its contracts has had far more positions than it holds.
        held = np.flatnonzero(self.book.bears_risk[day])
        takes_part = np.zeros((len(rows), len(self.book.positions)), bool, order="F")
        takes_part[:, held] = self.book.activity.is_active[np.ix_(rows, held)]
        return Moves(moves, takes_part)

    def volatilities(self, day: int) -> Floats:
        """By factor, in the unit of its steps. A new listing has at least its scaled proxy's."""
        volatilities: Floats = self._own.volatilities[day].copy()
        scales = self.book.proxy_scales(day)
        for factor, proxy in self._proxies.items():
            if self._counts[day, factor] < FEW_RETURNS:
                stand_in = proxy.volatilities[day, 0] * scales[factor]
                volatilities[factor] = max(volatilities[factor], stand_in)
        return volatilities

    @cached_property
    def _own(self) -> _Filtered:
        history = self.book.history
        if history.multipliers is None:
            return _filtered(history.steps)
        return _filtered(history.steps / history.multipliers[:, COLUMNS.index("own")])

    @cached_property
    def _proxies(self) -> dict[int, _Filtered]:
        proxies = self.book.history.proxy_steps
        return {factor: _filtered(steps[:, None]) for factor, steps in proxies.items()}

    @cached_property
    def _counts(self) -> Ints:
        return np.asarray(np.cumsum(~np.isnan(self.book.history.steps), axis=0))

    @cached_property
    def _shocks(self) -> Floats:
        shocks = self._own.shocks.copy()
        for factor, proxy in self._proxies.items():
            uses_proxy = self.book.history.uses_proxy[:, factor]
            shocks[uses_proxy, factor] = proxy.shocks[uses_proxy, 0]
        return shocks


def _filtered(steps: Floats) -> _Filtered:
    """`steps` is (days, factors). A day without a step has no shock, and changes no volatility."""
    variances = pd.DataFrame(steps**2).ewm(alpha=1 - _DECAY, ignore_na=True).mean()
    after = np.sqrt(variances.fillna(0).to_numpy())
    before = np.vstack([np.zeros((1, steps.shape[1])), after[:-1]])
    # A volatility from a few steps says little, so the first ones count the day's own step too.
    is_new = np.cumsum(~np.isnan(steps), axis=0) <= FEW_RETURNS
    divisors = np.where(is_new | (before == 0), after, before)
    shocks = np.nan_to_num(steps) / np.where(divisors > 0, divisors, np.inf)
    return _Filtered(np.clip(shocks, -_MOST_DEVIATIONS, _MOST_DEVIATIONS), after)

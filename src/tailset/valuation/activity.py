"""On which days each position has prices, and so counts in its book."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailset.core.arrays import Bools, Ints
from tailset.valuation.factors import NO_FACTOR
from tailset.valuation.history import FactorHistory

#: A position leaves the book on this many trading days in a row without a return.
STALE_DAYS = 10


@dataclass(frozen=True)
class Activity:
    """Flags of shape (days, positions). None of them looks at a later day.

    A position has a return when its `main_factors` entry and its `currency_factors` entry have one.
    Either may be NO_FACTOR. `depends_on` (positions, factors) has all its factors.
    """

    history: FactorHistory
    main_factors: Ints
    currency_factors: Ints
    depends_on: Bools

    @cached_property
    def uses_proxy(self) -> Bools:
        return self._of(self.history.uses_proxy, self.main_factors, False) & self._has_rate

    @cached_property
    def has_return(self) -> Bools:
        """True where a position has a return, its own or its proxy's."""
        return self._has_own_return | self.uses_proxy

    @cached_property
    def is_active(self) -> Bools:
        """True where a position has had a return lately, and so counts in the book."""
        return was_recent(self.has_return)

    @cached_property
    def is_moved(self) -> Bools:
        """A foreign position moves with its currency even while its own market is shut."""
        is_foreign: Bools = self.currency_factors != NO_FACTOR
        return self.has_return | (self.is_active & is_foreign)

    @cached_property
    def spells(self) -> Ints:
        """For each day, how often `is_active` has changed up to it."""
        return np.append(0, (self.is_active[1:] != self.is_active[:-1]).any(axis=1).cumsum())

    def active_throughout(self, length: int) -> Bools:
        """True where a position was active on all the `length` days up to a day."""
        if length not in self._throughout:
            throughout = self.is_active.copy(order="F")
            throughout[: length - 1] = False
            for lag in range(1, length):
                throughout[lag:] &= self.is_active[:-lag]
            self._throughout[length] = throughout
        return self._throughout[length]

    def has_all_factors(self, with_proxies: bool) -> Bools:
        """True where a position is active, and each of its other factors has moved lately too."""
        if with_proxies:
            complete = self.is_active.copy(order="F")
        else:
            complete = was_recent(self._has_own_return)
        is_recent = was_recent(self._has_step | self.history.uses_proxy)
        for factor in np.flatnonzero(~is_recent.all(axis=0)):
            users = self.depends_on[:, factor] & (self.main_factors != factor)
            complete[:, users] &= is_recent[:, [factor]]
        return complete

    @cached_property
    def _has_step(self) -> Bools:
        return np.asarray(~np.isnan(self.history.steps))

    @cached_property
    def _has_rate(self) -> Bools:
        return self._of(self._has_step, self.currency_factors, True)

    @cached_property
    def _has_own_return(self) -> Bools:
        return self._of(self._has_step, self.main_factors, True) & self._has_rate

    @cached_property
    def _throughout(self) -> dict[int, Bools]:
        return {}

    @staticmethod
    def _of(flags: Bools, factors: Ints, without_factor: bool) -> Bools:
        """The `flags` (days, factors) of each position's factor."""
        with_default = np.column_stack([flags, np.full(len(flags), without_factor)])
        return np.asfortranarray(with_default[:, factors])


def was_recent(happens: Bools) -> Bools:
    """True on a day if it `happens` on that day or on one of the STALE_DAYS - 1 before."""
    recent = happens.copy(order="F")
    for lag in range(1, STALE_DAYS):
        recent[lag:] |= happens[:-lag]
    return recent

"""A book's multiplier, from the variance that its assets' events add to that of an ordinary day.

A company's own news is independent of everything else, so it adds that position's variance alone.
An event for all assets, or a weekend of coins, scales the variance of all such positions together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from tailset.core.arrays import Days, Floats
from tailset.models.events.multipliers import COLUMNS, Multipliers

_HALF_LIFE = 20
_LONGEST_HOLIDAY = np.timedelta64(10, "D")


@dataclass(frozen=True)
class PriceEffects:
    """One price's multipliers on a book's days: of all its `events`, of those that are `shared` by
    all assets, and of the `weekends` on which it trades."""

    events: Multipliers
    shared: Multipliers
    weekends: Multipliers

    @property
    def total(self) -> Multipliers:
        return Multipliers(self.events.table * self.weekends.table)


class Sensitivities(NamedTuple):
    """For each price, the book's profit per unit of its steps. `slope` is signed. `size` is the
    root mean square over a large move up and one down, so that it is not zero for a straddle."""

    slope: Floats
    size: Floats


@dataclass(frozen=True)
class BookVariance:
    """The variance of a book's profit on an `ordinary` day, and what each cause adds to it.

    Each array is days by the COLUMNS of `Multipliers`.
    """

    ordinary: Floats
    own_events: Floats
    shared_events: Floats
    weekends: Floats

    def multipliers(self) -> Multipliers:
        return self._with(self.own_events + self.shared_events + self.weekends)

    def multipliers_without_events(self) -> Multipliers:
        return self._with(self.weekends)

    def _with(self, added: Floats) -> Multipliers:
        share = np.divide(added, self.ordinary, out=np.zeros(added.shape), where=self.ordinary > 0)
        return Multipliers(np.sqrt(1 + share))


class BookEffects:
    """What the multipliers of all books of some prices have in common.

    `steps` is days by prices, NaN where one has no return; `effects` has an entry for each price.
    The matrices are sparse because most days have no event, and because a sparse product gives
    each row the same bits whatever the other rows are.
    """

    def __init__(self, steps: Floats, effects: Sequence[PriceEffects]) -> None:
        # Each of these is days by COLUMNS by prices.
        events = np.dstack([each.events.table for each in effects])
        shared = np.dstack([each.shared.table for each in effects])
        weekends = np.dstack([each.weekends.table for each in effects])
        ordinary = steps / (events[:, 0] * weekends[:, 0])
        variances = _as_known(_variances(ordinary))
        self._jumps = sparse.csr_array(np.nan_to_num(steps - ordinary))
        self._own_events = _sparse(variances * weekends**2 * (events**2 - shared**2))
        self._shared_events = _Together.of(ordinary, variances, shared)
        self._weekends = _Together.of(ordinary, variances, weekends)

    def variance(self, profits: Floats, book: Sensitivities) -> BookVariance:
        """On the first days, for which the book's `profits` are given: NaN where it has none."""
        days = len(profits)
        ordinary_profits = profits - (self._jumps @ book.slope)[:days]
        nothing = np.zeros((days, len(COLUMNS)))
        return BookVariance(
            _as_known(_variances(ordinary_profits)),
            _by_column(self._own_events @ book.size**2)[:days],
            self._shared_events.added(book)[:days] if self._shared_events else nothing,
            self._weekends.added(book)[:days] if self._weekends else nothing,
        )

    def own_events_by_price(self, day: int, book: Sensitivities) -> Floats:
        """COLUMNS by prices: the terms whose sum is `BookVariance.own_events` on that `day`."""
        rows = self._own_events[day * len(COLUMNS) : (day + 1) * len(COLUMNS)]
        return np.asarray(rows.toarray() * book.size**2)


@dataclass(frozen=True)
class _Together:
    """A cause that scales several prices' moves on the same days, and keeps their correlations.

    It has the ordinary `steps` and `variances` of those prices, and the `excess` that it adds.
    """

    steps: sparse.csr_array
    variances: sparse.csr_array
    excess: sparse.csr_array

    @classmethod
    def of(cls, ordinary: Floats, variances: Floats, multipliers: Floats) -> Self | None:
        """None if no price is ever affected."""
        # A price joins on the first day that it has a multiplier, so no later day can matter.
        is_affected = np.logical_or.accumulate((multipliers > 1).any(axis=1))
        if not is_affected.any():
            return None
        return cls(
            sparse.csr_array(np.nan_to_num(ordinary) * is_affected),
            sparse.csr_array(variances[:, -1] * is_affected),
            _sparse(variances * (multipliers**2 - 1)),
        )

    def added(self, book: Sensitivities) -> Floats:
        """Days by COLUMNS: the variance of those positions, times their mean excess m^2 - 1."""
        excess = _by_column(self.excess @ book.size**2)
        profits, separately = self.steps @ book.slope, self.variances @ book.size**2
        together = _as_known(_variances(np.where(separately > 0, profits, np.nan)))
        separately = _as_known(separately)
        return np.asarray(excess * together / np.where(separately > 0, separately, np.inf))


def on_calendar(multipliers: Multipliers, own_days: Days, days: Days) -> Multipliers:
    """An asset's multipliers, from its `own_days` to the `days` of a book."""
    latest = own_days.searchsorted(days, side="right") - 1
    is_current = (latest >= 0) & (days - own_days[latest] <= _LONGEST_HOLIDAY)
    table = np.where(is_current[:, None], multipliers.table[latest], 1)
    # A book's day may hold several of the asset's days, or none.
    own, within = np.ones(len(days)), (own_days >= days[0]) & (own_days <= days[-1])
    np.maximum.at(own, days.searchsorted(own_days[within]), multipliers.own[within])
    table[:, 0] = own
    return Multipliers(table)


def _variances(moves: Floats) -> Floats:
    """The weighted mean square up to each day, along the first axis; 0 before the first move."""
    means = pd.DataFrame(moves**2).ewm(halflife=_HALF_LIFE, ignore_na=True).mean()
    return np.asarray(means.fillna(0).to_numpy().reshape(moves.shape))


def _as_known(daily: Floats) -> Floats:
    """With a second axis for COLUMNS: the day before's value for `own`, and else the day's."""
    known = np.repeat(daily[:, None], len(COLUMNS), axis=1)
    known[0, 0], known[1:, 0] = 0, daily[:-1]
    return known


def _sparse(by_day_and_column: Floats) -> sparse.csr_array:
    return sparse.csr_array(by_day_and_column.reshape(-1, by_day_and_column.shape[-1]))


def _by_column(flat: Floats) -> Floats:
    return flat.reshape(-1, len(COLUMNS))

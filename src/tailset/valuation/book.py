"""A book as it was held on each day, and what any day's positions would have made on any other.

A day is a row of the book's `days`. Amounts are in the portfolio's currency.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.core.months import begins_month
from tailset.valuation.activity import Activity
from tailset.valuation.factors import NO_FACTOR, Moves
from tailset.valuation.history import FactorHistory
from tailset.valuation.lots import PositionTable
from tailset.valuation.periods import HoldingPeriod, held_on
from tailset.valuation.revaluation import Positions, total_profit
from tailset.valuation.sums import weighted_sum

#: The holdings' columns that a portfolio's `groups` name begin with this.
GROUP_PREFIX = "group:"
# What a position's lots leave when they cancel is rounding, if it is below this share of them.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class DailyAmounts:
    """Indexed like an array of days by positions. All pro forma days share one stored row."""

    stored: Floats
    row_of_day: Ints

    def __getitem__(self, key: Any) -> Any:
        days, *positions = key if isinstance(key, tuple) else (key,)
        return self.stored[self.row_of_day[days], *positions]


@dataclass(frozen=True)
class _Amounts:
    values: DailyAmounts
    exposures: DailyAmounts


#: Gives some figures of one day's book, as an array of figures by positions.
PositionFigures = Callable[["DatedBook", int], Floats]
#: Gives such figures for many days: days by figures by positions. It takes a name for them first.
ByPosition = Callable[[str, PositionFigures, "DatedBook", Ints], Floats]


def on_each_day(name: str, figures: PositionFigures, book: "DatedBook", days: Ints) -> Floats:
    """The `ByPosition` that computes every day."""
    return np.array([figures(book, day) for day in days])


def _amounts_on(book: "DatedBook", day: int) -> Floats:
    """Each position's value, and its exposure."""
    values, exposures, gross = np.zeros((3, len(book.positions)))
    for instrument in held_on(book.period_of(day), day, book.table):
        columns = instrument.lots.columns
        values[columns] += instrument.values
        exposures[columns] += instrument.exposures
        gross[columns] += np.abs(instrument.exposures)
    is_closed = np.abs(exposures) < _ROUNDING * gross
    return np.where(is_closed, 0.0, [values, exposures])


@dataclass(frozen=True)
class DatedBook:
    """Arrays have a row for each of the `days`, and a column for each of the `positions`.

    `positions` has the holdings' terms, such as asset, type and currency; `table` has them as
    arrays. `periods` are the dates of the holdings in order, or one for an undated list.
    A nightly run gives a `by_position` that reuses the days that have not changed.
    """

    name: str
    currency: str
    positions: pd.DataFrame
    table: PositionTable
    history: FactorHistory
    activity: Activity
    periods: Sequence[HoldingPeriod]
    scale: float | None = None
    by_position: ByPosition = on_each_day

    @property
    def days(self) -> Days:
        return self.history.days

    @property
    def pro_forma(self) -> int:
        """The number of days before the first date of the holdings: all, if they have none."""
        return self.periods[0].start

    @property
    def values(self) -> DailyAmounts:
        """Market values."""
        return self._amounts.values

    @property
    def exposures(self) -> DailyAmounts:
        """Signed sizes: a share's value, a future's notional. 0 means that there is no risk."""
        return self._amounts.exposures

    @cached_property
    def bears_risk(self) -> Bools:
        """True where a position has an exposure."""
        return np.asarray((self.exposures.stored != 0)[self.exposures.row_of_day])

    @cached_property
    def holdings_dates(self) -> Days:
        """The date of the holdings behind each day; NaT for an undated list."""
        return np.array([period.date for period in self.periods], "M8[D]")[self._period_numbers]

    @cached_property
    def is_foreign(self) -> Bools:
        return np.asarray(self.table.factors["currency"] != NO_FACTOR)

    def period_of(self, day: int) -> HoldingPeriod:
        return self.periods[int(self._period_numbers[day])]

    def held(self, day: int) -> Positions:
        """The positions that bear risk at the close of `day`, ready to be revalued."""
        key = day if day >= self.pro_forma else -1
        if key not in self._last_held:
            instruments = held_on(self.period_of(day), day, self.table)
            everything = Positions(instruments, self.activity.depends_on)
            self._last_held.clear()
            self._last_held[key] = everything.only(self.exposures[day] != 0)
        return self._last_held[key]

    def active(self, day: int) -> Positions:
        """As `held`, without the positions that are left out for want of recent prices."""
        return self.held(day).only(self.activity.is_active[day])

    def active_exposures(self, day: int) -> Floats:
        return np.where(self.activity.is_active[day], self.exposures[day], 0)

    def moves(self, day: int | None, rows: slice, length: int = 1) -> Moves:
        """The past as scenarios: the moves over the `length` days that end on each of the `rows`.

        Proxies are scaled as on `day`. With None, no proxy stands in.
        """
        scales = None if day is None else self.proxy_scales(day)
        values = self.history.moves(rows, length, scales)
        return Moves(values, self.activity.active_throughout(length)[rows])

    def proxy_scales(self, day: int) -> Floats:
        """By factor. Pro forma days renew them monthly, so that a month's days share one series."""
        return np.asarray(self.history.proxy_scales[self._scaled_on[day]])

    def profits(self, day: int, rows: slice) -> Floats:
        """What the book of `day` makes on each of the `rows`; NaN where it has no return at all."""
        total = total_profit(self.held(day), self.moves(day, rows))
        return np.where(self.has_return(day, rows), total, np.nan)

    def has_return(self, day: int, rows: slice) -> Bools:
        """True where any position of `day` moves. A book without risk always returns 0."""
        at_risk = self.exposures[day] != 0
        return np.asarray(self.activity.is_moved[rows][:, at_risk].any(axis=1) | ~at_risk.any())

    def scales(self, day: int, rows: slice) -> Floats:
        """What those profits are divided by: the active gross exposure, or its share of `scale`."""
        sizes = np.abs(self.exposures[day])
        # Few days differ from the day before in which positions are active.
        spells = self.activity.spells[rows]
        _, firsts, spell = np.unique(spells, return_index=True, return_inverse=True)
        gross = weighted_sum(self.activity.is_active[rows][firsts], sizes)[spell]
        if self.scale is None or not sizes.any():
            return gross
        return np.asarray(gross / sizes[sizes > 0].sum() * self.scale)

    def daily_scales(self, days: Ints) -> Floats:
        """The scale of each day's own book."""
        parts = []
        for run in self.versions(days):
            parts.append(self.scales(run[0], slice(run[0], run[-1] + 1))[run - run[0]])
        return np.concatenate(parts)

    def versions(self, days: Ints) -> Iterator[Ints]:
        """The ascending `days` in runs that hold the very same book."""
        if not len(days):
            return
        at_risk = self.bears_risk[days]
        differs = np.zeros(len(days), bool)
        # Pro forma days all hold the first book.
        for place in np.flatnonzero(days[1:] >= self.pro_forma) + 1:
            today, before = self.exposures[days[place]], self.exposures[days[place - 1]]
            differs[place] = (at_risk[place] & self._can_age).any() or (today != before).any()
        for factor in self.history.proxy_steps:
            is_used = at_risk[:, self.activity.depends_on[:, factor]].any(axis=1)
            scales = self.history.proxy_scales[self._scaled_on[days], factor] * is_used
            differs[1:] |= scales[1:] != scales[:-1]
        for start, stop in pairwise([0, *np.flatnonzero(differs), len(days)]):
            yield days[start:stop]

    def is_shown(self, day: int) -> Bools:
        """The positions that a table of `day` shows. An undated list keeps those that are 0."""
        if self.pro_forma == len(self.days):
            return np.asarray(~self.positions["is_proceeds"].to_numpy(bool))
        return np.asarray((self.values[day] != 0) | (self.exposures[day] != 0))

    def labels(self, day: int) -> pd.Series:
        """A name for each position. Where two share one, the currency or a group is added."""
        names, is_shown = self.positions["asset"], self.is_shown(day)
        groups = [column for column in self.positions if column.startswith(GROUP_PREFIX)]
        for column in ("currency", *groups):
            variety = self.positions[column].where(is_shown).groupby(names).transform("nunique")
            longer = (names + " " + self.positions[column]).str.strip()
            names = names.mask(is_shown & (variety > 1), longer)
        return names

    @cached_property
    def _amounts(self) -> _Amounts:
        # The last pro forma day stands for them all.
        first = max(self.pro_forma - 1, 0)
        amounts = self.by_position("amounts", _amounts_on, self, np.arange(first, len(self.days)))
        values, exposures = amounts[:, 0], amounts[:, 1]
        row_of_day = np.maximum(np.arange(len(self.days)) - first, 0)
        return _Amounts(DailyAmounts(values, row_of_day), DailyAmounts(exposures, row_of_day))

    @cached_property
    def _can_age(self) -> Bools:
        """True for positions whose risk can change while their exposure does not."""
        return np.asarray(~self.positions["type"].isin(["share", "cash"]))

    @cached_property
    def _period_numbers(self) -> Ints:
        starts = np.array([period.start for period in self.periods])
        return np.maximum(starts.searchsorted(np.arange(len(self.days)), side="right") - 1, 0)

    @cached_property
    def _scaled_on(self) -> Ints:
        day = np.arange(len(self.days))
        month_start = np.maximum.accumulate(np.where(begins_month(self.days), day, 0))
        return np.where(day < self.pro_forma, month_start, day)

    @cached_property
    def _last_held(self) -> dict[int, Positions]:
        """One day's figures take many revaluations, which share what the instruments derive."""
        return {}

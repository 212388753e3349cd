"""What a selector is given and returns, and the tests behind the sets, origin by origin."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Bools, Floats, Ints
from tailset.core.months import begins_month
from tailset.selection.dfc import dfc_p_values
from tailset.selection.flags import INDEFINITE, SHORT_STATE, UNTESTED
from tailset.selection.mcs import McsOptions, mcs_of_windows
from tailset.selection.schedule import Schedule
from tailset.selection.sums import LossSums, loss_sums


@dataclass(frozen=True)
class Sets:
    """`p_values` is origins by states by models; `flags` is origins by states."""

    p_values: Floats
    flags: NDArray[np.int8]


@dataclass(frozen=True)
class Choice:
    """`weights` and `p_values` are origins by states by models; `flags` is origins by states.

    Weights are relative, and not negative. A set gives each member 1.
    """

    weights: Floats
    p_values: Floats | float = np.nan
    flags: NDArray[np.int8] | int = 0


@dataclass(frozen=True)
class SelectionOptions:
    mcs: McsOptions
    alpha: float = 0.05
    pooled_statistic: str = "range"
    dfc_alpha: float = 0.05
    rank_in: str = "stress"


@dataclass(frozen=True)
class Evidence:
    """The `losses` of the `models`, a column each. The `schedule` gives the rows that each origin
    and state may use."""

    models: tuple[str, ...]
    losses: Floats
    schedule: Schedule
    options: SelectionOptions

    @cached_property
    def sums(self) -> LossSums:
        return loss_sums(self.losses)

    def everyone(self) -> Choice:
        return Choice(np.ones((*self.schedule.short.shape, len(self.models))))

    def confidence_set(self, statistic: str | None = None, alpha: float | None = None) -> Choice:
        """The CMCS, by default with the study's statistic and level."""
        options = replace(self.options.mcs, statistic=statistic or self.options.mcs.statistic)
        return _kept(rolling_cmcs(self.sums, self.schedule, options), alpha or self.options.alpha)

    def dfc_set(self, covariance: str) -> Choice:
        sets = rolling_dfc(self.sums, self.schedule, covariance, self.options.rank_in)
        return _kept(sets, self.options.dfc_alpha)


def _kept(sets: Sets, alpha: float) -> Choice:
    return Choice((sets.p_values >= alpha).astype(float), sets.p_values, sets.flags)


def rolling_cmcs(sums: LossSums, schedule: Schedule, options: McsOptions) -> Sets:
    """A stress period seldom moves, so each range of rows is tested only once."""
    tested = np.where(schedule.short[..., None], schedule.ranges[:, :1], schedule.ranges)
    codes = tested[..., 0] * (len(sums.losses) + 1) + tested[..., 1]
    distinct, position = np.unique(codes, return_inverse=True)
    starts, ends = np.divmod(distinct, len(sums.losses) + 1)
    windows = list(zip(starts.tolist(), ends.tolist(), strict=True))
    p_values = mcs_of_windows(sums, windows, options)
    untested = np.array([not options.can_test(end - start) for start, end in windows])
    return Sets(p_values[position], _flags(schedule.short, False, untested[position]))


def rolling_dfc(sums: LossSums, schedule: Schedule, covariance: str, rank_in: str) -> Sets:
    ranges: Ints = np.where(schedule.short[..., None], 0, schedule.ranges)
    rank_inside = schedule.origin_in_state | (rank_in == "stress")
    p_values, indefinite = dfc_p_values(
        sums, ranges, begins_month(schedule.origins), covariance, schedule.days, rank_inside
    )
    p_values = np.where(schedule.short[..., None], p_values[:, :1], p_values)
    indefinite = np.where(schedule.short, indefinite[:, :1], indefinite)
    instruments = np.where(schedule.short | (np.arange(ranges.shape[1]) == 0), 1, 2)
    moments, rows = instruments * (sums.losses.shape[1] - 1), np.diff(ranges[:, 0])
    untested = (moments >= rows - 1) & (p_values == 1).all(axis=-1)
    return Sets(p_values, _flags(schedule.short, indefinite, untested))


def _flags(short: Bools, indefinite: Bools | bool, untested: Bools) -> NDArray[np.int8]:
    return np.asarray(short * SHORT_STATE + indefinite * INDEFINITE + untested * UNTESTED, np.int8)

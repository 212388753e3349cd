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
    """A study's settings for the selectors. `alpha` and `dfc_alpha` are the tests' levels."""

    mcs: McsOptions
    alpha: float = 0.05
    pooled_statistic: str = "range"
    dfc_alpha: float = 0.05
    rank_in: str = "stress"


@dataclass(frozen=True)
class Evidence:
    """What a selector may look at.

    `losses` is days by `models`. The `schedule` gives the rows that each origin and state may use.
    """

    models: tuple[str, ...]
    losses: Floats
    schedule: Schedule
    options: SelectionOptions

    @cached_property
    def sums(self) -> LossSums:
        return loss_sums(self.losses)

    def everyone(self) -> Choice:
        """Every model, with equal weights."""
        return Choice(np.ones((*self.schedule.short.shape, len(self.models))))

    def confidence_set(self, statistic: str | None = None, alpha: float | None = None) -> Choice:
        """The CMCS, by default with the study's statistic and level."""
        options = replace(self.options.mcs, statistic=statistic or self.options.mcs.statistic)
        sets = rolling_cmcs(self.sums, self.schedule, options)
        return _kept(sets, alpha or self.options.alpha)

    def dfc_set(self, covariance: str) -> Choice:
        """The DFC set, with one of `wald.COVARIANCES`."""
        sets = rolling_dfc(self.sums, self.schedule, covariance, self.options.rank_in)
        return _kept(sets, self.options.dfc_alpha)


def _kept(sets: Sets, alpha: float) -> Choice:
    return Choice((sets.p_values >= alpha).astype(float), sets.p_values, sets.flags)


def rolling_cmcs(sums: LossSums, schedule: Schedule, options: McsOptions) -> Sets:
    """The CMCS at every origin and in every state. A short state takes the whole window's."""
    whole_window = schedule.ranges[:, :1]
    ranges = np.where(schedule.short[..., None], whole_window, schedule.ranges)
    # A stress period seldom moves, so each range is tested only once. One number stands for each.
    base = len(sums.losses) + 1
    codes = ranges[..., 0] * base + ranges[..., 1]
    distinct_codes, place = np.unique(codes, return_inverse=True)
    windows = [divmod(code, base) for code in distinct_codes.tolist()]
    p_values = mcs_of_windows(sums, windows, options)
    is_untested = np.array([not options.can_test(end - start) for start, end in windows])
    return Sets(p_values[place], _flags(schedule.short, False, is_untested[place]))


def rolling_dfc(sums: LossSums, schedule: Schedule, covariance: str, rank_in: str) -> Sets:
    """The DFC set at every origin and in every state. A short state takes the whole window's."""
    is_short = schedule.short
    # An empty range is skipped.
    ranges: Ints = np.where(is_short[..., None], 0, schedule.ranges)
    rank_inside = schedule.origin_in_state | (rank_in == "stress")
    restarts = begins_month(schedule.origins)
    tests = dfc_p_values(sums, ranges, restarts, covariance, schedule.days, rank_inside)
    p_values = np.where(is_short[..., None], tests.p_values[:, :1], tests.p_values)
    is_indefinite = np.where(is_short, tests.is_indefinite[:, :1], tests.is_indefinite)

    is_whole_window = np.arange(ranges.shape[1]) == 0
    instruments = np.where(is_short | is_whole_window, 1, 2)
    moments = instruments * (sums.losses.shape[1] - 1)
    window_rows = np.diff(ranges[:, 0])
    is_untested = (moments >= window_rows - 1) & (p_values == 1).all(axis=-1)
    return Sets(p_values, _flags(is_short, is_indefinite, is_untested))


def _flags(is_short: Bools, is_indefinite: Bools | bool, is_untested: Bools) -> NDArray[np.int8]:
    bits = (
        np.where(is_short, SHORT_STATE, 0)
        | np.where(is_indefinite, INDEFINITE, 0)
        | np.where(is_untested, UNTESTED, 0)
    )
    return bits.astype(np.int8)

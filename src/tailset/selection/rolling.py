"""A selector's sets for every state at every evaluation origin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailset.arrays import Bools, Floats, Ints
from tailset.months import begins_month
from tailset.selection.catalogue import INDEFINITE, SHORT_STATE, UNTESTED
from tailset.selection.dfc import dfc_p_values
from tailset.selection.mcs import McsOptions, mcs_p_values
from tailset.selection.schedule import Schedule
from tailset.selection.sums import LossSums


@dataclass(frozen=True)
class Sets:
    """`p_values` is origins by states by models; `flags` is origins by states."""

    p_values: Floats
    flags: NDArray[np.int8]


def rolling_cmcs(sums: LossSums, schedule: Schedule, options: McsOptions) -> Sets:
    """A stress period seldom moves, so each range of rows is tested only once."""
    tested = np.where(schedule.short[..., None], schedule.ranges[:, :1], schedule.ranges)
    codes = tested[..., 0] * (len(sums.losses) + 1) + tested[..., 1]
    distinct, position = np.unique(codes, return_inverse=True)
    starts, ends = np.divmod(distinct, len(sums.losses) + 1)
    p_values = np.empty((len(distinct), sums.losses.shape[1]))
    # Ranges of one length share their draws, so they go together.
    for i in np.argsort(ends - starts, kind="stable"):
        p_values[i] = mcs_p_values(sums, int(starts[i]), int(ends[i]), options)
    untested = np.array([not options.can_test(rows) for rows in ends - starts])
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

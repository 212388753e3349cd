"""What the panel model is given."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailset.core.arrays import Days, Floats

#: A value older than this is no longer news of the market.
STALE_AFTER = np.timedelta64(10, "D")


@dataclass(frozen=True)
class Series:
    """Percent log returns on ascending `days`, each known at its time in `closes` (UTC).

    `ranges` is 100 ln(high / low) for each day, NaN where there is none.
    """

    days: Days
    closes: Days
    returns: Floats
    ranges: Floats | None = None

    @classmethod
    def at_days_end(cls, days: Days, returns: Floats, ranges: Floats | None = None) -> Self:
        """A series whose closing time is unknown, so that no earlier close of its day sees it."""
        return cls(days, end_of_day(days), returns, ranges)


@dataclass(frozen=True)
class ImpliedVolatility:
    """Positive `levels` in any unit, each known at its ascending time in `closes` (UTC)."""

    closes: Days
    levels: Floats


def end_of_day(days: Days) -> Days:
    return np.asarray(days.astype("M8[D]") + 1, "M8[s]")


def latest_values(known_at: Days, values: Floats, times: Days) -> Floats:
    """The latest of `values` (along their last axis) at each of `times`; NaN if none is fresh."""
    if not len(known_at):
        return np.full((*values.shape[:-1], len(times)), np.nan)
    latest = known_at.searchsorted(times, side="right") - 1
    fresh = (latest >= 0) & (times - known_at[latest] <= STALE_AFTER)
    return np.where(fresh, values.take(latest, axis=-1), np.nan)

"""From a risk factor's observations to what was known of its stress on each trading day."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.core.arrays import Days, Floats
from tailset.core.findings import Finding, on_days
from tailset.core.months import MONTHS_IN_PERIOD

#: By frequency: the calendar days after which a value is too old to use.
STALE_AFTER_DAYS = {"daily": 14, "weekly": 21, "monthly": 70, "quarterly": 190}
# The share of its changes that a volatility needs.
_LEAST_CHANGES = 0.8


@dataclass(frozen=True)
class Measure:
    """How one factor is read; the fields are those of a study's factor."""

    name: str
    frequency: str = "daily"
    measure: str = "level"
    changes: str = "log"
    invert: bool = False
    lag_days: int = 0
    stale_after_days: int | None = None
    daily_changes: int = 63
    monthly_changes: int = 12

    @property
    def shelf_life(self) -> np.timedelta64:
        """How long a value may be used after it became known."""
        given = self.stale_after_days
        return np.timedelta64(STALE_AFTER_DAYS[self.frequency] if given is None else given, "D")

    @property
    def change_count(self) -> int:
        """The number of changes, at the factor's own frequency, that make up a volatility."""
        if self.frequency in MONTHS_IN_PERIOD:
            return max(2, round(self.monthly_changes / MONTHS_IN_PERIOD[self.frequency]))
        days_per_change = 5 if self.frequency == "weekly" else 1
        return max(2, round(self.daily_changes / days_per_change))

    @property
    def takes_logs(self) -> bool:
        return self.measure != "level" and self.changes == "log"


class MeasuredFactor(NamedTuple):
    """A factor's measure on each day of the calendar, NaN where it has none; and why not."""

    values: Floats
    findings: list[Finding]


def measure_factor(spec: Measure, dates: Days, values: Floats, calendar: Days) -> MeasuredFactor:
    """The latest measure that was known on each day of `calendar`, from `values` on `dates`.

    A monthly or quarterly observation is dated in the first month of the period that it describes.
    """
    known_on = _known_on(spec, dates)
    is_unusable = (values <= 0) & (spec.takes_logs or spec.invert)
    measured = _measure(spec, dates, np.where(is_unusable, np.nan, values))
    is_in_calendar = (known_on >= calendar[0]) & (known_on <= calendar[-1])
    unusable_days = dates[is_unusable & is_in_calendar]

    has_measure = ~np.isnan(measured)
    known_on, measured = known_on[has_measure], measured[has_measure]
    latest = known_on.searchsorted(calendar, side="right") - 1
    has_started = latest >= 0
    is_fresh = has_started.copy()
    is_fresh[has_started] = calendar[has_started] - known_on[latest[has_started]] <= spec.shelf_life
    aligned = np.full(len(calendar), np.nan)
    aligned[is_fresh] = measured[latest[is_fresh]]

    early_days, stale_days = calendar[~has_started], calendar[has_started & ~is_fresh]
    return MeasuredFactor(aligned, _findings(spec, unusable_days, early_days, stale_days))


def _findings(
    spec: Measure, unusable_days: Days, early_days: Days, stale_days: Days
) -> list[Finding]:
    unusable = (
        "Values at or below zero have no logarithm or reciprocal, so they were left out of the "
        "search for the stress period. For rates and spreads, set `changes: difference`."
    )
    early = (
        "The factor has no value yet on these days, so only the other factors of its liquidity "
        "horizon measure their stress."
    )
    stale = (
        f"On these days the factor's latest value was more than {spec.shelf_life} old, so it was "
        "left out of the search for the stress period. Update its data, or raise "
        "`stale_after_days`."
    )
    return [
        *on_days(unusable_days, "warning", spec.name, "factor-not-positive", unusable),
        *on_days(early_days, "note", spec.name, "factor-starts-late", early),
        *on_days(stale_days, "warning", spec.name, "factor-stale", stale),
    ]


def _known_on(spec: Measure, dates: Days) -> Days:
    """The day on which each observation became known."""
    if spec.frequency in MONTHS_IN_PERIOD:
        next_period = dates.astype("datetime64[M]") + MONTHS_IN_PERIOD[spec.frequency]
        dates = next_period.astype("datetime64[D]")
    return dates + spec.lag_days


def _measure(spec: Measure, dates: Days, values: Floats) -> Floats:
    """The level, drawdown or volatility at each observation."""
    if spec.invert:
        values = 1 / values
    if spec.measure == "drawdown":
        peak = np.fmax.accumulate(values)
        return 1 - values / peak if spec.takes_logs else peak - values
    if spec.measure == "volatility":
        changes = np.diff(np.log(values) if spec.takes_logs else values, prepend=np.nan)
        # A move across a long gap is not one period's change.
        follows_gap = np.diff(dates) > np.timedelta64(STALE_AFTER_DAYS[spec.frequency], "D")
        changes[1:][follows_gap] = np.nan
        return _rolling_deviation(changes, spec.change_count)
    return values


def _rolling_deviation(changes: Floats, count: int) -> Floats:
    """The standard deviation of the latest `count` changes; NaN where too many are missing."""

    def rolling_sum(terms: Floats) -> Floats:
        return np.asarray(sliding_window_view(terms, count).sum(axis=1))

    padded = np.append(np.full(count - 1, np.nan), changes)
    known = rolling_sum((~np.isnan(padded)).astype(float))
    total = rolling_sum(np.nan_to_num(padded))
    squares = rolling_sum(np.nan_to_num(padded) ** 2)
    known[known < max(2, _LEAST_CHANGES * count)] = np.nan
    variation = squares - total**2 / known
    # Equal changes must give exactly zero, or standardising would blow the rounding error up.
    variation[variation < 1e-12 * squares] = 0
    return np.asarray(np.sqrt(variation / (known - 1)))

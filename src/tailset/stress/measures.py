"""From a risk factor's observations to what was known of its stress on each trading day."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.core.arrays import Bools, Days, Floats
from tailset.core.findings import Finding, on_days
from tailset.core.months import MONTHS_IN_PERIOD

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
        given = self.stale_after_days
        return np.timedelta64(STALE_AFTER_DAYS[self.frequency] if given is None else given, "D")

    @property
    def change_count(self) -> int:
        if self.frequency in MONTHS_IN_PERIOD:
            return max(2, round(self.monthly_changes / MONTHS_IN_PERIOD[self.frequency]))
        return max(2, round(self.daily_changes / (5 if self.frequency == "weekly" else 1)))


def measure_factor(
    spec: Measure, dates: Days, values: Floats, calendar: Days
) -> tuple[Floats, list[Finding]]:
    """The factor's measure on each day of `calendar`, NaN where it has none, and what was left out.

    A monthly or quarterly observation is dated in the first month of the period that it describes.
    """
    known_on = dates
    if spec.frequency in MONTHS_IN_PERIOD:
        months = dates.astype("datetime64[M]") + MONTHS_IN_PERIOD[spec.frequency]
        known_on = months.astype("datetime64[D]")
    known_on = known_on + spec.lag_days
    measured, unusable = _apply(spec, dates, values)
    unusable &= (known_on >= calendar[0]) & (known_on <= calendar[-1])
    detail = (
        "Values at or below zero have no logarithm or reciprocal, and were left out. "
        "For rates and spreads set `changes: difference`."
    )
    findings = list(on_days(dates[unusable], "warning", spec.name, "factor-not-positive", detail))
    known_on, measured = known_on[~np.isnan(measured)], measured[~np.isnan(measured)]
    latest = known_on.searchsorted(calendar, side="right") - 1
    started = latest >= 0
    fresh = started.copy()
    fresh[started] = calendar[started] - known_on[latest[started]] <= spec.shelf_life
    detail = "The factor has no value yet on these days; its horizon uses the other factors."
    findings += on_days(calendar[~started], "note", spec.name, "factor-starts-late", detail)
    detail = (
        f"The latest value was more than {spec.shelf_life} old on these days, so the factor "
        "counts as missing there."
    )
    findings += on_days(calendar[started & ~fresh], "warning", spec.name, "factor-stale", detail)
    aligned = np.full(len(calendar), np.nan)
    aligned[fresh] = measured[latest[fresh]]
    return aligned, findings


def _apply(spec: Measure, dates: Days, values: Floats) -> tuple[Floats, Bools]:
    takes_logs = spec.measure != "level" and spec.changes == "log"
    unusable = (values <= 0) & (takes_logs or spec.invert)
    values = np.where(unusable, np.nan, values)
    if spec.invert:
        values = 1 / values
    if spec.measure == "drawdown":
        peak = np.fmax.accumulate(values)
        return 1 - values / peak if takes_logs else peak - values, unusable
    if spec.measure == "volatility":
        changes = np.diff(np.log(values) if takes_logs else values, prepend=np.nan)
        # A move across a long gap is not one period's change.
        changes[1:][np.diff(dates) > np.timedelta64(STALE_AFTER_DAYS[spec.frequency], "D")] = np.nan
        return _rolling_deviation(changes, spec.change_count), unusable
    return values, unusable


def _rolling_deviation(changes: Floats, count: int) -> Floats:
    padded = np.append(np.full(count - 1, np.nan), changes)
    known, total, squares = (
        sliding_window_view(terms, count).sum(axis=1)
        for terms in (1.0 * ~np.isnan(padded), np.nan_to_num(padded), np.nan_to_num(padded) ** 2)
    )
    known[known < max(2, _LEAST_CHANGES * count)] = np.nan
    variation = squares - total**2 / known
    # Equal changes must give exactly zero, or standardising would blow the rounding error up.
    variation[variation < 1e-12 * squares] = 0
    return np.asarray(np.sqrt(variation / (known - 1)))

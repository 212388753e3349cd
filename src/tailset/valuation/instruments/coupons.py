"""The coupon dates of bonds: regular periods, counted back from the maturity, with no holidays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailset.core.arrays import Days, Floats, Ints


@dataclass(frozen=True)
class Payments:
    """All coming payments of some bonds. For each: the index of its bond, its date, and whether
    it is the last."""

    bonds: Ints
    dates: Days
    is_last: np.ndarray


@dataclass(frozen=True)
class Schedules:
    """The schedules of bonds with these `maturities` and coupons per year, as seen `today`."""

    maturities: Days
    frequencies: Floats
    today: np.datetime64

    @cached_property
    def remaining(self) -> Ints:
        """The number of each bond's coupons after today."""
        months_left = (self._last_months - self.today.astype("M8[M]")).astype(int)
        periods = months_left // self._months_apart
        is_to_come = self._dates(np.arange(len(periods)), periods) > self.today
        return np.asarray(np.maximum(periods + is_to_come, 0))

    def accrued_shares(self) -> Floats:
        """The share of each bond's current period that has passed (Actual/Actual ICMA)."""
        bonds = np.arange(len(self.maturities))
        previous = self._dates(bonds, self.remaining)
        following = self._dates(bonds, self.remaining - 1)
        return np.asarray((self.today - previous) / (following - previous))

    def payments(self) -> Payments:
        bonds = np.repeat(np.arange(len(self.maturities)), self.remaining)
        firsts = np.cumsum(self.remaining) - self.remaining
        periods_back = np.arange(len(bonds)) - firsts[bonds]
        return Payments(bonds, self._dates(bonds, periods_back), periods_back == 0)

    @cached_property
    def _last_months(self) -> Days:
        return self.maturities.astype("M8[M]")

    @cached_property
    def _months_apart(self) -> Ints:
        return np.asarray(12 // self.frequencies).astype(int)

    @cached_property
    def _days_into_month(self) -> np.ndarray:
        """A bond that matures at a month's end pays at months' ends."""
        ends_month = (self.maturities + 1).astype("M8[M]") != self._last_months
        days = self.maturities - self._last_months.astype("M8[D]")
        return np.where(ends_month, np.timedelta64(30, "D"), days)

    def _dates(self, bonds: Ints, periods_back: Ints) -> Days:
        months = self._last_months[bonds] - periods_back * self._months_apart[bonds]
        last_days = (months + 1).astype("M8[D]") - 1
        return np.asarray(
            np.minimum(months.astype("M8[D]") + self._days_into_month[bonds], last_days)
        )

"""Calendar months and quarters."""

from dataclasses import dataclass

import numpy as np

from tailset.core.arrays import Bools, Days

MONTHS_IN_PERIOD = {"monthly": 1, "quarterly": 3}
_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-01-01")
# Ten trading days, with room for holidays.
_DAYS_TO_SETTLE = np.timedelta64(21, "D")


def begins_month(days: Days) -> Bools:
    """Which of the ascending `days` are the first of their month among them.

    Warm starts and running sums begin anew there. Reuse of an earlier run's months is exact only
    while all stages cut their origins alike.
    """
    months = days.astype("datetime64[M]")
    return np.append(True, months[1:] != months[:-1])


def period_starts(days: Days, months: int) -> Days:
    """The first month of the period, a month or a quarter long, in which each day lies."""
    return np.asarray(days.astype("M8[M]").astype(int) // months * months).astype("M8[M]")


def month_slices(days: Days) -> list[slice]:
    """The rows of each calendar month among the ascending `days`."""
    firsts = np.flatnonzero(begins_month(days)).tolist()
    return [slice(first, end) for first, end in zip(firsts, [*firsts[1:], len(days)], strict=True)]


@dataclass(frozen=True)
class Part:
    """The origins from `first` up to, but without, `end`."""

    name: str
    first: np.datetime64 = _FIRST_DAY
    end: np.datetime64 = _LAST_DAY

    def rows(self, days: Days) -> slice:
        return slice(int(days.searchsorted(self.first)), int(days.searchsorted(self.end)))

    def with_its_past(self) -> "Part":
        return Part(self.name, end=self.end)


WHOLE = Part("whole")


def settled_and_recent(origins: Days) -> tuple[Part, Part]:
    """The quarters that one more day leaves as they are, since their outcomes are known, and the
    rest. Where they meet depends on the last origin alone, so a rerun cuts as a fresh run does."""
    last = origins[-1:] if len(origins) else np.array([_LAST_DAY])
    cut = period_starts(last - _DAYS_TO_SETTLE, MONTHS_IN_PERIOD["quarterly"])[0].astype("M8[D]")
    return Part("settled", end=cut), Part("recent", first=cut)

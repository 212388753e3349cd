"""Checks on a series. They report, or refuse; none changes a value."""

import math

import numpy as np

from tailset.core.arrays import Bools, Days, Floats
from tailset.core.errors import DataError
from tailset.core.findings import Finding, WithFindings, on_days
from tailset.reading.price_series import Quotes
from tailset.study.sources import Asset, Frequency

STALE_RUN = 5
#: Percent log returns beyond the first are noted, and beyond the second warned of.
LARGE_MOVE, EXTREME_MOVE = 35.0, 50.0
_SPLIT_RATIOS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50)
_SPLIT_TOLERANCE = 0.03
_REDENOMINATION = 80
_MOST_NAMED = 5
_LONGEST_STEP: dict[Frequency, int] = {"daily": 4, "weekly": 10, "monthly": 45, "quarterly": 135}


def about_days(
    subject: str, kind: str, days: Days, detail: str, warn: bool = True
) -> list[Finding]:
    """One finding for all the days, if there are any, that names the first few."""
    if not len(days):
        return []
    named = ", ".join(map(str, days[:_MOST_NAMED]))
    if len(days) > _MOST_NAMED:
        named += f" and {len(days) - _MOST_NAMED} more"
    return list(on_days(days, "warning" if warn else "note", subject, kind, f"{detail}: {named}."))


def without_duplicates(
    subject: str, quotes: Quotes, period: str | None = None
) -> WithFindings[Quotes]:
    """A repeated row counts once. Two values for one date are refused: either may be right.

    `period` is month or quarter, if the days stand for those.
    """
    repeats = np.flatnonzero(quotes.days[1:] == quotes.days[:-1]) + 1
    if not len(repeats):
        return WithFindings(quotes, [])
    conflicts = repeats[quotes.values[repeats] != quotes.values[repeats - 1]]
    if len(conflicts):
        first, second = conflicts[0] - 1, conflicts[0]
        which, remedy = "date", "Keep one row for each date."
        if period:
            which = f"{period} from"
            remedy = "There cannot be two values in one period: keep one, or check its `frequency`."
        raise DataError(
            f"{quotes.path}, rows {quotes.rows[first]} and {quotes.rows[second]}: {subject} has "
            f"two values for the {which} {quotes.days[second]}: {quotes.values[first]:g} and "
            f"{quotes.values[second]:g}. {remedy}"
        )
    detail = "These dates appear more than once with the same value, and are counted once"
    found = about_days(subject, "duplicate-dates", quotes.days[repeats], detail, warn=False)
    return WithFindings(quotes.where(np.delete(np.arange(len(quotes.days)), repeats)), found)


def badly_adjusted(asset: Asset, quotes: Quotes, source: str) -> Bools:
    """Where a price of zero or below is a fault of the adjustment for dividends, and no price.

    A real one, such as oil's in April 2020, shows in the unadjusted close too.
    """
    not_positive = quotes.values <= 0
    if asset.changes == "difference":
        return np.zeros_like(not_positive)
    if quotes.closes is not None:
        return not_positive & (quotes.closes > 0)
    # Downloads of version 0.1 have no unadjusted close. At Yahoo, only futures fall below zero.
    return not_positive & (source == "yahoo" and not asset.key.upper().endswith("=F"))


def adjustment_fault(asset: Asset, quotes: Quotes, source: str) -> str:
    """Why the adjusted closes cannot be trusted, as part of a sentence; empty if they can.

    Where they fall below zero, the positive ones nearby give wrong returns as well.
    """
    days = quotes.days[badly_adjusted(asset, quotes, source) & (quotes.values < 0)]
    if not len(days):
        return ""
    return (
        f"the adjusted close is negative on {len(days)} day(s) from {days[0]} to {days[-1]}. That "
        "is a fault of the adjustment for dividends, which distorts other days' returns too. Use "
        f"prices from another source, or give the asset a `start` well after {days[-1]}"
    )


def judge_frequency(days: Days) -> Frequency | None:
    """From the median step between the first 13 distinct dates, so later data cannot change it."""
    steps = np.diff(np.unique(days[:400])[:13]).astype(int)
    step = np.median(steps) if len(steps) else math.inf
    return next((name for name, longest in _LONGEST_STEP.items() if step <= longest), None)


def stale_runs(subject: str, days: Days, returns: Floats) -> list[Finding]:
    """One finding for all the runs of STALE_RUN or more zero returns, if there are any."""
    edges = np.diff(np.concatenate([[0], returns == 0, [0]]))
    starts, ends = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)
    is_long = ends - starts >= STALE_RUN
    if not is_long.any():
        return []
    starts, ends = starts[is_long], ends[is_long]
    lengths = ends - starts
    detail = (
        f"The price does not change for {STALE_RUN} days or more in {len(starts)} period(s). The "
        f"longest lasts {lengths.max()} days from {days[starts[lengths.argmax()]]}. The zero "
        "returns are kept, and lower any VaR and ES that use them. Check whether missing prices "
        "were filled in."
    )
    first, last = str(days[starts[0]]), str(days[ends[-1] - 1])
    warn = lengths.max() >= 2 * STALE_RUN
    return [
        Finding(
            "warning" if warn else "note", subject, "stale-prices", detail, first, last, len(starts)
        )
    ]


def jumps(subject: str, days: Days, returns: Floats) -> list[Finding]:
    """Each large move, called a split or a change of unit where its size suggests one."""
    findings = []
    for at in np.flatnonzero(np.abs(returns) > LARGE_MOVE):
        size, day = abs(returns[at]) / 100, str(days[at])
        ratio = min(_SPLIT_RATIOS, key=lambda ratio: abs(math.log(ratio) - size))
        if size > math.log(_REDENOMINATION):
            kind, guess = "redenomination", "as if its currency or unit had changed"
        elif abs(math.log(ratio) - size) < _SPLIT_TOLERANCE:
            kind, guess = "possible-split", f"as in an unadjusted split in the ratio {ratio:g} to 1"
        else:
            kind, guess = "large-move", "which does not look like a share split"
        detail = (
            f"A log return of {returns[at]:+.1f}% on {day}, {guess}. It is kept, and raises any "
            "VaR and ES that use this day. If the move is not real, correct the price or use "
            "adjusted prices."
        )
        warn = kind != "large-move" or 100 * size > EXTREME_MOVE
        findings.append(Finding("warning" if warn else "note", subject, kind, detail, day, day))
    return findings


def redenominations(subject: str, quotes: Quotes) -> list[Finding]:
    """Where a factor's level shifts for good by a factor that no market move explains."""
    values = quotes.values
    with np.errstate(divide="ignore", invalid="ignore"):
        leaps = np.abs(np.diff(np.log(values))) > math.log(_REDENOMINATION)
    lasting = []
    for at in np.flatnonzero(leaps) + 1:
        sides = values[max(at - 5, 0) : at], values[at : at + 5]
        # A yield that crosses zero also leaps, but is not steady on both sides.
        if all(0 < side.max() < 3 * side.min() for side in sides):
            lasting.append(at)
    detail = (
        f"Its level shifts more than {_REDENOMINATION}-fold, as if its unit had changed. The "
        "values are kept, so the shift may be taken for a stress period. Rescale them, or remove "
        "the factor. The shift is on"
    )
    return about_days(subject, "redenomination", quotes.days[lasting], detail)

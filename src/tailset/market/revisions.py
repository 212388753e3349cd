"""Keeping stored returns steady, and listing those that were really revised."""

import numpy as np
import pandas as pd

from tailset.core.findings import Finding, iso
from tailset.market.calendars import among
from tailset.market.quality import about_days
from tailset.study.sources import Prices

#: Percentage points. Yahoo's adjusted closes differ by about 0.001% between two calls.
YAHOO_TOLERANCE = 0.01
_LISTED = 20


def tolerance_of(prices: Prices | None) -> float:
    if prices and prices.revision_tolerance is not None:
        return prices.revision_tolerance
    return 0 if prices and prices.source != "yahoo" else YAHOO_TOLERANCE


def reconcile(
    name: str, fresh: pd.Series, stored: pd.Series, tolerance: float
) -> tuple[pd.Series, list[Finding]]:
    """The fresh returns, except that a stored one within `tolerance` of its successor stays.

    Both are indexed by date. A kept return is compared with the source anew each time, so small
    revisions cannot add up unseen.
    """
    days, new = fresh.index.to_numpy("M8[D]"), fresh.to_numpy()
    known = ~np.isnan(stored.to_numpy())
    had, before = stored.index.to_numpy()[known].astype("M8[D]"), stored.to_numpy()[known]
    # Most nights only add days.
    if np.array_equal(had, days[: len(had)]) and np.array_equal(before, new[: len(had)]):
        return pd.Series(new, fresh.index), []
    old = stored.reindex(fresh.index).to_numpy()
    change = np.abs(new - old)
    kept = pd.Series(np.where((change <= tolerance) & (change > 0), old, new), fresh.index)
    revised = np.flatnonzero(change > tolerance)
    by_size = revised[np.argsort(-change[revised], kind="stable")]
    findings = [
        Finding(
            "warning" if change[at] > YAHOO_TOLERANCE else "note",
            name,
            "revision",
            f"The return of {days[at]} was revised from {old[at]:.8g}% to {new[at]:.8g}%.",
            iso(days[at]),
            iso(days[at]),
        )
        for at in np.sort(by_size[:_LISTED])
    ]
    if len(rest := by_size[_LISTED:]):
        detail = f"More returns were revised, by up to {change[rest[0]]:.2g} percentage points"
        warn = change[rest[0]] > YAHOO_TOLERANCE
        findings += about_days(name, "revision", days[np.sort(rest)], detail, warn)
    has = days[~np.isnan(new)]
    if len(had) and len(has):
        gone = had[~among(had, has) & (had <= has[-1])]
        added = has[~among(has, had) & (has <= had[-1])]
        findings += about_days(name, "revision", gone, "Past returns were withdrawn")
        findings += about_days(name, "revision", added, "Past returns were added")
    return kept, findings

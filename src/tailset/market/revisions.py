"""Keeping stored returns steady, and listing those that were really revised."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats
from tailset.core.findings import Finding, iso
from tailset.market.calendars import among
from tailset.market.quality import about_days
from tailset.study.sources import Prices

#: Percentage points. Yahoo's adjusted closes differ by about 0.001% between two calls.
YAHOO_TOLERANCE = 0.01
_LISTED = 20


class Reconciled(NamedTuple):
    """The percent log returns to use, indexed by date, and a finding on each that was revised."""

    returns: pd.Series
    findings: list[Finding]


def tolerance_of(prices: Prices | None) -> float:
    """The percentage points by which a stored return may move and still be kept."""
    if prices and prices.revision_tolerance is not None:
        return prices.revision_tolerance
    return 0 if prices and prices.source != "yahoo" else YAHOO_TOLERANCE


def reconcile(name: str, fresh: pd.Series, stored: pd.Series, tolerance: float) -> Reconciled:
    """The fresh returns, except that a stored one within `tolerance` of its successor stays.

    Both are indexed by date. A kept return is compared with the source anew each time, so small
    revisions cannot add up unseen.
    """
    days, new = fresh.index.to_numpy("M8[D]"), fresh.to_numpy()
    is_stored = ~np.isnan(stored.to_numpy())
    stored_days = stored.index.to_numpy()[is_stored].astype("M8[D]")
    count = len(stored_days)
    # Most nights only add days.
    same_days = np.array_equal(stored_days, days[:count])
    if same_days and np.array_equal(stored.to_numpy()[is_stored], new[:count]):
        return Reconciled(pd.Series(new, fresh.index), [])

    old = stored.reindex(fresh.index).to_numpy()
    change = np.abs(new - old)
    kept = pd.Series(np.where((change <= tolerance) & (change > 0), old, new), fresh.index)
    findings = _about_revised(name, days, old, new, tolerance)
    fresh_days = days[~np.isnan(new)]
    if len(stored_days) and len(fresh_days):
        withdrawn = stored_days[~among(stored_days, fresh_days) & (stored_days <= fresh_days[-1])]
        added = fresh_days[~among(fresh_days, stored_days) & (fresh_days <= stored_days[-1])]
        findings += about_days(
            name,
            "revision",
            withdrawn,
            "Past returns were withdrawn from the data, so earlier results may change",
        )
        findings += about_days(
            name,
            "revision",
            added,
            "Past returns were added to the data, so earlier results may change",
        )
    return Reconciled(kept, findings)


def _about_revised(
    name: str, days: Days, old: Floats, new: Floats, tolerance: float
) -> list[Finding]:
    """A finding for each of the largest revisions, and one for all the rest."""
    change = np.abs(new - old)
    revised = np.flatnonzero(change > tolerance)
    by_size = revised[np.argsort(-change[revised], kind="stable")]
    largest, rest = by_size[:_LISTED], by_size[_LISTED:]
    findings = [
        Finding(
            "warning" if change[row] > YAHOO_TOLERANCE else "note",
            name,
            "revision",
            f"The return of {days[row]} was revised from {old[row]:.8g}% to {new[row]:.8g}%.",
            iso(days[row]),
            iso(days[row]),
        )
        for row in np.sort(largest)
    ]
    if len(rest):
        detail = f"More returns were revised, by up to {change[rest[0]]:.2g} percentage points"
        warn = change[rest[0]] > YAHOO_TOLERANCE
        findings += about_days(name, "revision", days[np.sort(rest)], detail, warn)
    return findings

"""Joining a provider's reply to the stored history, so that no stored day is lost unseen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tailset.core.arrays import Days
from tailset.core.findings import Finding, iso
from tailset.market.quality import about_days
from tailset.market.returns import log_steps
from tailset.market.revisions import reconcile
from tailset.market.store import BAR, Download

#: A reply that lacks more than this share of the stored dates is a truncated one.
_MOST_LOST = 0.05
#: However short the history, this many lost days are a gap and no truncation.
_FEW_DAYS = 3
#: Histories are joined if their first common values differ by less than this share of their size.
_SAME_SCALE = 0.02
_COMPARED = 20
#: Earnings dates this close are one report whose date has changed. Quarters are further apart.
_SAME_REPORT = pd.Timedelta(days=40)


def is_truncated(table: pd.DataFrame, stored: pd.DataFrame) -> bool:
    """Whether a reply ends before the stored history, or lacks too many of its days."""
    lost = np.count_nonzero(~stored.index.isin(table.index))
    too_many = lost > max(_MOST_LOST * len(stored), _FEW_DAYS)
    return bool(too_many or table.index[-1] < stored.index[-1])


def newly_lost(table: pd.DataFrame, stored: pd.DataFrame) -> Days:
    """The stored days that this reply lacks and the one before had."""
    sent = stored.index[~stored["kept"]] if "kept" in stored else stored.index
    return np.asarray(sent.difference(table.index), "M8[D]")


def with_lost_days(download: Download, stored: pd.DataFrame) -> Download:
    """Yahoo's bars, and the stored ones that they lack, marked in the column `kept`.

    A dividend or split since then has rescaled all earlier prices, so a kept bar is rescaled as
    the nearest earlier day in both histories was.
    """
    table = download.table
    lost = stored.index.difference(table.index)
    if lost.empty:
        return download
    old = stored.reindex(columns=["value", *BAR])
    scale = table[["value", "close"]].reindex(old.index) / old[["value", "close"]]
    scale = scale.where(np.isfinite(scale) & (scale > 0)).ffill().bfill().loc[lost]
    kept = old.loc[lost, list(BAR)].mul(scale["close"], axis=0)
    kept = kept.assign(value=old["value"][lost] * scale["value"], kept=True).dropna(subset="value")
    joined = pd.concat([table.assign(kept=False), kept]).sort_index()
    detail = "Yahoo no longer sends a day that it sent before, so the stored price is kept"
    is_news = len(newly_lost(table, stored)) > 0
    findings = about_days("", "kept-day", kept.index.to_numpy("M8[D]"), detail, is_news)
    return replace(download, table=joined, findings=download.findings + findings)


def with_returns(download: Download, stored: pd.DataFrame | None, tolerance: float) -> Download:
    """The download with a column `return`, in which stored returns stay unless they were revised.

    So each snapshot has the returns kept so far, and a run needs no other snapshot.
    """
    table = download.table
    returns = pd.Series(log_steps(table["value"].to_numpy()), table.index)
    findings = download.findings
    if stored is not None:
        returns, revisions = reconcile("", returns, stored["return"], tolerance)
        findings = findings + revisions
    return replace(download, table=table.assign(**{"return": returns}), findings=findings)


def with_earlier_years(download: Download, stored: pd.DataFrame) -> Download:
    """FRED's values, after the stored ones from before their start.

    Unchanged if the two disagree where they meet, as they do once an index is rebased.
    """
    table = download.table
    earlier = stored[stored.index < table.index[0]]
    common = stored.index.intersection(table.index)[:_COMPARED]
    old, new = stored["value"][common], table["value"][common]
    if earlier.empty or (new - old).abs().median() > _SAME_SCALE * old.abs().median():
        return download
    detail = (
        f"FRED's series now begins on {iso(table.index[0])}. The earlier values come from a "
        "stored download."
    )
    if common.empty:
        detail += (
            " The two do not overlap: there are no values between them. Check that both are on "
            "the same scale."
        )
    span = iso(earlier.index[0]), iso(earlier.index[-1])
    finding = Finding(
        "warning" if common.empty else "note", "", "joined-history", detail, *span, len(earlier)
    )
    joined = pd.concat([earlier, table])
    return replace(download, table=joined, findings=[*download.findings, finding])


def with_withdrawals(download: Download, stored: pd.DataFrame) -> Download:
    """The same values, and a finding on the stored days that they lack."""
    gone = stored.index.difference(download.table.index).to_numpy("M8[D]")
    findings = about_days(
        "",
        "withdrawn-values",
        gone,
        "The provider has withdrawn past values, so they are no longer used",
    )
    return replace(download, findings=download.findings + findings)


def with_stored_dates(download: Download, stored: pd.DataFrame) -> Download:
    """Yahoo's earnings dates, and the stored ones that it has dropped but not changed."""
    sent = download.table.index
    findings, kept_days = [], []
    for day in stored.index.difference(sent):
        nearest = sent[np.abs(sent - day).argmin()]
        if abs(nearest - day) > _SAME_REPORT:
            kept_days.append(day)
            continue
        first, last = sorted([iso(day), iso(nearest)])
        detail = (
            f"Yahoo has moved its earnings date from {iso(day)} to {iso(nearest)}. The new date "
            "is used, also in any past forecasts for these days."
        )
        findings.append(Finding("warning", "", "event-moved", detail, first, last))
    kept = stored.loc[stored.index.isin(kept_days)]
    detail = "Yahoo no longer sends earnings dates that it sent before, so they are kept"
    findings += about_days("", "kept-event", kept.index.to_numpy("M8[D]"), detail, warn=False)
    return Download(pd.concat([download.table, kept]).sort_index(), findings)

"""A book's limits, and how much of each is used."""

from typing import NamedTuple

import pandas as pd

from tailset.report.books.book import Book
from tailset.report.books.positions import GROUPINGS
from tailset.report.wording import counted

_STATUS_ORDER = {"breached": 0, "near": 1, "ok": 3}
#: A limit that could not be checked stands before those that hold.
_UNCHECKED = 2


class LimitUse(NamedTuple):
    """`used` is the figure as a share of its limit; NaN if the figure is unknown."""

    label: str
    value: str
    limit: str
    used: float
    status: str

    def __str__(self) -> str:
        return f"{self.label} is {self.value}, against a limit of {self.limit}"


def limit_rows(book: Book) -> pd.DataFrame:
    """limits.csv, the most pressing first, with `used` in percent of the limit."""
    rows = book.rows("limits")
    if rows.empty:
        return rows
    rows = rows.assign(
        used=100 * rows["used"].astype(float),
        urgency=rows["status"].map(_STATUS_ORDER).fillna(_UNCHECKED),
    )
    return rows.sort_values(["urgency", "used"], ascending=[True, False], kind="stable")


def limit_uses(book: Book) -> list[LimitUse]:
    return [
        LimitUse(
            label=_label(book, row),
            value=book.money.number(row["value"]),
            limit=book.money.number(row["max"]),
            used=row["used"] / 100,
            status=row["status"],
        )
        for _, row in limit_rows(book).iterrows()
    ]


def limits_sentence(uses: list[LimitUse]) -> str:
    """As `4 limits: 1 breached, 1 nearly used up.`; empty if there are no limits."""
    if not uses:
        return ""
    statuses = [use.status for use in uses]
    counts = {
        "breached": statuses.count("breached"),
        "nearly used up": statuses.count("near"),
        "not checked": sum(status not in _STATUS_ORDER for status in statuses),
    }
    parts = [f"{count} {words}" for words, count in counts.items() if count]
    return f"{counted(len(uses), 'limit')}: {', '.join(parts) or 'none breached or near'}."


def _label(book: Book, limit: pd.Series) -> str:
    """The figure that a row of limits.csv bounds, and its group."""
    es = f"One-day {book.confidence} ES"
    labels = {
        "es": es,
        "standalone_es": es,
        "var": f"One-day {book.confidence} VaR",
        "stressed_es": "Basel's stressed ES",
        "relative_es": f"{es} relative to the benchmark",
    }
    label = labels.get(limit["figure"], f"Loss in {limit['figure']}")
    if pd.isna(limit["group"]):
        return label
    group = f"{limit['group']} ({GROUPINGS.get(limit['grouping'], limit['grouping'])})"
    if limit["figure"] == "standalone_es":
        return f"{label} of {group} alone"
    return f"{label} from {group}"

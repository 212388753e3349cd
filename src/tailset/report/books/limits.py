"""A book's limits, and how much of each is used."""

from typing import NamedTuple

import pandas as pd

from tailset.report.books.book import Book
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
        used=100 * rows["value"] / rows["max"].where(rows["max"] > 0),
        urgency=rows["status"].map(_STATUS_ORDER).fillna(_UNCHECKED),
    )
    return rows.sort_values(["urgency", "used"], ascending=[True, False], kind="stable")


def limit_uses(book: Book) -> list[LimitUse]:
    return [
        LimitUse(
            label=_label(book, row["figure"], row["group"]),
            value=book.money.number(row["value"]),
            limit=book.money.number(row["max"]),
            used=row["used"] / 100,
            status=row["status"],
        )
        for _, row in limit_rows(book).iterrows()
    ]


def limits_sentence(uses: list[LimitUse]) -> str:
    """As `Of 4 limits, 1 is breached and 1 is near.`; empty if there are no limits."""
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


def _label(book: Book, figure: str, group: str | float) -> str:
    labels = {
        "es": f"One-day {book.confidence} ES",
        "var": f"One-day {book.confidence} VaR",
        "stressed_es": "Basel's stressed ES",
        "relative_es": f"One-day {book.confidence} ES against the benchmark",
    }
    label = labels.get(figure, f"Loss in {figure}")
    return label if pd.isna(group) else f"{label} ({group})"

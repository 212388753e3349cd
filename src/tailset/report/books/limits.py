"""A book's limits, and how much of each is used."""

from typing import NamedTuple

import pandas as pd

from tailset.report.books.book import Book
from tailset.report.wording import counted, limit_label

_STATUS_ORDER = {"breached": 0, "near": 1, "ok": 3}
#: A limit that could not be checked stands before those that hold.
_UNCHECKED = 2


class LimitUse(NamedTuple):
    """`used` is the figure as a share of its limit; NaN if the figure is unknown.

    `basis` is empty, or says which percentage of net value the limit is.
    """

    label: str
    value: str
    limit: str
    basis: str
    used: float
    status: str

    def __str__(self) -> str:
        return f"{self.label} is {self.value}, against a limit of {self.limit}"


def limit_rows(book: Book) -> pd.DataFrame:
    """limits.csv, the most pressing first, with a `label`, and `used` in percent of the limit."""
    rows = book.rows("limits")
    if rows.empty:
        return rows
    names = rows[["figure", "grouping", "group"]].astype(object).fillna("")
    level = book.results.study.level
    rows = rows.assign(
        label=[
            limit_label(row.figure, row.grouping, row.group, level) for row in names.itertuples()
        ],
        used=100 * rows["used"].astype(float),
        urgency=rows["status"].map(_STATUS_ORDER).fillna(_UNCHECKED),
    )
    return rows.sort_values(["urgency", "used"], ascending=[True, False], kind="stable")


def limit_uses(book: Book) -> list[LimitUse]:
    return [
        LimitUse(
            label=row["label"],
            value=book.money.number(row["value"]),
            limit=book.money.number(row["max"]),
            basis=f"{row['max_percent']:g}% of net value" if pd.notna(row["max_percent"]) else "",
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

"""Where a book's risk comes from: its positions and its groups."""

import pandas as pd

from tailset.report.books.book import Book, Money
from tailset.report.table import Column, Table, table_of
from tailset.report.wording import GROUPINGS

SHARE_OF_ES = "% of ES"
#: The columns that say more than the value for a position other than a share or cash.
_MEANINGS = {
    "exposure": "Exposure is the value of a share or bond, or the notional of a derivative.",
    "dv01": "DV01 is the P&L if all interest rates rise by one basis point.",
    "delta": "Delta is the P&L if all prices rise by 1%.",
    "vega": "Vega is the P&L if implied volatility rises by one point.",
}


def position_rows(book: Book) -> pd.DataFrame:
    """risk_positions.csv, largest contribution first, with `es_share` in percent of the ES."""
    rows = book.marked_rows("risk_positions").sort_values("es", ascending=False, kind="stable")
    return rows.assign(es_share=_share_of_es(book, rows["es"]))


def position_columns(money: Money) -> dict[str, Column]:
    return {
        "asset": Column("Position"),
        "type": Column("Type"),
        "value": money.column("Value"),
        "exposure": money.column("Exposure"),
        "dv01": money.column("DV01"),
        "delta": money.column("Delta"),
        "vega": money.column("Vega"),
    }


def sensitivity_notes(columns: list[str]) -> list[str]:
    return [meaning for name, meaning in _MEANINGS.items() if name in columns]


def positions_table(book: Book, most: int | None = None) -> Table:
    """The `most` positions that add or hedge the most risk, the others in one row, and the total.

    A column that would only repeat the value, or be empty, is left out.
    """
    rows = position_rows(book)
    columns = position_columns(book.money)
    for name in _MEANINGS:
        if _adds_nothing(book, rows, name):
            del columns[name]
    columns["es"] = book.money.column("Part of ES")
    columns["es_share"] = Column(SHARE_OF_ES, 0)

    # The exposures of shares, bonds and currencies are not alike, so they have no sum.
    sums = ["value", "dv01", "delta", "vega", "es", "es_share"]
    summary_rows = [{"asset": "Whole book", **rows[sums].sum(min_count=1)}]
    if most is not None and len(rows) > most + 1:
        is_shown = rows["es"].abs().rank(method="first", ascending=False) <= most
        others = rows[~is_shown]
        summary_rows.insert(0, {"asset": f"{len(others):,} others", **others[sums].sum()})
        rows = rows[is_shown]
    rows = pd.concat([rows, pd.DataFrame(summary_rows)], ignore_index=True)
    rows = rows.replace({name: {0: float("nan")} for name in ("dv01", "delta", "vega")})

    meanings = sensitivity_notes(list(columns))
    parts = f"The parts add up to the one-day {book.confidence} ES. A hedge has a negative part."
    note = " ".join([parts, *meanings])
    return table_of("Positions", rows, columns, [note])


def _adds_nothing(book: Book, rows: pd.DataFrame, column: str) -> bool:
    is_linear = set(book.types) <= {"share", "cash"}
    return is_linear or not rows[column].fillna(0).any()


def group_rows(book: Book) -> pd.DataFrame:
    """risk_groups.csv, with `es_share` in percent of the book's ES."""
    rows = book.rows("risk_groups")
    if rows.empty:
        return rows
    return rows.assign(es_share=_share_of_es(book, rows["es"]))


def group_columns(money: Money) -> dict[str, Column]:
    return {
        "value": money.column("Value"),
        "es": money.column("Part of ES"),
        "es_share": Column(SHARE_OF_ES, 0),
        "standalone_es": money.column("ES alone"),
    }


def group_tables(book: Book) -> list[Table]:
    """A table for each grouping that splits the book."""
    rows = group_rows(book)
    if rows.empty:
        return []
    tables = []
    for grouping, groups in rows.groupby("grouping", sort=False):
        if len(groups) > 1:
            name = GROUPINGS.get(grouping, grouping)
            columns = {"group": Column("Group"), **group_columns(book.money)}
            largest_first = groups.sort_values("es", ascending=False, kind="stable")
            tables.append(table_of(f"By {name}", largest_first, columns))
    return tables


def _share_of_es(book: Book, parts: pd.Series) -> pd.Series:
    return 100 * parts / (book.today["es"] or float("nan"))

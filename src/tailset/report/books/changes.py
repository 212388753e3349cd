"""Why a book's figures moved since the run before."""

import pandas as pd

from tailset.report.books.book import Book, Money
from tailset.report.table import Column, Table, table_of
from tailset.report.wording import FIGURE_HEADINGS

#: The columns of changes.csv that split a move. An older table lacks `events`.
CAUSES = {
    "trades": "Trades",
    "market": "Market moves",
    "events": "Scheduled events",
    "data": "Restated data",
    "settings": "Settings",
}


def change_rows(book: Book) -> pd.DataFrame:
    """changes.csv, with each figure's `heading`."""
    rows = book.rows("changes")
    return rows.assign(heading=rows["figure"].replace(FIGURE_HEADINGS))


def change_columns(money: Money) -> dict[str, Column]:
    columns = {"heading": Column("Figure")}
    columns |= {"before": money.column("Before"), "after": money.column("After")}
    return columns | {name: money.column(label, "Due to") for name, label in CAUSES.items()}


def changes_table(book: Book) -> Table:
    """A cause that moved nothing has no column."""
    rows = change_rows(book)
    idle = [name for name in CAUSES if name in rows and not rows[name].any()]
    caption = "Why the figures moved since the previous run"
    return table_of(caption, rows.drop(columns=idle), change_columns(book.money))

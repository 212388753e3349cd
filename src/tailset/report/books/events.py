"""The scheduled events that affect a book in the next ten trading days."""

import pandas as pd

from tailset.report.books.book import Book, Money
from tailset.report.table import Column, Table, table_of

_MOST_NAMED = 5
_TIMES = {"before": "before the open", "after": "after the close"}


def event_rows(book: Book) -> pd.DataFrame:
    """coming_events.csv, with words for an event that concerns all assets and for its time."""
    rows = book.marked_rows("coming_events")
    if rows.empty:
        return rows
    texts = rows[["asset", "kind", "time"]].astype(object)
    return rows.assign(
        asset=texts["asset"].fillna("All assets"),
        kind=texts["kind"].fillna("event"),
        time=texts["time"].map(_TIMES),
    )


def events_sentence(book: Book) -> str:
    """Which holdings have an event, and what that adds to the ES; empty without a calendar."""
    if not book.results.has_table("coming_events"):
        return ""
    rows = event_rows(book)
    if rows.empty:
        return "The calendar has no event for these holdings in the next ten trading days."
    weightiest = rows.nlargest(_MOST_NAMED, "added_es_sum10").sort_values("date", kind="stable")
    named = ", ".join(f"{row.asset} ({row.kind}, {row.date})" for row in weightiest.itertuples())
    if len(rows) > len(weightiest):
        named += f" and {len(rows) - len(weightiest):,} more"
    one_day = book.money.amount(rows["added_es_day1"].sum())
    ten_days = book.money.amount(rows["added_es_sum10"].sum())
    if "sum10" in book.results.study.targets:
        effect = f"They add {one_day} to the one-day ES and {ten_days} to the ten-day ES."
    else:
        effect = (
            f"They add {one_day} to the one-day ES, and would add about {ten_days} over ten days."
        )
    return (
        f"Events that affect the next ten trading days: {named}. {effect} The reported figures "
        "include this."
    )


def event_columns(money: Money) -> dict[str, Column]:
    return {
        "asset": Column("Asset"),
        "kind": Column("Event"),
        "date": Column("Date"),
        "time": Column("Time"),
        "exposure": money.column("Exposure"),
        "multiplier": Column("Multiplier", 1),
        "added_es_day1": money.column("One-day ES", "Adds to"),
        "added_es_sum10": money.column("Ten-day ES", "Adds to"),
    }


def events_table(book: Book) -> Table:
    note = (
        "Multiplier: the expected size of the asset's move on that day, as a multiple of a normal "
        "day's. An event can add less to the ten-day ES than to the one-day ES, because it is "
        "only one day in ten."
    )
    rows = event_rows(book).dropna(axis="columns", how="all")
    return table_of("Coming events", rows, event_columns(book.money), [note])

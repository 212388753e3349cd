"""What a book would lose in the stress scenarios, and on its worst past days."""

from typing import NamedTuple

import pandas as pd

from tailset.report.books.book import Book
from tailset.report.table import Column, Table, table_of
from tailset.report.wording import percent


class ScenarioBar(NamedTuple):
    """A row of the chart. `left` and `width` place the bar, as shares of the chart's width."""

    name: str
    remark: str
    profit: str
    percent: str
    is_loss: bool
    leaves_out: bool
    left: float
    width: float


def scenario_rows(book: Book) -> pd.DataFrame:
    """scenarios.csv, the worst first. Scenarios without a figure come last."""
    rows = book.rows("scenarios")
    return rows if rows.empty else rows.sort_values("profit", kind="stable")


def scenario_bars(book: Book) -> list[ScenarioBar]:
    rows = scenario_rows(book)
    if rows.empty:
        return []
    profits = rows["profit"].fillna(0)
    lowest = min(profits.min(), 0)
    span = max(profits.max(), 0) - lowest or 1
    losers = _largest_losers(book)
    return [
        ScenarioBar(
            name=row["scenario"],
            remark=_remark(row, losers.get(row["scenario"], "")),
            profit=book.money.signed(profit) if pd.notna(row["profit"]) else "unknown",
            percent=book.percent_text(row["profit"], signed=True),
            is_loss=profit < 0,
            leaves_out=row["unmoved"] > 0,
            left=(min(profit, 0) - lowest) / span,
            width=abs(profit) / span,
        )
        for (_, row), profit in zip(rows.iterrows(), profits, strict=True)
    ]


def _largest_losers(book: Book) -> dict[str, str]:
    """The position that loses most in each scenario."""
    rows = book.marked_rows("scenario_positions")
    if rows.empty:
        return {}
    worst = rows[rows["profit"] < 0].sort_values("profit", kind="stable")
    worst = worst.drop_duplicates("scenario")
    return dict(zip(worst["scenario"], worst["asset"], strict=True))


def _remark(row: pd.Series, loser: str) -> str:
    parts = []
    if pd.notna(row["start"]):
        parts.append(f"{row['start']} to {row['end']}")
    elif row["others"] == "still":
        parts.append(f"{row['shocks']}, all else unchanged")
    else:
        parts.append(row["shocks"])
    if loser:
        parts.append(f"worst position: {loser}")
    if row["estimated"] > 0:
        parts.append(f"{percent(row['estimated'])} estimated")
    if row["unmoved"] > 0:
        parts.append(f"{percent(row['unmoved'])} left out")
    return "; ".join(parts)


MOVE_COLUMNS = {
    "scenario": Column("Scenario"),
    "factor": Column("Risk factor"),
    "move": Column("Move", 2),
    "unit": Column("Unit"),
    "source": Column("Source"),
}


def shock_moves_table(book: Book) -> Table:
    """The move of each risk factor in the scenarios that are given as shocks."""
    rows = book.rows("scenario_moves")
    if len(rows):
        scenarios = book.rows("scenarios")
        rows = rows[rows["scenario"].isin(scenarios["scenario"][scenarios["kind"] == "shock"])]
        rows = rows[rows["source"] != "still"]
    return table_of("The market moves that the shocks imply", rows, MOVE_COLUMNS)


def worst_periods_table(book: Book, days: int) -> Table:
    """Today's book on the past spans of 1 or 10 `days` that would cost it most."""
    rows = book.marked_rows("risk_scenarios")
    rows = rows[rows["days"] == days]
    rows = rows.assign(percent=book.percent(rows["loss"]))
    columns = {
        "end": Column("Day" if days == 1 else "Ending on"),
        "loss": book.money.column("Loss"),
        "percent": Column("% of net value", 2),
        "asset": Column("Worst position"),
    }
    if not book.has_base:
        del columns["percent"]
    span = "days" if days == 1 else "ten-day periods"
    return table_of(f"The worst past {span} for today's book", rows, columns)

"""Basel's figures and rules for a book, each under a label that tells it from the model's own."""

import math

import pandas as pd

from tailset.report.books.book import Book, Money
from tailset.report.table import Column, Table, table_of
from tailset.scoring.traffic_light import WINDOW

RULE_COLUMNS = {"rule": Column("Rule"), "status": Column("Status"), "detail": Column("Evidence")}
_RULE_STATUSES = {"fail": "not met", "amber": "amber", "unknown": "too little data"}


def tested_var(book: Book) -> str:
    """The VaR whose exceptions Basel's rules count."""
    source = book.basel["backtest_var"]
    return "the 12-month historical VaR" if source == "historical" else f"the VaR of {source}"


def rules_sentence(book: Book) -> str:
    """How many of Basel's rules are met, and which are not."""
    rules = book.rows("basel_rules")
    parts = [f"{(rules['status'] == 'pass').sum()} of {len(rules)} met"]
    for status, words in _RULE_STATUSES.items():
        if names := list(rules["rule"][rules["status"] == status]):
            parts.append(f"{words}: {', '.join(names)}")
    sentence = f"Basel's rules: {'; '.join(parts)}."
    if book.basel["backtest_var"] != book.results.lead:
        sentence += f" They test {tested_var(book)}, not the model behind the one-day ES."
    return sentence


def rules_table(book: Book) -> Table:
    note = (
        f"An exception is a day on which the loss was beyond {tested_var(book)}, or on which the "
        "P&L or that VaR is missing."
    )
    if pd.notna(book.basel.get("exceptions_actual")):
        note += (
            f" The front office's actual P&L has {book.basel['exceptions_actual']:.0f} at 99% and "
            f"its hypothetical P&L {book.basel['exceptions_hypothetical']:.0f}; the larger counts."
        )
    return table_of("Basel's rules", book.rows("basel_rules"), RULE_COLUMNS, [note])


def figures_table(book: Book) -> Table:
    """Basel's latest figures and the paper's. It has no rows if the history is too short."""
    basel = book.basel
    if pd.isna(basel["imcc"]):
        return Table("", [], [])
    period = "no risk is held"
    if pd.notna(basel["stress_start"]):
        period = f"{basel['stress_start']} to {basel['stress_end']}"
    average_days = book.results.study.basel.average_days
    figures = {
        "current_es": ("Current ES", "Historical simulation of the latest year."),
        "stressed_es": ("Stressed ES", f"The same in the book's worst year: {period}."),
        "whole_book_stressed_es": (
            "Stressed ES, whole book",
            "That year's ES of all positions that have prices in it. The row above scales up the "
            "ES of those with a long history, as Basel asks.",
        ),
        "imcc": ("IMCC", "The stressed ES with only part of the offset between risk classes."),
        "charge": (
            "Capital charge",
            f"The larger of IMCC and {basel['multiplier']:.2f} times its {average_days}-day mean. "
            f"The multiplier follows the traffic light, which is {basel['zone']}.",
        ),
        "es_bcbs": (
            "ES_BCBS",
            f"The paper's figure, not Basel capital ({basel['selector']}, "
            f"{basel['es_bcbs_target']}). It forecasts from today's volatility, and gives the "
            "whole book horizons of up to 120 days.",
        ),
    }
    if math.isclose(basel["whole_book_stressed_es"], basel["stressed_es"]):
        del figures["whole_book_stressed_es"]
    rows = [
        (label, basel[name], book.percent(basel[name]), meaning)
        for name, (label, meaning) in figures.items()
        if pd.notna(basel[name])
    ]
    columns = [Column("Figure"), book.money.column("Amount"), Column("% of net value", 2)]
    notes = []
    if basel["backtest_days"] < WINDOW:
        notes.append(
            f"The backtest has under {WINDOW} days, so the zone, multiplier and charge are lower "
            "bounds."
        )
    return Table("", [*columns, Column("What it is")], rows, notes)


def contribution_columns(money: Money) -> dict[str, Column]:
    """Of basel_positions.csv."""
    return {
        "stressed_es": money.column("Stressed ES", "Part of Basel's"),
        "current_es": money.column("Current ES", "Part of Basel's"),
        "imcc": money.column("IMCC", "Part of Basel's"),
        "liquidity_horizon": Column("Horizon, days", 0),
        "risk_class": Column("Class"),
        "status": Column("Status"),
    }


def contributions_table(book: Book) -> Table:
    rows = book.marked_rows("basel_positions")
    columns = {"asset": Column("Position"), **contribution_columns(book.money)}
    note = (
        "The parts add up to the book's figures, and a hedge's are negative. The reduced set "
        "holds the positions with enough history to search for the stress period."
    )
    return table_of("Each position's part of Basel's figures", rows, columns, [note])

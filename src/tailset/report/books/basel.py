"""Basel's figures and rules for a book, each under a label that tells it from the model's own."""

import math

import pandas as pd

from tailset.report.books.book import Book, Money
from tailset.report.table import Column, Table, table_of
from tailset.report.wording import SPANS
from tailset.scoring.traffic_light import WINDOW

RULE_COLUMNS = {"rule": Column("Rule"), "status": Column("Status"), "detail": Column("Evidence")}
_RULE_STATUSES = {"fail": "Not met", "amber": "Amber", "unknown": "Too little data"}
_RULE_NAMES = {
    "traffic-light": "traffic light",
    "desk-limit-99": "desk limit at 99%",
    "desk-limit-97.5": "desk limit at 97.5%",
    "reduced-set": "reduced set",
    "stress-history": "stress history",
    "pla-spearman": "P&L attribution (Spearman)",
    "pla-ks": "P&L attribution (KS)",
}


def tested_var(book: Book) -> str:
    """The VaR whose exceptions Basel's rules count."""
    source = book.basel["backtest_var"]
    return "the 12-month historical VaR" if source == "historical" else f"the VaR of {source}"


def rules_sentence(book: Book) -> str:
    """How many of Basel's rules are met, and which are not."""
    rules = _rule_rows(book)
    sentences = [f"Basel's rules: {(rules['status'] == 'pass').sum()} of {len(rules)} met."]
    for status, words in _RULE_STATUSES.items():
        if names := list(rules["rule"][rules["status"] == status]):
            sentences.append(f"{words}: {', '.join(names)}.")
    if book.basel["backtest_var"] != book.results.lead:
        sentences.append(
            f"Basel's backtest uses {tested_var(book)}, not the model behind the one-day ES, so "
            "the two counts of breaches can differ."
        )
    return " ".join(sentences)


def _rule_rows(book: Book) -> pd.DataFrame:
    """basel_rules.csv, with each rule's name in words."""
    return book.rows("basel_rules").replace({"rule": _RULE_NAMES})


def rules_table(book: Book) -> Table:
    note = (
        "An exception is Basel's word for a breach: a day on which the loss was larger than "
        f"{tested_var(book)}, or on which the P&L or that VaR is missing."
    )
    if pd.notna(book.basel.get("exceptions_actual")):
        note += (
            f" At 99%, the front office's actual P&L has {book.basel['exceptions_actual']:.0f} "
            "exceptions and its hypothetical P&L has "
            f"{book.basel['exceptions_hypothetical']:.0f}. The larger number counts."
        )
    return table_of("Basel's rules", _rule_rows(book), RULE_COLUMNS, [note])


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
        "stressed_es": (
            "Stressed ES",
            f"Historical simulation of the book's worst year: {period}.",
        ),
        "whole_book_stressed_es": (
            "Stressed ES, whole book",
            "For comparison: the ES of all positions that have prices in that year. Basel's "
            "figure above uses only the positions with a long history, and scales their ES up.",
        ),
        "imcc": (
            "IMCC",
            "The base of the capital charge: the stressed ES, with only part of the "
            "diversification between risk classes.",
        ),
        "charge": (
            "Capital charge",
            f"The larger of IMCC and {basel['multiplier']:.2f} times its {average_days}-day mean. "
            f"The multiplier depends on Basel's traffic light, which is {basel['zone']}.",
        ),
        "es_bcbs": (
            "ES_BCBS",
            "The figure of Bauer and Kazak's paper, not Basel capital. It takes the "
            f"{SPANS[basel['es_bcbs_target']]} ES of the model mix '{basel['selector']}' in "
            "today's market, and scales it to horizons of up to 120 days.",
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
            f"The backtest has under {WINDOW} days, so exceptions may be missing. The traffic "
            "light, the multiplier and the charge may be too favourable."
        )
    return Table("", [*columns, Column("What it is")], rows, notes)


def contribution_columns(money: Money) -> dict[str, Column]:
    """Of basel_positions.csv."""
    return {
        "stressed_es": money.column("Stressed ES", "Contribution"),
        "current_es": money.column("Current ES", "Contribution"),
        "imcc": money.column("IMCC", "Contribution"),
        "liquidity_horizon": Column("Horizon, days", 0),
        "risk_class": Column("Class"),
        "status": Column("Status"),
    }


def contributions_table(book: Book) -> Table:
    rows = book.marked_rows("basel_positions")
    columns = {"asset": Column("Position"), **contribution_columns(book.money)}
    note = (
        "The parts add up to the book's figures. A hedge has a negative part. The reduced set is "
        "the positions whose history is long enough to search for the stress period."
    )
    return table_of("Each position's part of Basel's figures", rows, columns, [note])

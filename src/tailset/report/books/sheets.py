"""The tables that have all books one below the other, for LaTeX and Excel."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from tailset.report.books import basel, changes, events, positions
from tailset.report.books.backtest import TEST_COLUMNS, Backtest
from tailset.report.books.book import Book, Money, indefinite_note_of, money_decimals
from tailset.report.books.limits import limit_rows
from tailset.report.books.scenarios import MOVE_COLUMNS, scenario_rows
from tailset.report.results import ResultFiles
from tailset.report.table import Column, Table, table_of
from tailset.report.wording import NOT_CAPITAL, confidence, joined


def risk_table(results: ResultFiles) -> Table:
    rows = results.table("risk")
    latest = rows[rows["selector"] == results.lead].groupby(["portfolio", "target"]).tail(1)
    money = _money(results)
    columns = {
        "origin": Column("Day"),
        "target": Column("Target"),
        "currency": Column("Currency"),
        "var": money.column("VaR"),
        "es": money.column("ES"),
    }
    caption = (
        f"{confidence(results.study.level)} VaR and ES as losses in money, selector {results.lead}"
    )
    return _table(
        results, caption, latest, columns, [indefinite_note_of(results, results.portfolios)]
    )


def basel_table(results: ResultFiles) -> Table:
    money = _money(results)
    columns = {
        "origin": Column("Day"),
        "current_es": money.column("Current ES"),
        "stressed_es": money.column("Stressed ES"),
        "imcc": money.column("IMCC"),
        "multiplier": Column("Multiplier", 2),
        "charge": money.column("Charge"),
        "es_bcbs": money.column("ES_BCBS"),
    }
    latest = results.table("basel").groupby("portfolio", sort=False).tail(1)
    notes = [
        "Basel's ES is at 97.5% over ten days. The figures follow one interpretation of MAR32 and "
        "MAR33, and claim no compliance.",
        NOT_CAPITAL,
        indefinite_note_of(results, results.portfolios),
    ]
    caption = "Basel's stressed ES and charge, in each portfolio's currency"
    return _table(results, caption, latest, columns, notes)


class BookSheets:
    """The workbook's further sheets for a study with books."""

    def __init__(self, results: ResultFiles, backtests: Sequence[Backtest]) -> None:
        self._results = results
        self._backtests = backtests
        self._money = _money(results)
        self._in_money = _day_and_currency([backtest.book for backtest in backtests])
        self._es = f"one-day {confidence(results.study.level)} ES"

    def tables(self) -> dict[str, Table]:
        """By the sheets' names. A sheet that would have no rows is left out."""
        tables = {
            "limits": self._limits(),
            "positions": self._positions(),
            "contributions": self._contributions(),
            "groups": self._groups(),
            "scenarios": self._scenarios(),
            "scenario_positions": self._scenario_positions(),
            "scenario_groups": self._scenario_groups(),
            "scenario_moves": self._scenario_moves(),
            "events": self._events(),
            "changes": self._changes(),
            "backtests": self._tests(),
            "basel_contributions": self._basel_contributions(),
            "basel_rules": self._basel_rules(),
        }
        return {name: table for name, table in tables.items() if table.rows}

    def _table(
        self,
        caption: str,
        rows_of: Callable[[Book], pd.DataFrame],
        columns: Mapping[str, Column],
        notes: Sequence[str] = (),
    ) -> Table:
        rows = pd.concat(rows_of(backtest.book) for backtest in self._backtests)
        all_notes = [self._in_money, *notes, *self._results.data_notes]
        return _table(self._results, caption, rows, columns, all_notes)

    def _limits(self) -> Table:
        columns = {
            "figure": Column("Figure"),
            "grouping": Column("Grouping"),
            "group": Column("Group"),
            "value": self._money.column("Value"),
            "max": self._money.column("Limit"),
            "used": Column("Used, %", 1),
            "status": Column("Status"),
            "label": Column("The figure in words"),
        }
        return self._table("Limits, and how much of each is used", limit_rows, columns)

    def _positions(self) -> Table:
        columns = {"origin": Column("Day"), **positions.position_columns(self._money)}
        notes = positions.sensitivity_notes(list(self._results.table("risk_positions")))
        return self._table("Positions on the latest day", positions.position_rows, columns, notes)

    def _contributions(self) -> Table:
        columns = {
            "asset": Column("Position"),
            "es": self._money.column("Part of ES"),
            "es_share": Column(positions.SHARE_OF_ES, 1),
        }
        notes = ["The parts add up to the book's ES. A hedge has a negative part."]
        caption = f"Each position's part of the {self._es}"
        return self._table(caption, positions.position_rows, columns, notes)

    def _groups(self) -> Table:
        columns = {"grouping": Column("Grouping"), "group": Column("Group")}
        columns |= positions.group_columns(self._money)
        notes = ["'ES alone' is the ES of a group without the rest of the book."]
        caption = f"Each group's part of the {self._es}"
        return self._table(caption, positions.group_rows, columns, notes)

    def _scenarios(self) -> Table:
        columns = {
            "scenario": Column("Scenario"),
            "start": Column("From"),
            "end": Column("To"),
            "shocks": Column("Shocks"),
            "profit": self._money.column("P&L"),
            "percent": Column("% of net value", 2),
            "estimated": Column("Share estimated", 2),
            "unmoved": Column("Share unmoved", 2),
        }
        estimated = (
            "The last two columns are shares of the gross exposure: where the move is estimated, "
            "and where it is unknown and left out."
        )
        caption = "The P&L of today's book in each scenario"
        return self._table(caption, scenario_rows, columns, [estimated])

    def _scenario_positions(self) -> Table:
        columns = {
            "scenario": Column("Scenario"),
            "asset": Column("Position"),
            "profit": self._money.column("P&L"),
        }
        caption = "Each position's P&L in each scenario"
        return self._table(caption, lambda book: book.marked_rows("scenario_positions"), columns)

    def _scenario_groups(self) -> Table:
        columns = {
            "scenario": Column("Scenario"),
            "grouping": Column("Grouping"),
            "group": Column("Group"),
            "profit": self._money.column("P&L"),
        }
        caption = "Each group's P&L in each scenario"
        return self._table(caption, lambda book: book.rows("scenario_groups"), columns)

    def _scenario_moves(self) -> Table:
        caption = "The move of each risk factor in each scenario"
        return self._table(caption, lambda book: book.rows("scenario_moves"), MOVE_COLUMNS)

    def _events(self) -> Table:
        caption = "Events that affect the next ten trading days, and what each adds to the ES"
        return self._table(caption, events.event_rows, events.event_columns(self._money))

    def _changes(self) -> Table:
        caption = "Why the figures moved since the previous run"
        return self._table(caption, changes.change_rows, changes.change_columns(self._money))

    def _tests(self) -> Table:
        rows = {backtest.book: backtest.test_rows() for backtest in self._backtests}
        notes = [f"{each.book.label}: {each.history}. {each.verdict}" for each in self._backtests]
        notes.append("The p-values below are not corrected for multiple testing.")
        caption = f"Backtests of the books' VaR and ES, selector {self._results.lead}"
        return self._table(
            caption, lambda book: rows[book].assign(portfolio=book.name), TEST_COLUMNS, notes
        )

    def _basel_contributions(self) -> Table:
        columns = {"asset": Column("Position"), **basel.contribution_columns(self._money)}
        caption = "Each position's part of Basel's figures"
        return self._table(caption, lambda book: book.marked_rows("basel_positions"), columns)

    def _basel_rules(self) -> Table:
        caption = "Basel's rules on the latest day"
        return self._table(caption, lambda book: book.rows("basel_rules"), basel.RULE_COLUMNS)


def _day_and_currency(books: Sequence[Book]) -> str:
    """A sheet may be printed or copied alone, so each says what its figures refer to."""
    days = sorted({book.today["origin"] for book in books})
    currencies = {book.money.currency for book in books}
    currency = "each portfolio's currency"
    if len(currencies) == 1 and all(currencies):
        currency = currencies.pop()
    return f"As of {joined(days)}. Amounts are in {currency}."


def _money(results: ResultFiles) -> Money:
    """With enough decimals for the smallest book."""
    sizes = results.table("basel").groupby("portfolio")["gross_value"].max()
    return Money(money_decimals(sizes.min()))


def _table(
    results: ResultFiles,
    caption: str,
    rows: pd.DataFrame,
    columns: Mapping[str, Column],
    notes: Sequence[str],
) -> Table:
    """With the portfolio's name in the first column, marked if it is stale."""
    if "portfolio" in rows:
        rows = rows.assign(portfolio=rows["portfolio"].map(results.marked))
    all_notes = [note for note in (*notes, results.stale_note(results.portfolios)) if note]
    return table_of(caption, rows, {"portfolio": Column("Portfolio"), **columns}, all_notes)

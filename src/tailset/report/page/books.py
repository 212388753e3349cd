"""What the page shows of each book."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from tailset.report import wording
from tailset.report.answers.answer import Overview
from tailset.report.answers.portfolio import book_overview
from tailset.report.books import basel, events, positions, validation
from tailset.report.books.backtest import Backtest
from tailset.report.books.book import Book
from tailset.report.books.changes import changes_table
from tailset.report.books.limits import LimitUse, limit_uses, limits_sentence
from tailset.report.books.scenarios import (
    ScenarioBar,
    scenario_bars,
    shock_moves_table,
    worst_periods_table,
)
from tailset.report.page.render import day_numbers, listed
from tailset.report.table import Table

#: A chart as assets/charts.js takes it.
Chart = dict[str, Any]

_MOST_POSITIONS = 15
_GREY = "#97a3b2"


@dataclass(frozen=True)
class BookView:
    """The parts of assets/book.html and assets/validation.html, in their order there."""

    book: Book
    backtest: Backtest
    overview: Overview
    limits: list[LimitUse]
    limits_sentence: str
    scenarios: list[ScenarioBar]
    shock_moves: Table
    worst_periods: list[Table]
    events_sentence: str
    events: Table
    groups: list[Table]
    largest_positions: Table
    all_positions: Table
    changes: Table
    backtest_chart: Chart
    basel_sentence: str
    basel_tables: list[Table]
    basel_chart: Chart
    basel_contributions: Table
    models: Table
    assumptions: list[str]
    risks_left_out: list[str]


def book_view(backtest: Backtest) -> BookView:
    book = backtest.book
    limits = limit_uses(book)
    return BookView(
        book=book,
        backtest=backtest,
        overview=book_overview(backtest),
        limits=limits,
        limits_sentence=limits_sentence(limits),
        scenarios=scenario_bars(book),
        shock_moves=shock_moves_table(book),
        worst_periods=[worst_periods_table(book, days) for days in (1, 10)],
        events_sentence=events.events_sentence(book),
        events=events.events_table(book),
        groups=positions.group_tables(book),
        largest_positions=positions.positions_table(book, _MOST_POSITIONS),
        all_positions=positions.positions_table(book),
        changes=changes_table(book),
        backtest_chart=_backtest_chart(book),
        basel_sentence=basel.rules_sentence(book),
        basel_tables=[basel.figures_table(book), basel.rules_table(book)],
        basel_chart=_basel_chart(book),
        basel_contributions=basel.contributions_table(book),
        models=validation.models_table(book),
        assumptions=list(validation.assumptions(book)),
        risks_left_out=list(validation.risks_left_out(book)),
    )


def _backtest_chart(book: Book) -> Chart:
    days = book.daily
    breaches = days["pnl"].where(days["pnl"] < -days["var"])
    lines = [
        {"name": "Next day's P&L", "y": days["pnl"], "colour": _GREY, "dots": True, "width": 2.5},
        {"name": f"{book.confidence} VaR", "y": -days["var"], "colour": wording.BLUE},
        {"name": f"{book.confidence} ES", "y": -days["es"], "colour": wording.BLACK, "dash": 2},
        {"name": "Breach", "y": breaches, "colour": wording.RED, "dots": True},
    ]
    chart = _money_chart(book, "Each day's forecast, and what happened", days["origin"], lines)
    pro_forma = days["origin"][days["pro_forma"].astype(bool)]
    if len(pro_forma):
        span = day_numbers([pro_forma.min(), pro_forma.max()])
        chart["bands"] = [{"name": "Pro forma", "x": span, "colour": _GREY}]
    return chart


def _basel_chart(book: Book) -> Chart:
    days = book.rows("basel")
    lines = [
        {"name": "Charge", "y": days["charge"], "colour": wording.BLACK},
        {"name": "Stressed ES", "y": days["stressed_es"], "colour": wording.BLUE, "dash": 1},
        {"name": "Current ES", "y": days["current_es"], "colour": wording.GREEN, "dash": 2},
        {"name": "ES_BCBS (the paper's)", "y": days["es_bcbs"], "colour": wording.RED, "dash": 3},
    ]
    return _money_chart(book, "Basel's figures and the paper's", days["origin"], lines)


def _money_chart(book: Book, title: str, origins: pd.Series, lines: list[dict[str, Any]]) -> Chart:
    money = book.money
    return {
        "title": title,
        "dates": True,
        "x": day_numbers(origins.tolist()),
        "yLabel": money.currency or "Portfolio's currency",
        "zero": True,
        "decimals": money.decimals,
        "lines": [line | {"y": listed(line["y"], money.decimals)} for line in lines],
    }

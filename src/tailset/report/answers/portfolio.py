"""The answers for one portfolio, in money and in percent of its net value."""

from collections.abc import Iterator

import pandas as pd

from tailset.report.answers.answer import CHANGE, LOSS, MODEL, Answer, Fact, Overview
from tailset.report.books.backtest import Backtest
from tailset.report.books.book import Book, indefinite_note_of
from tailset.report.books.changes import CAUSES
from tailset.report.books.scenarios import scenario_rows
from tailset.report.wording import FIGURE_HEADINGS, FIGURES, p_value_text, percent, some
from tailset.scoring.traffic_light import WINDOW

_HEADLINES = {
    "fail": "Fail",
    "untested": "Untested",
    "amber": "Pass, but amber",
    "short": "Pass so far",
    "pro-forma": "Pass, pro forma",
    "pass": "Pass",
}


def book_overview(backtest: Backtest) -> Overview:
    book = backtest.book
    return Overview(_title(book), _loss(book), _model(backtest), _change(book))


def _title(book: Book) -> str:
    title = f"{book.label} on {book.today['origin']}"
    if pd.notna(book.today["holdings_date"]):
        title += f" (holdings of {book.today['holdings_date']})"
    net, gross = book.money.amount(book.net_value), book.money.number(book.gross_value)
    return f"{title}: net value {net}, gross value {gross}"


def _loss(book: Book) -> Answer:
    es = book.today["es"]
    meaning = (
        f"One-day {book.confidence} Expected Shortfall (ES): the average loss on the worst "
        f"{100 * book.results.study.level:g}% of days."
    )
    facts = [
        Fact(label, book.money.number(amount), book.percent_text(amount))
        for label, amount in _other_losses(book).items()
    ]
    aside = f"{book.percent_text(es)} of net value" if book.has_base else ""
    return Answer(LOSS, book.money.amount(es), meaning, facts, list(_caveats(book)), aside=aside)


def _other_losses(book: Book) -> dict[str, float]:
    """Each figure that stands beside the one-day ES, by its label."""
    losses = {f"One-day {book.confidence} VaR": book.today["var"]}
    for relative in book.rows("risk_relative").itertuples():
        losses[f"One-day {book.confidence} ES relative to {relative.benchmark}"] = (
            relative.relative_es
        )
    latest = book.forecasts[book.forecasts["origin"] == book.today["origin"]]
    for es in latest["es"][latest["target"] == "sum10"]:
        losses[f"Ten-day {book.confidence} ES, today's market"] = es
    losses["Basel's stressed ES (ten-day, 97.5%)"] = book.basel["stressed_es"]
    scenarios = scenario_rows(book)
    if len(scenarios) and scenarios["profit"].iloc[0] < 0:
        worst = scenarios.iloc[0]
        label = f"Worst scenario, {worst['scenario']}"
        if worst["estimated"] > 0:
            label += f" ({percent(worst['estimated'])} of the exposure estimated)"
        losses[label] = -worst["profit"]
    if book.results.study.basel.headline:
        is_lower_bound = book.basel["backtest_days"] < WINDOW
        label = "Basel's capital charge, at least" if is_lower_bound else "Basel's capital charge"
        losses[label] = book.basel["charge"]
    return {label: amount for label, amount in losses.items() if pd.notna(amount)}


def _caveats(book: Book) -> Iterator[str]:
    """Why the figures may not be those of today's whole book."""
    results = book.results
    if book.today["origin"] < results.last_origin:
        yield f"This portfolio has no forecast for {results.last_origin}: these figures are older."
    if stale := results.stale_assets_of(book.name):
        yield f"Stale: this portfolio depends on {some(stale)}, whose prices end early."
    if len(book.left_out):
        yield (
            f"Left out, because they have no current prices: {some(list(book.left_out.index))}, "
            f"with a gross exposure of {book.money.amount(book.left_out.sum())}."
        )
    elif not book.rows("risk_positions")["exposure"].any():
        yield "The portfolio holds no market risk."
    if pd.isna(book.basel["stressed_es"]):
        yield "No position has enough history for Basel's stressed ES."
    if not book.has_base:
        yield "The net value is negative or near zero, so no percentages of it are given."


def _model(backtest: Backtest) -> Answer:
    book = backtest.book
    meaning = "Backtests of the one-day VaR and ES, corrected for multiple testing"
    if backtest.verdict.tests:
        meaning += f": {p_value_text(backtest.verdict.p_value)}. Below 0.05 is a fail"
    facts = []
    if backtest.days:
        expected = f"{backtest.days * book.results.study.level:.1f} expected"
        label = f"{book.confidence} VaR breaches, all days"
        facts.append(Fact(label, str(backtest.breaches), expected))
    if light := backtest.light:
        facts.append(
            Fact(f"99% VaR breaches, last {light.days} days", str(light.breaches), light.zone)
        )
    remarks = [*backtest.faults(), *backtest.limits()]
    if invalid := indefinite_note_of(book.results, [book.name]):
        remarks.append(invalid)
    status = backtest.status
    return Answer(
        MODEL, _HEADLINES[status], f"{meaning}.", facts, remarks, status, backtest.history
    )


def _change(book: Book) -> Answer:
    money = book.money
    changes = book.rows("changes").set_index("figure")
    if changes.empty:
        facts = [
            Fact(f"One-day ES on {row.origin}", money.number(row.es))
            for row in book.daily.iloc[-2:-1].itertuples()
        ]
        meaning = "There is no earlier run of this portfolio to compare with."
        return Answer(CHANGE, "First run", meaning, facts)
    # The one-day ES, unless the run before is of a version that had none in money.
    es = changes.iloc[0]
    move = es["after"] - es["before"]
    meaning = (
        f"The change in the {FIGURES[es.name]} since the previous run. The ES was "
        f"{money.number(es['before'])} on {es['before_origin']}."
    )
    remarks = [*_basel_moves(book, changes), *changes["note"].dropna().unique()]
    aside = f"{book.percent_text(move, signed=True)} of net value" if book.has_base else ""
    headline = money.amount(move, signed=True)
    return Answer(CHANGE, headline, meaning, _causes(book, es), remarks, aside=aside)


def _causes(book: Book, change: pd.Series) -> list[Fact]:
    """The parts of a row of changes.csv that are not zero."""
    return [
        Fact(label, book.money.signed(change[cause]))
        for cause, label in CAUSES.items()
        if abs(change.get(cause, 0)) > 0
    ]


def _basel_moves(book: Book, changes: pd.DataFrame) -> Iterator[str]:
    figures = ["stressed_es", "charge"] if book.results.study.basel.headline else ["stressed_es"]
    for figure in changes.index.intersection(figures):
        change = changes.loc[figure]
        move = change["after"] - change["before"]
        if pd.isna(move):
            continue
        amount = book.money.signed(move) if move else "unchanged"
        sentence = f"{FIGURE_HEADINGS[figure]}: {amount}"
        causes = _causes(book, change)
        if len(causes) == 1:
            sentence += f", from {causes[0].label.lower()}"
        elif causes:
            sentence += f" ({', '.join(f'{fact.label.lower()} {fact.value}' for fact in causes)})"
        yield f"{sentence}."

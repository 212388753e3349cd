"""What the terminal prints at the end of a run."""

from collections.abc import Iterator
from dataclasses import replace

from tailset.report.answers.answer import table_lines, wrapped
from tailset.report.answers.portfolio import book_overview
from tailset.report.answers.series import Standing
from tailset.report.books.backtest import Backtest
from tailset.report.books.basel import rules_sentence
from tailset.report.books.book import Book
from tailset.report.books.events import events_sentence
from tailset.report.books.limits import limit_uses, limits_sentence
from tailset.report.books.positions import position_rows
from tailset.report.books.scenarios import worst_periods_table
from tailset.report.cautions import cautions
from tailset.report.findings import FindingGroup
from tailset.report.table import Column, Table
from tailset.report.wording import NOT_CAPITAL
from tailset.scoring.traffic_light import WINDOW

_MOST_SERIES = 12
_MOST_BOOKS = 2
_MOST_NAMED = 3
_MOST_WARNINGS = 5


def printout(
    standing: Standing, backtests: list[Backtest], groups: list[FindingGroup]
) -> dict[str, list[str]]:
    """The lines of each part. The command may put another answer in place of `change`.

    A book's answers hold its changes already, so with books `change` and `news` are empty.
    """
    caution_lines = list(_cautions(standing, groups))
    if backtests:
        answers = list(_books(backtests))
        return {"answers": answers, "change": [], "news": [], "cautions": caution_lines}
    overview = standing.overview()
    return {
        "answers": [
            *wrapped(overview.title, indent=""),
            *overview.loss.lines(),
            *_series_lines(standing),
            *overview.model.lines(),
        ],
        "change": list(replace(overview.change, remarks=()).lines()),
        "news": [line for text in overview.change.remarks for line in wrapped(text)],
        "cautions": caution_lines,
    }


def _books(backtests: list[Backtest]) -> Iterator[str]:
    """The first books in full, and a line for each of the others."""
    for place, backtest in enumerate(backtests[:_MOST_BOOKS]):
        if place > 0:
            yield ""
        yield from _book(backtest)
    if others := backtests[_MOST_BOOKS:]:
        yield ""
        yield from table_lines(books_table(others, "Other portfolios"))


def books_table(backtests: list[Backtest], heading: str) -> Table:
    """The three answers of each book in one row."""
    rows = []
    for backtest in backtests:
        book, overview = backtest.book, book_overview(backtest)
        rows.append(
            (
                book.label,
                overview.loss.headline,
                book.percent(book.today["es"]),
                overview.model.headline,
                overview.change.headline,
                limits_sentence(limit_uses(book)).removesuffix("."),
            )
        )
    columns = [Column(heading), Column("One-day ES"), Column("% of net value", 2)]
    columns += [Column("Model"), Column("Change in ES"), Column("Limits")]
    return Table("", columns, rows)


def _book(backtest: Backtest) -> Iterator[str]:
    book, overview = backtest.book, book_overview(backtest)
    yield from wrapped(overview.title, indent="")
    yield from overview.loss.lines()
    for sentence in _sources_of_risk(book):
        yield from wrapped(sentence)
    yield from overview.model.lines()
    yield from overview.change.lines()
    yield ""
    uses = limit_uses(book)
    yield from wrapped(limits_sentence(uses), indent="")
    for use in uses:
        if use.status in ("breached", "near"):
            yield from wrapped(f"{use.status.capitalize()}: {use}.")
    yield from wrapped(events_sentence(book), indent="")
    yield from wrapped(rules_sentence(book), indent="")


def _sources_of_risk(book: Book) -> Iterator[str]:
    largest = position_rows(book).query("es > 0").head(_MOST_NAMED)
    if len(largest):
        parts = [f"{row.asset} {book.money.number(row.es)}" for row in largest.itertuples()]
        yield f"Largest parts of the one-day ES: {'; '.join(parts)}"
    if worst := worst_periods_table(book, days=1).texts[:_MOST_NAMED]:
        days = [f"{day} ({loss})" for day, loss, *_ in worst]
        yield f"Losses of today's book on its worst past days: {'; '.join(days)}"


def _series_lines(standing: Standing) -> Iterator[str]:
    """A nightly run has the latest figures; any other has their means as well."""
    results = standing.results
    shown = standing.figures
    note = f"Losses as log returns, in percent. {NOT_CAPITAL}"
    if len(shown) > _MOST_SERIES:
        shown = shown[shown["recent"]].nlargest(_MOST_SERIES - 2, "es")
        note = f"The {len(shown)} highest. {note}"
    numbers = {"es": "ES", "es_bcbs": "ES_BCBS"}
    if not results.study.as_of:
        numbers |= {"mean_es": "Mean ES", "mean_es_bcbs": "Mean ES_BCBS"}
    columns = [Column("Series"), *(Column(heading, 2) for heading in numbers.values())]
    columns += [Column("Backtests"), Column("")]
    rows = [
        (
            results.marked(name),
            *(row[column] for column in numbers),
            standing.verdicts[name].status,
            _caveats(standing, name, row["origin"]),
        )
        for name, row in shown.iterrows()
    ]
    yield from table_lines(Table("", columns, rows))
    yield from wrapped(note)


def _caveats(standing: Standing, series: str, origin: str) -> str:
    caveats = []
    days = standing.lights["days"].get(series, WINDOW)
    if days < WINDOW:
        caveats.append(f"tested on {days:.0f} days")
    if origin != standing.results.last_origin:
        caveats.append(f"ends {origin}")
    return ", ".join(caveats)


def _cautions(standing: Standing, groups: list[FindingGroup]) -> Iterator[str]:
    found = cautions(standing.results, groups, _MOST_WARNINGS)
    for text in (*standing.results.data_notes, found.coverage):
        yield from wrapped(text, indent="")
    if found.leading:
        yield "Warnings that affect today's figures:"
    for group in found.leading:
        yield from wrapped(f"- {group.text}")
    if found.others:
        yield from wrapped(f"{found.others} See the report, or tables/findings.csv.", indent="")

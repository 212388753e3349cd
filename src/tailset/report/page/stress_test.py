"""A stress test's page. With books it is about them; without, about the series."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from tailset.report import wording
from tailset.report.answers.series import Standing
from tailset.report.books.backtest import Backtest
from tailset.report.cautions import cautions
from tailset.report.finding_kinds import NOTE
from tailset.report.findings import FindingGroup
from tailset.report.histories import Histories
from tailset.report.page import summaries
from tailset.report.page.books import Chart, book_view
from tailset.report.page.details import series_data, shared_data
from tailset.report.page.render import day_numbers, listed, render
from tailset.report.printout import books_table
from tailset.report.replication import Replication
from tailset.report.stress import StressChart, index_note, severity_table, stress_charts
from tailset.report.table import Table
from tailset.scoring.traffic_light import WINDOW

_MOST_LEADING_WARNINGS = 3


def stress_test_page(
    standing: Standing,
    backtests: list[Backtest],
    groups: list[FindingGroup],
    tables: Mapping[str, Table],
    histories: Histories,
) -> Iterator[str]:
    """The page in pieces. `backtests` has an entry for each book."""
    results = standing.results
    origins = results.table("stress_severity")["origin"]
    charts = stress_charts(results).get(origins.max(), [])
    coverage = tables["coverage"]
    not_in_full = [
        (asset, status, *more) for asset, status, *more in coverage.rows if status != "full"
    ]
    template = "with_books.html" if backtests else "without_books.html"
    leading: dict[str, Any]
    if backtests:
        leading = {"views": [book_view(backtest) for backtest in backtests]}
        leading["books_table"] = books_table(backtests, "Portfolio")
    else:
        leading = {"overview": standing.overview()}
    return render(
        template,
        ["charts.js", "tables.js", "printing.js", "series.js", "detail.js"],
        results,
        **leading,
        tables=tables,
        first_origin=origins.min(),
        standing=standing,
        lights={row.Index: row for row in standing.lights.itertuples()},
        coverage=replace(coverage, rows=not_in_full),
        cautions=cautions(results, groups, _MOST_LEADING_WARNINGS),
        severity=severity_table(results),
        stress_charts=[_stress_chart(chart) for chart in charts],
        index_note=index_note(charts),
        warnings=[group for group in groups if group.rank != NOTE],
        notes=[group for group in groups if group.rank == NOTE],
        selection_verdicts=list(summaries.verdicts(results)),
        comparison=summaries.comparison_table(results),
        replication=Replication(results),
        settings=summaries.settings_table(results),
        sources=summaries.sources_table(results),
        shared=shared_data(results),
        packed=series_data(results, histories),
        window=WINDOW,
    )


def _stress_chart(chart: StressChart) -> Chart:
    bands = []
    if chart.period:
        bands.append({"x": day_numbers(chart.period), "colour": chart.colour, "opacity": 0.4})
    return {
        "title": chart.title,
        "height": 150,
        "dates": True,
        "legend": False,
        "x": day_numbers(chart.dates),
        "yLabel": "Index (st. dev.)",
        "bands": bands,
        "lines": [{"name": "Index", "y": listed(chart.index, 2), "colour": wording.BLACK}],
    }

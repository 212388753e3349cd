"""report.html, the tables as LaTeX and Excel, and the figures and printout of summary.json."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from tailset.report.answers.series import Standing
from tailset.report.books.backtest import Backtest
from tailset.report.books.book import Book, unused_by_books
from tailset.report.books.sheets import BookSheets
from tailset.report.findings import finding_groups
from tailset.report.histories import read_histories
from tailset.report.latex import latex_document, latex_table
from tailset.report.page.stress_test import stress_test_page
from tailset.report.results import ResultFiles
from tailset.report.summary import run_summary
from tailset.report.table import Table
from tailset.report.tables import risk_factors, stress_test_tables
from tailset.report.workbook import workbook
from tailset.runner.job import Job
from tailset.storage.files import atomic, write_bytes, write_csv, write_json, write_text


def run(job: Job) -> None:
    results = ResultFiles(job.study, job.layout, job.inputs.get("results"))
    paths = {path.name: path for path in job.outputs["files"]}
    if job.study.simulation:
        _report_simulation(results, paths)
    else:
        _report_stress_test(results, paths, job.output("summary"))


def _report_simulation(results: ResultFiles, paths: Mapping[str, Path]) -> None:
    # Only this study needs the statistical code, which is slow to import.
    from tailset.report.page.simulation import simulation_page
    from tailset.report.simulation import rejection_tables

    _write_tables(results, paths, rejection_tables(results), {})
    _write_page(paths["report.html"], simulation_page(results))


def _report_stress_test(results: ResultFiles, paths: Mapping[str, Path], summary: Path) -> None:
    tables = stress_test_tables(results)
    histories = read_histories(results)
    standing = Standing(results, histories)
    backtests = [Backtest(Book(results, name)) for name in results.portfolios]
    groups = finding_groups(
        results.table("findings"), results.last_origin, unused_by_books(results)
    )

    write_json(summary, run_summary(standing, backtests, groups))
    write_csv(paths["descriptives.csv"], results.descriptives)
    write_csv(paths["risk_factors.csv"], risk_factors(results))
    book_sheets = BookSheets(results, backtests).tables() if backtests else {}
    _write_tables(results, paths, tables, book_sheets)
    page = stress_test_page(standing, backtests, groups, tables, histories)
    _write_page(paths["report.html"], page)


def _write_tables(
    results: ResultFiles,
    paths: Mapping[str, Path],
    tables: dict[str, Table],
    further_sheets: dict[str, Table],
) -> None:
    """`tables` go to LaTeX and Excel, and `further_sheets` only to Excel."""
    for name, table in tables.items():
        write_text(paths[f"{name}.tex"], latex_table(name, table))
    write_text(paths["tables.tex"], latex_document(results.title, tables))
    sheets = tables | further_sheets
    write_bytes(paths["tables.xlsx"], workbook(results.title, sheets, results.data_notes))


def _write_page(path: Path, pieces: Iterable[str]) -> None:
    with atomic(path) as partial, partial.open("wb") as file:
        file.writelines(piece.encode() for piece in pieces)

"""report.html, the tables as LaTeX and Excel, and the figures and printout of summary.json."""

from tailset.report.answers.portfolio import PortfolioAnswers
from tailset.report.answers.series import Standing
from tailset.report.findings import finding_groups
from tailset.report.histories import read_histories
from tailset.report.latex import latex_document, latex_table
from tailset.report.page.stress_test import stress_test_page
from tailset.report.results import ResultFiles
from tailset.report.summary import run_summary
from tailset.report.tables import risk_factors, stress_test_tables
from tailset.report.workbook import workbook
from tailset.runner.job import Job
from tailset.storage.files import atomic, write_bytes, write_csv, write_json, write_text


def run(job: Job) -> None:
    results = ResultFiles(job.study, job.layout)
    paths = {path.name: path for path in job.outputs["files"]}
    if job.study.simulation:
        # Only this study needs the statistical code, which is slow to import.
        from tailset.report.page.simulation import simulation_page
        from tailset.report.simulation import rejection_tables

        tables, page = rejection_tables(results), simulation_page(results)
    else:
        tables, histories = stress_test_tables(results), read_histories(results)
        standing, groups = Standing(results, histories), finding_groups(results.table("findings"))
        overviews = [PortfolioAnswers(standing, name).overview() for name in results.portfolios]
        overviews = overviews or [standing.overview()]
        page = stress_test_page(standing, overviews, groups, tables, histories)
        write_json(job.output("summary"), run_summary(standing, overviews, groups))
        write_csv(paths["descriptives.csv"], results.descriptives)
        write_csv(paths["risk_factors.csv"], risk_factors(results))
    for name, table in tables.items():
        write_text(paths[f"{name}.tex"], latex_table(name, table))
    write_text(paths["tables.tex"], latex_document(results.title, tables))
    write_bytes(paths["tables.xlsx"], workbook(results.title, tables, results.data_notes))
    with atomic(paths["report.html"]) as partial, partial.open("wb") as file:
        file.writelines(piece.encode() for piece in page)

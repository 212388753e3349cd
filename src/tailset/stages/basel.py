"""Basel's stressed ES, backtest and charge for each portfolio, beside the paper's ES_BCBS."""

import pandas as pd

from tailset.analysis.books.basel import Desk
from tailset.analysis.books.basel_findings import desk_findings
from tailset.analysis.books.basel_rules import rules_table
from tailset.core.findings import Finding
from tailset.runner.job import Job
from tailset.stages.portfolios import book_of, read_books
from tailset.storage.grid_files import read_grid


def run(job: Job) -> None:
    study, books, files = job.study, read_books(job), job.series_inputs("combined")
    findings: list[Finding] = []
    tables = []
    for portfolio in study.portfolios:
        combined = read_grid(files[portfolio.name], ("var", "es", "var99", "realised"))
        book, pnl = book_of(job, books, portfolio), books.profits(portfolio.name)
        desk = Desk(study, book, books.last, combined, pnl, job.reuse(portfolio.name))
        rules = rules_table(desk.table, study.basel, bool(portfolio.pnl))
        tables.append({"basel": desk.table, "positions": desk.positions(), "rules": rules})
        findings += desk_findings(desk)
    for name in tables[0]:
        job.write(name, pd.concat(each[name] for each in tables))
    job.record(findings)

"""Each portfolio's VaR, ES and profit in money, and where its latest ES comes from."""

import pandas as pd

from tailset.analysis.books.coming_events import coming_events
from tailset.analysis.books.risk import latest_tables, risk_table
from tailset.analysis.combination import weight_columns
from tailset.runner.job import Job
from tailset.stages.portfolios import book_of, read_books
from tailset.storage.grid_files import GridFile


def run(job: Job) -> None:
    books, tables = read_books(job), []
    for portfolio in job.study.portfolios:
        combined = _file(job, "combined", portfolio.name).read(["var", "es", "realised"])
        forecasts = _file(job, "forecasts", portfolio.name).read(["es"])
        sets_file = _file(job, "sets", portfolio.name)
        sets = sets_file.read(weight_columns(sets_file.footer.schema.names))
        book = book_of(job, books, portfolio)
        risk = risk_table(book, books.last, combined, job.reuse(portfolio.name))
        latest = latest_tables(job.study, book, risk, sets["day1"], forecasts["day1"])
        if "coming_events" in job.outputs:
            latest["coming_events"] = coming_events(books, book, risk)
        tables.append({"risk": risk, **latest})
    for name in tables[0]:
        job.write(name, pd.concat(each[name] for each in tables))


def _file(job: Job, folder: str, name: str) -> GridFile:
    return GridFile(job.series_inputs(folder)[name])

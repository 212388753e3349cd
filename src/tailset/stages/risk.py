"""Each portfolio's VaR, ES and profit in money, and where its latest ES comes from."""

import pandas as pd

from tailset.analysis.books.risk import latest_tables, risk_table
from tailset.analysis.combination import weight_columns
from tailset.runner.job import Job
from tailset.stages.portfolios import read_books
from tailset.storage.grid_files import read_grid


def run(job: Job) -> None:
    books, tables = read_books(job), []
    for portfolio in job.study.portfolios:
        combined, sets, forecasts = (
            read_grid(job.series_inputs(name)[portfolio.name], columns)
            for name, columns in (
                ("combined", ["var", "es", "realised"]),
                ("sets", weight_columns(job.study)),
                ("forecasts", ["es"]),
            )
        )
        book = books.book(portfolio)
        risk = risk_table(book, books.last, combined, job.reuse(portfolio.name))
        latest = latest_tables(job.study, book, risk, sets["day1"], forecasts["day1"])
        tables.append({"risk": risk, **latest})
    for name in tables[0]:
        job.write(name, pd.concat(each[name] for each in tables))

"""Each portfolio's hypothetical returns, and what was noticed in putting its book together."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from tailset.analysis.books.inputs import BOOK_INPUTS, Books, portfolio_returns
from tailset.core.monthly import with_suffix
from tailset.runner.job import Job
from tailset.storage.wide_tables import read_long, read_wide
from tailset.study.portfolios import Portfolio
from tailset.valuation.book import DatedBook


def read_books(job: Job) -> Books:
    """For a rule whose inputs have the names of the prepared tables."""
    names = (name for name in BOOK_INPUTS if name in job.inputs)
    readers: dict[str, Callable[[Path], pd.DataFrame]]
    readers = dict.fromkeys(("returns", "ranges", "closing_times"), read_wide)
    readers["holdings"] = read_long
    tables = {name: readers.get(name, pd.read_parquet)(job.input(name)) for name in names}
    return Books(job.study, tables)


def book_of(job: Job, books: Books, portfolio: Portfolio) -> DatedBook:
    """Each job keeps its own copy of the daily values, since jobs run side by side."""
    return books.book(portfolio, with_suffix(job.reuse(portfolio.name), job.name))


def run(job: Job) -> None:
    table, findings = portfolio_returns(read_books(job), job.reuse)
    job.write("returns", table)
    job.record(findings)

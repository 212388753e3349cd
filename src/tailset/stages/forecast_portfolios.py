"""From each portfolio's book to each model's forecasts and fits."""

from tailset.analysis.books.forecasts import forecast_book
from tailset.core.findings import Finding
from tailset.models.options import STATUSES
from tailset.runner.job import Job
from tailset.stages.portfolios import book_of, read_books
from tailset.storage.grid_files import write_grid


def run(job: Job) -> None:
    books = read_books(job)
    portfolios = {portfolio.name: portfolio for portfolio in job.study.portfolios}

    def one(name: str) -> list[Finding]:
        book = book_of(job, books, portfolios[name])
        new = forecast_book(books, book, books.last, job.study.targets, job.reuse(name))
        write_grid(job.series_output("forecasts", name), new.forecasts, {"status": STATUSES})
        if new.fits:
            write_grid(job.series_output("fits", name), {"": new.fits}, {"status": STATUSES})
        return new.findings

    job.record(finding for findings in job.each(one, job.batch) for finding in findings)

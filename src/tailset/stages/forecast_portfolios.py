"""From each portfolio's book to each model's forecasts and fits."""

from tailset.analysis.book_forecasts import forecast_book
from tailset.findings import Finding
from tailset.grid_files import write_grid
from tailset.models.options import STATUSES
from tailset.runner.job import Job
from tailset.stages.portfolios import read_books


def run(job: Job) -> None:
    books = read_books(job)
    portfolios = {portfolio.name: portfolio for portfolio in job.study.portfolios}

    def one(name: str) -> list[Finding]:
        book = books.book(portfolios[name])
        new = forecast_book(books, book, books.last, job.study.targets, job.reuse(name))
        write_grid(job.series_output("forecasts", name), new.forecasts, {"status": STATUSES})
        if new.fits:
            write_grid(job.series_output("fits", name), {"": new.fits}, {"status": STATUSES})
        return new.findings

    job.record(finding for findings in job.each(one, job.batch) for finding in findings)

"""Read and check the portfolios' holdings, exchange rates and front-office profits."""

from tailset.analysis.books.inputs import last_row
from tailset.holdings.files import read_book_files
from tailset.runner.job import Job
from tailset.storage.files import read_json, write_json


def run(job: Job) -> None:
    calendar, sources = job.calendar(), job.optional_input("price_sources")
    entries = read_json(sources) if sources else []
    files = read_book_files(
        job.study,
        calendar[last_row(job.study, calendar)],
        job.optional_input("price_downloads"),
        job.optional_input("rate_downloads"),
        {entry["name"]: entry["currency"] for entry in entries if "currency" in entry},
    )
    for name, table in files.tables.items():
        job.write(name, table)
    write_json(job.output("sources"), files.provenance.entries)
    job.record(files.findings)

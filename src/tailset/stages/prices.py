"""Read the prices, as checked percent log returns, and find the study's trading days."""

import pandas as pd

from tailset.market.prices import read_prices
from tailset.runner.job import Job
from tailset.storage.files import seal, write_json, write_parquet
from tailset.storage.wide_tables import read_wide


def run(job: Job) -> None:
    # Downloads keep their own record of earlier returns.
    downloads, record = job.optional_input("downloads"), job.layout.stored_returns
    stored = read_wide(record) if record.is_file() and not downloads else pd.DataFrame()
    prepared = read_prices(job.study, downloads, stored)
    table = prepared.returns
    job.write("returns", table)
    job.write("faults", prepared.faults)
    job.write("ranges", prepared.ranges)
    job.write("closing_times", prepared.closing_times)
    job.write("price_gaps", prepared.price_gaps)
    job.write("calendar", prepared.calendar)
    write_json(job.output("sources"), prepared.provenance.entries)
    job.record(prepared.findings)
    # Last, so that a run that is killed before its findings are on disk finds them again.
    if not downloads:
        # A run for an earlier `as_of` keeps the returns that a later one has stored.
        later = stored[stored.index > table.index[-1]] if len(stored) else table.iloc[:0]
        write_parquet(record, pd.concat([table, later.reindex(columns=table.columns)]))
        seal(record)

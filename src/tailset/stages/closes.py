"""Keep the price levels that futures, options and `changes: difference` need."""

import pandas as pd

from tailset.market.closes import read_closes
from tailset.runner.job import Job


def run(job: Job) -> None:
    holdings = pd.read_parquet(job.input("holdings"))
    underlyings = set(holdings["underlying"].unique()) if "underlying" in holdings else set()
    table, findings = read_closes(job.study, underlyings, job.optional_input("downloads"))
    job.write("closes", table)
    job.record(findings)

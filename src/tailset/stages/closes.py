"""Keep the price levels that futures, options and `changes: difference` need."""

import pandas as pd
import pyarrow.parquet as pq

from tailset.market.closes import read_closes
from tailset.runner.job import Job


def run(job: Job) -> None:
    holdings, underlyings = job.input("holdings"), set()
    if "underlying" in pq.read_schema(holdings).names:
        underlyings = set(pd.read_parquet(holdings, columns=["underlying"])["underlying"].unique())
    table, findings = read_closes(job.study, underlyings, job.optional_input("downloads"))
    job.write("closes", table)
    job.record(findings)

"""Account for every asset, and stop before the long work if none can be forecast."""

import pandas as pd

from tailset.analysis.coverage import coverage_findings, coverage_table
from tailset.analysis.relevance import days_used
from tailset.runner.job import Job


def run(job: Job) -> None:
    returns, faults_path = pd.read_parquet(job.input("returns")), job.optional_input("faults")
    faults = pd.read_parquet(faults_path) if faults_path else pd.DataFrame()
    table = coverage_table(job.study, returns, faults)
    job.write("coverage", table)
    job.write("days_used", days_used(job.study, returns))
    job.record(coverage_findings(table))

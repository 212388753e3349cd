"""From risk factors to a stress period per liquidity horizon, at every evaluation origin."""

import pandas as pd

from tailset.analysis.stress import find_stress
from tailset.runner.job import Job


def run(job: Job) -> None:
    factors, returns = pd.read_parquet(job.input("factors")), pd.read_parquet(job.input("returns"))
    found = find_stress(job.study, factors, returns, job.calendar(), job.reuse())
    job.write("periods", found.periods)
    job.write("severity", found.severity)
    job.write("stress_index", found.index)
    job.record(found.findings)

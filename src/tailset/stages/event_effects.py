"""From the calendar of events and all assets' returns to each asset's multipliers."""

import pandas as pd

from tailset.analysis.events import event_findings, multiplier_table, study_effects
from tailset.runner.job import Job
from tailset.storage.wide_tables import read_wide


def run(job: Job) -> None:
    returns, events = read_wide(job.input("returns")), pd.read_parquet(job.input("events"))
    effects = study_effects(job.study.assets, job.study.calendar, returns, events)
    job.write("multipliers", multiplier_table(effects))
    job.record(event_findings(effects))

"""Read and check the forecasts that users bring to the contest."""

import pandas as pd

from tailset.analysis.own_forecasts import accept_own_forecasts
from tailset.analysis.returns import Returns, split_series
from tailset.market.own_forecasts import read_own_forecasts
from tailset.market.provenance import Provenance
from tailset.runner.job import Job
from tailset.storage.files import write_json


def run(job: Job) -> None:
    table = pd.concat(map(read_own_forecasts, job.study.own_forecasts), ignore_index=True)
    series: dict[str, Returns] = {}
    for path in job.inputs["returns"]:
        series |= split_series(pd.read_parquet(path))
    accepted, findings = accept_own_forecasts(table, series, job.study)
    job.write("own_forecasts", accepted)
    provenance = Provenance()
    for path in job.study.own_forecasts:
        provenance.add_file(path.name, path)
    write_json(job.output("sources"), provenance.entries)
    job.record(findings)

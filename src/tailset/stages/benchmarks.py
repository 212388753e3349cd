"""Read and check the benchmarks that are files of weights."""

from pathlib import Path

import pandas as pd

from tailset.analysis.books.inputs import last_row
from tailset.core.findings import Finding
from tailset.holdings.benchmarks import read_weights
from tailset.market.provenance import Provenance
from tailset.runner.job import Job
from tailset.storage.files import write_json


def run(job: Job) -> None:
    study, calendar, provenance = job.study, job.calendar(), Provenance()
    names = {asset.key: asset.name for asset in study.assets}
    names |= {name: name for name in study.asset_names}
    tables = []
    findings: list[Finding] = []
    for portfolio in study.portfolios:
        if isinstance(path := portfolio.benchmark, Path):
            weights, notes = read_weights(
                portfolio, path, names, calendar[last_row(study, calendar)]
            )
            tables.append(weights.assign(portfolio=portfolio.name))
            provenance.add_file(f"{portfolio.name}: benchmark", path)
            findings += notes
    job.write("benchmarks", pd.concat(tables, ignore_index=True))
    write_json(job.output("sources"), provenance.entries)
    job.record(findings)

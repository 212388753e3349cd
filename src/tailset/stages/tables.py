"""Gather the batches' rows into the result tables."""

import pandas as pd

from tailset.files import read_csv, write_csv
from tailset.findings import Finding, findings_table
from tailset.stages.job import Job


def run(job: Job) -> None:
    layout = job.layout
    for name in ("es", "latest", "selection", "backtests", "comparison"):
        parts = [pd.read_parquet(path) for path in job.inputs if path.parent.name == name]
        table = pd.concat(parts, ignore_index=True)
        if "ES_BCBS" in table:
            order = {"selector": job.study.selector_names, "target": job.study.targets}
            table = table.sort_values(
                list(order),
                key=lambda column, order=order: column.map(order[column.name].index),
                kind="stable",
            )
        write_csv(layout.table(name), table)
    parts = [findings_table(_about_the_study(job))]
    parts += [read_csv(path) for path in job.inputs if path.parent.name == "findings"]
    findings = pd.concat(parts).sort_values("severity", ascending=False, kind="stable")
    write_csv(layout.table("findings"), findings)


def _about_the_study(job: Job) -> list[Finding]:
    if job.study.uses_sample:
        detail = "These results come from the bundled sample, whose factors are only illustrative."
    elif any(factor.source == "sample" for factor in job.study.factors):
        detail = "The stress periods rest on the bundled sample's factors, which are illustrative."
    else:
        return []
    return [Finding("warning", "study", "sample-data", detail)]

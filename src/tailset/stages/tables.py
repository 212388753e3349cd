"""Gather the batches' rows into the result tables."""

import pandas as pd

from tailset.analysis.relevance import noted_if_harmless
from tailset.core.findings import Finding, findings_table
from tailset.runner.job import Job
from tailset.storage.files import write_csv_in_parts


def run(job: Job) -> None:
    for name in job.outputs:
        # A batch in which no series is evaluated has no rows, and its columns have no type.
        parts = (part for part in map(pd.read_parquet, job.inputs[name]) if len(part))
        if name == "findings":
            findings = pd.concat([findings_table(_about_the_study(job)), *parts])
            job.write(name, _warnings_first(job, findings))
        elif name in ("es", "latest"):
            job.write(name, _by_selector(job, pd.concat(parts)))
        else:
            write_csv_in_parts(job.output(name), parts, pd.read_parquet(job.inputs[name][0]))


def _warnings_first(job: Job, findings: pd.DataFrame) -> pd.DataFrame:
    days_used = pd.read_parquet(job.input("days_used"))
    has_books = bool(job.study.portfolios)
    judged = noted_if_harmless(findings.drop_duplicates(ignore_index=True), days_used, has_books)
    return judged.sort_values("severity", ascending=False, kind="stable")


def _by_selector(job: Job, table: pd.DataFrame) -> pd.DataFrame:
    """`table` in the study's order of selectors and targets."""
    order: dict[str, list[str]] = {
        "selector": job.study.selector_names,
        "target": list(job.study.targets),
    }
    return table.sort_values(
        list(order), key=lambda column: column.map(order[column.name].index), kind="stable"
    )


def _about_the_study(job: Job) -> list[Finding]:
    if job.study.uses_sample:
        detail = "These results come from the bundled sample, whose factors are only illustrative."
    elif any(factor.source == "sample" for factor in job.study.factors):
        detail = "The stress periods rest on the bundled sample's factors, which are illustrative."
    else:
        return []
    return [Finding("warning", "study", "sample-data", detail)]

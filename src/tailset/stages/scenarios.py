"""Each portfolio's stress scenarios, risk by group, relative ES and limits, at its last origin."""

import pandas as pd

from tailset.analysis.scenarios.assessment import Assessment, Headline
from tailset.analysis.scenarios.limits import check_limits
from tailset.analysis.scenarios.past import Past
from tailset.core.findings import Finding
from tailset.runner.job import Job
from tailset.stages.portfolios import read_books
from tailset.storage.files import read_csv


def run(job: Job) -> None:
    books, benchmarks = read_books(job), job.optional_input("benchmarks")
    weights = pd.read_parquet(benchmarks) if benchmarks else pd.DataFrame()
    risk, basel = read_csv(job.input("risk")), read_csv(job.input("basel"))
    tables = []
    findings: list[Finding] = []
    for portfolio in job.study.portfolios:
        own_risk = risk[risk["portfolio"] == portfolio.name]
        own_basel = basel[basel["portfolio"] == portfolio.name]
        headline = Headline.of_tables(own_risk, own_basel, job.study.leading_selector)
        past = Past.at(books, portfolio, pd.Timestamp(own_basel["origin"].iloc[-1]))
        assessment = Assessment(past, portfolio, headline, weights)
        own_tables = assessment.tables()
        limits = check_limits(assessment)
        tables.append(own_tables | {"limits": limits.table})
        findings += [*assessment.findings(), *limits.findings]
    for name, first in tables[0].items():
        # A table without rows has no types, and would spoil those of the others.
        job.write(name, pd.concat([each[name] for each in tables if len(each[name])] or [first]))
    job.record(findings)

"""Read the risk factors."""

from tailset.market.factors import read_factors
from tailset.runner.job import Job
from tailset.storage.files import write_json


def run(job: Job) -> None:
    factors = read_factors(job.study.factors, job.study.cutoff, job.optional_input("downloads"))
    job.write("factors", factors.table)
    write_json(job.output("sources"), factors.provenance.entries)
    job.record(factors.findings)

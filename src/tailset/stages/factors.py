"""Read the risk factors."""

from tailset.market.factors import read_factors
from tailset.runner.job import Job
from tailset.storage.files import write_json


def run(job: Job) -> None:
    study, downloads = job.study, job.optional_input("downloads")
    table, provenance, findings = read_factors(study.factors, study.cutoff, downloads)
    job.write("factors", table)
    write_json(job.output("sources"), provenance.entries)
    job.record(findings)

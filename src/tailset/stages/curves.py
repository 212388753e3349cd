"""Read the interest rate curves."""

from tailset.market.curves import read_curves
from tailset.market.planning import last_day_needed
from tailset.runner.job import Job
from tailset.storage.files import write_json


def run(job: Job) -> None:
    study = job.study
    curves = read_curves(
        study.curves,
        study.cutoff,
        needed_until=last_day_needed(study, job.calendar()),
        stop_if_stale=study.on_stale == "stop",
        downloads=job.optional_input("downloads"),
    )
    job.write("curves", curves.table)
    write_json(job.output("sources"), curves.provenance.entries)
    job.record(curves.findings)

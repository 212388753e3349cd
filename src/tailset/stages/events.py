"""Read the calendar of scheduled events."""

from tailset.market.events import read_events
from tailset.market.planning import last_day_needed
from tailset.runner.job import Job
from tailset.storage.files import write_json


def run(job: Job) -> None:
    study = job.study
    assert study.events is not None, "the rule exists only for a study with events"
    last_day = last_day_needed(study, job.calendar())
    downloads = job.optional_input("downloads")
    events = read_events(study.events, study.assets, study.calendar, last_day, downloads)
    job.write("events", events.table)
    write_json(job.output("sources"), events.provenance.entries)
    job.record(events.findings)

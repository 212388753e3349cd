"""Refuse a scenario or a limit that cannot be computed, before a night is spent on forecasts."""

from tailset.analysis.scenarios.early_check import check_scenarios_and_limits
from tailset.runner.job import Job
from tailset.stages.portfolios import read_books
from tailset.storage.files import write_text


def run(job: Job) -> None:
    check_scenarios_and_limits(read_books(job))
    write_text(job.output("done"), "")

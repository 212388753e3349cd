"""Backtests of every model and combination, and whether selection paid off out of sample."""

from tailset.analysis.evaluation import Evaluated, evaluate, evaluation_tables
from tailset.core.months import Part
from tailset.models.options import QUANTITIES
from tailset.runner.job import Job
from tailset.storage.grid_files import GridFile, read_grid


def run(job: Job) -> None:
    forecasts, losses = job.series_inputs("forecasts"), job.series_inputs("losses")
    combined, columns = job.series_inputs("combined"), [*QUANTITIES, "realised"]
    if job.study.events:
        columns.append("multiplier")

    def one(name: str) -> Evaluated:
        file = GridFile(combined[name])
        evaluated = Part("evaluated", *file.origins[:1])
        models = GridFile(forecasts[name]).read(columns, evaluated)
        scores = read_grid(losses[name], ["fz0"])
        return evaluate(
            name, models, scores, file.read(QUANTITIES), job.study.level, job.study.seed
        )

    results = job.each(one, combined)
    for name, table in evaluation_tables(results).items():
        job.write(name, table)
    job.record(finding for result in results for finding in result.findings)

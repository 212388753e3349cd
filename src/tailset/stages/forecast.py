"""From returns to each model's forecasts and fits."""

from functools import cache

import pandas as pd

from tailset.analysis.origins import origins_of
from tailset.analysis.own_forecasts import own_grids
from tailset.analysis.returns import split_series
from tailset.analysis.stress import model_inputs
from tailset.analysis.subjects import Forecast, Subject, fit_findings, forecast_together
from tailset.core.findings import Finding
from tailset.core.months import Part, settled_and_recent
from tailset.models.options import STATUSES
from tailset.runner.job import Job
from tailset.runner.panel_files import read_panel_file
from tailset.stages.compile_models import warm_up
from tailset.storage.grid_files import read_grid, update_grid


def load_kernels() -> None:
    warm_up(with_paths=False)


def run(job: Job) -> None:
    study, subjects, codes = job.study, _subjects(job), {"status": STATUSES}
    parts = {name: settled_and_recent(subject.days) for name, subject in subjects.items()}
    # One series' few recent months would leave most of the kernels' lanes idle.
    recent = [subject.during(parts[name][1]) for name, subject in subjects.items()]
    latest = dict(zip(subjects, forecast_together(recent, study, job.reuse()), strict=True))

    def one(name: str) -> list[Finding]:
        subject, settled = subjects[name], parts[name][0]
        past = subject.during(settled)

        @cache
        def forecast(part: Part) -> Forecast:
            if part == settled:
                return forecast_together([past], study, job.reuse(name))[0]
            return latest[name]

        path, basis = job.series_output("forecasts", name), job.basis(past, study.fitted_models)
        cut = study.evaluation.start  # The backtests read nothing earlier.
        update_grid(path, subject.days, lambda part: forecast(part).forecasts, basis, codes, cut)
        if len(subject.rolling):
            days = subject.returns.dates[subject.rolling]
            update_grid(
                job.series_output("fits", name),
                days,
                lambda part: forecast(part).fits,
                basis,
                codes,
            )
        return fit_findings(name, subject, study, read_grid(path, ["status"]))

    job.record(each for findings in job.each(one, subjects) for each in findings)


def _subjects(job: Job) -> dict[str, Subject]:
    study, panel, subjects = job.study, job.series_inputs("panel"), {}
    series = split_series(pd.read_parquet(job.input("returns"), columns=list(job.batch)))
    own, factors = job.optional_input("own_forecasts"), job.optional_input("factors")
    supplied = pd.read_parquet(own, filters=[("asset", "in", job.batch)]) if own else None
    quoted = pd.read_parquet(factors) if factors else None
    for name, returns in series.items():
        # An asset too young to be evaluated still joins the pool, as it will have once it is older.
        if not len((origins := origins_of(returns, study)).forecast):
            continue
        others = {} if supplied is None else own_grids(supplied, name)
        if name in panel:
            for target, grid in read_panel_file(panel[name]).items():
                others.setdefault(target, []).append(grid)
        inputs = {} if quoted is None else model_inputs(study, quoted, returns.dates)
        subjects[name] = Subject(returns, origins.forecast, origins.rolling, others, inputs)
    return subjects

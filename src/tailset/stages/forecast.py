"""From returns to each model's forecasts and fits."""

import numpy as np
import pandas as pd

from tailset.analysis.events import multipliers_from
from tailset.analysis.forecasts import fit_findings, model_options
from tailset.analysis.origins import origins_of
from tailset.analysis.own_forecasts import own_grids
from tailset.analysis.returns import split_series
from tailset.analysis.stress import model_inputs
from tailset.analysis.subjects import Forecast, Subject, forecast_together
from tailset.core.findings import Finding
from tailset.core.grids import ByTarget, Grid
from tailset.core.months import Part, settled_and_recent
from tailset.models.options import STATUSES
from tailset.runner.job import Job
from tailset.runner.panel_files import read_panel_file
from tailset.stages.compile_models import warm_up
from tailset.storage.grid_files import GridFile, update_grid

_CODES = {"status": STATUSES}


def load_kernels() -> None:
    warm_up(with_paths=False)


def run(job: Job) -> None:
    subjects = _subjects(job)
    # One series' few recent months would leave most of the kernels' lanes idle.
    recent = [each.during(settled_and_recent(each.days)[1]) for each in subjects.values()]
    latest = dict(zip(subjects, forecast_together(recent, job.study, job.reuse()), strict=True))
    found = job.each(lambda name: _update(job, name, subjects[name], latest[name]), subjects)
    job.record(finding for findings in found for finding in findings)


def _update(job: Job, name: str, subject: Subject, latest: Forecast) -> list[Finding]:
    """Write a series' files, from its `latest` forecasts and, if they changed, its settled ones."""
    study, (settled, _) = job.study, settled_and_recent(subject.days)
    past, computed = subject.during(settled), dict[Part, Forecast]()

    def forecast(part: Part) -> Forecast:
        if part != settled:
            return latest
        if part not in computed:
            computed[part] = forecast_together([past], study, job.reuse(name))[0]
        return computed[part]

    path, basis = job.series_output("forecasts", name), job.basis(past, study.fitted_models)
    cut = study.evaluation.start  # The backtests read nothing earlier.
    update_grid(path, subject.days, lambda part: forecast(part).forecasts, basis, _CODES, cut)
    if not len(subject.rolling):
        return []
    fits_path, days = job.series_output("fits", name), subject.returns.dates[subject.rolling]
    update_grid(fits_path, days, lambda part: forecast(part).fits, basis, _CODES)
    # Only settled rows that were kept from an earlier run have to be read.
    earlier = computed[settled].forecasts if computed else GridFile(path).read(["status"], settled)
    statuses = _statuses(earlier, latest.forecasts)
    models, options = study.rolling_models, model_options(study)
    return fit_findings(name, subject.returns, subject.rolling, models, options, statuses)


def _statuses(earlier: ByTarget, later: ByTarget) -> ByTarget:
    statuses = {}
    for target, last in later.items():
        first = earlier[target]
        status = np.concatenate([first.values["status"], last.values["status"]])
        origins = np.append(first.origins, last.origins)
        statuses[target] = Grid(origins, last.labels, {"status": status})
    return statuses


def _subjects(job: Job) -> dict[str, Subject]:
    study, panel_files = job.study, job.series_inputs("panel")
    series = split_series(pd.read_parquet(job.input("returns"), columns=list(job.batch)))
    supplied = _rows_of_batch(job, "own_forecasts")
    scaled_days = _rows_of_batch(job, "multipliers")
    multipliers = {} if scaled_days is None else multipliers_from(scaled_days, series)
    factors_path = job.optional_input("factors")
    factors = pd.read_parquet(factors_path) if factors_path else None
    subjects = {}
    for name, returns in series.items():
        origins = origins_of(returns, study)
        # An asset too young to be evaluated still joins the pool, as it will have once it is older.
        if not len(origins.forecast):
            continue
        others = {} if supplied is None else own_grids(supplied, name)
        if name in panel_files:
            for target, grid in read_panel_file(panel_files[name]).items():
                others.setdefault(target, []).append(grid)
        inputs = {} if factors is None else model_inputs(study, factors, returns.dates)
        subjects[name] = Subject(
            returns, origins.forecast, origins.rolling, others, inputs, multipliers.get(name)
        )
    return subjects


def _rows_of_batch(job: Job, name: str) -> pd.DataFrame | None:
    """The rows of the batch's assets in an input; None if the rule has no such input."""
    path = job.optional_input(name)
    return pd.read_parquet(path, filters=[("asset", "in", job.batch)]) if path else None

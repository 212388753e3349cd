"""From losses and stress periods to every selector's sets."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.evaluated import evaluation_origins
from tailset.analysis.idle_prices import equal_shares, idle_findings
from tailset.analysis.returns import Returns, split_series
from tailset.analysis.selection import Contest
from tailset.core.findings import Finding
from tailset.core.grids import ByTarget
from tailset.core.months import Part, settled_and_recent
from tailset.runner.job import Job
from tailset.selection.flags import FLAGS
from tailset.stages.compile_selection import warm_up
from tailset.storage.digests import digest_of
from tailset.storage.files import read_csv
from tailset.storage.grid_files import GridFile, read_grid, update_grid


class _Terms(NamedTuple):
    """What all series' sets depend on: the contest, and the pooled selectors' choice."""

    contest: Contest
    pooled: ByTarget

    def known_in(self, part: Part) -> "_Terms":
        past = part.with_its_past()
        pooled = {target: grid.during(past) for target, grid in self.pooled.items()}
        return _Terms(self.contest.before(past.end), pooled)


class _Series(NamedTuple):
    """`forecasts` is read only if a model may lack some, and `returns` only for `market`."""

    losses: GridFile
    forecasts: GridFile | None
    returns: Returns | None


def load_kernels() -> None:
    warm_up()


def run(job: Job) -> None:
    study = job.study
    contest = Contest.of(study, read_csv(job.input("stress_periods")), job.calendar())
    pooled = (
        read_grid(job.input("pooled"), ("weight", "p_value", "flag")) if study.is_pooled else {}
    )
    terms = _Terms(contest, pooled)
    loss_files, forecast_files = job.series_inputs("losses"), job.series_inputs("forecasts")
    returns: dict[str, Returns] = {}
    if path := job.optional_input("returns"):
        returns = split_series(pd.read_parquet(path, columns=list(loss_files)))

    @cache
    def digest_of_terms(settled: Part) -> str:
        contest, pooled = terms.known_in(settled)
        names = study.selector_names, study.fitted_models
        return digest_of(contest.window, contest.periods, pooled, names)

    def one(name: str) -> list[Finding]:
        losses, forecasts = GridFile(loss_files[name]), None
        if any(contest.needs_availability(each.labels["model"]) for each in losses.shapes.values()):
            forecasts = GridFile(forecast_files[name])
        series = _Series(losses, forecasts, returns.get(name))
        origins = evaluation_origins(series.losses.origins, study)
        if not len(origins):
            return []
        settled, _ = settled_and_recent(origins)
        basis: list[object] = [series.losses.settled, digest_of_terms(settled)]
        if series.returns:
            basis.append(equal_shares(series.returns, origins[settled.rows(origins)]))
        update_grid(
            job.series_output("sets", name),
            origins,
            lambda part: _sets(job, name, series, terms.known_in(part), part),
            job.basis(*basis),
            {"flag": FLAGS},
        )
        return list(idle_findings(name, series.returns, origins)) if series.returns else []

    job.record(finding for findings in job.each(one, loss_files) for finding in findings)


def _sets(job: Job, name: str, series: _Series, terms: _Terms, part: Part) -> ByTarget:
    past, reuse, sets = part.with_its_past(), job.reuse(name, part), {}
    forecasts = series.forecasts.read(["es"], past) if series.forecasts else {}
    for target, losses in series.losses.read(["loss"], past).items():
        available = ~np.isnan(forecasts[target].values["es"]) if forecasts else None
        pooled = terms.pooled.get(target)
        sets[target] = terms.contest.sets(
            target, losses, pooled, reuse, available, part, series.returns
        )
    return sets

"""From losses and stress periods to every selector's sets."""

from functools import cache

import numpy as np

from tailset.analysis.evaluated import evaluation_origins
from tailset.analysis.selection import Contest
from tailset.core.grids import ByTarget
from tailset.core.months import Part, settled_and_recent
from tailset.runner.job import Job
from tailset.selection.flags import FLAGS
from tailset.stages.compile_selection import warm_up
from tailset.storage.digests import digest_of
from tailset.storage.files import read_csv
from tailset.storage.grid_files import GridFile, read_grid, update_grid


def load_kernels() -> None:
    warm_up()


def run(job: Job) -> None:
    study = job.study
    whole = Contest.of(study, read_csv(job.input("stress_periods")), job.calendar())
    loss_files, forecast_files = job.series_inputs("losses"), job.series_inputs("forecasts")
    pools = read_grid(job.input("pooled"), ("weight", "p_value", "flag")) if study.is_pooled else {}

    @cache
    def terms(past: Part) -> tuple[Contest, ByTarget, str]:
        contest = whole.before(past.end)
        pooled = {target: grid.during(past) for target, grid in pools.items()}
        known = contest.window, contest.periods, pooled, study.selector_names, study.fitted_models
        return contest, pooled, digest_of(known)

    def one(name: str) -> None:
        losses = GridFile(loss_files[name])
        origins = evaluation_origins(losses.origins, study)
        if not len(origins):
            return

        def sets(part: Part) -> ByTarget:
            past, available = part.with_its_past(), {}
            contest, pooled, _ = terms(past)
            if study.panel_models:
                forecasts = GridFile(forecast_files[name]).read(["es"], past)
                available = {key: ~np.isnan(grid.values["es"]) for key, grid in forecasts.items()}
            reuse = job.reuse(name, part)
            return {
                target: contest.sets(
                    target, grid, pooled.get(target), reuse, available.get(target), part
                )
                for target, grid in losses.read(["loss"], past).items()
            }

        path, (settled, _) = job.series_output("sets", name), settled_and_recent(origins)
        basis = job.basis(losses.settled, terms(settled.with_its_past())[2])
        update_grid(path, origins, sets, basis, {"flag": FLAGS})

    job.each(one, loss_files)

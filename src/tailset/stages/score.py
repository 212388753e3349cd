"""From forecasts to losses."""

from tailset.analysis.losses import score
from tailset.core.grids import ByTarget
from tailset.core.months import Part
from tailset.runner.job import Job
from tailset.storage.grid_files import GridFile, update_grid


def run(job: Job) -> None:
    files, study = job.series_inputs("forecasts"), job.study

    def one(name: str) -> None:
        forecasts = GridFile(files[name])

        def losses(part: Part) -> ByTarget:
            grids = forecasts.read(("realised", "var", "es"), part)
            return {target: score(grid, study.loss, study.level) for target, grid in grids.items()}

        path = job.series_output("losses", name)
        update_grid(path, forecasts.origins, losses, job.basis(forecasts.settled))

    job.each(one, files)

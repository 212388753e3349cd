"""One choice per state for all assets together, from their mean FZ0 losses."""

from tailset.analysis.selection import Contest
from tailset.core.grids import ByTarget
from tailset.runner.job import Job
from tailset.selection.flags import FLAGS
from tailset.storage.files import read_csv
from tailset.storage.grid_files import GridFile, write_grid


def run(job: Job) -> None:
    contest = Contest.of(job.study, read_csv(job.input("stress_periods")), job.calendar())
    files = [GridFile(path) for path in job.series_inputs("losses").values()]
    sets: ByTarget = {}
    for target in job.study.targets:
        shapes = [file.shapes[target] for file in files]
        losses = (file.read(["fz0"], only=target)[target] for file in files)
        sets[target] = contest.pooled_sets(target, shapes, losses, job.reuse())
    write_grid(job.output("pooled"), sets, {"flag": FLAGS})

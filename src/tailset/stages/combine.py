"""From sets to combined forecasts, and the batch's rows of the summary tables."""

from typing import NamedTuple

from tailset.analysis.combination import (
    Columns,
    combine,
    stacked_table,
    summary_rows,
    weight_columns,
)
from tailset.analysis.set_findings import set_findings
from tailset.core.findings import Finding
from tailset.core.grids import ByTarget
from tailset.core.months import Part
from tailset.models.options import QUANTITIES
from tailset.runner.job import Job
from tailset.selection.flags import FLAGS
from tailset.storage.grid_files import GridFile, read_grid, update_grid


class _Summary(NamedTuple):
    """A series' `rows` of each table, target by target."""

    rows: list[dict[str, Columns]]
    findings: list[Finding]


def run(job: Job) -> None:
    forecast_files, set_files = job.series_inputs("forecasts"), job.series_inputs("sets")

    def one(name: str) -> _Summary:
        forecasts, sets = GridFile(forecast_files[name]), GridFile(set_files[name])

        def combinations(part: Part) -> ByTarget:
            models = forecasts.read((*QUANTITIES, "realised"), part)
            chosen = sets.read(("flag", *weight_columns(sets.footer.schema.names)), part)
            return {target: combine(grid, models[target]) for target, grid in chosen.items()}

        path = job.series_output("combined", name)
        basis = job.basis(forecasts.settled, sets.settled)
        update_grid(path, sets.origins, combinations, basis, {"flag": FLAGS})
        combined = read_grid(path, ("es", "flag"))
        rows = [
            summary_rows(name, target, grid, combined[target])
            for target, grid in sets.read(["included"]).items()
        ]
        return _Summary(rows, list(set_findings(name, combined, job.study.stress.min_days)))

    results = job.each(one, set_files)
    for table in ("es", "latest", "selection"):
        job.write(table, stacked_table([rows[table] for each in results for rows in each.rows]))
    job.record(finding for each in results for finding in each.findings)

"""From all assets' returns to the panel models' forecasts and coefficients."""

import ctypes
from collections.abc import Callable
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from tailset.analysis.events import multipliers_from
from tailset.analysis.panel import each_forecast, origin_days, panel_origins
from tailset.analysis.panel_coefficients import coefficient_table
from tailset.analysis.panel_findings import panel_findings
from tailset.analysis.panel_inputs import PanelInputs, implied_volatility
from tailset.analysis.returns import split_series
from tailset.core.grids import ByTarget
from tailset.core.monthly import Arrays, MonthlyInputs, S
from tailset.models.options import Options
from tailset.runner.job import Job
from tailset.runner.panel_files import write_panel_file
from tailset.storage.wide_tables import read_wide


def read_panel_inputs(job: Job) -> PanelInputs:
    returns = read_wide(job.input("returns"))
    implied, multipliers = None, None
    if path := job.optional_input("factors"):
        implied = implied_volatility(job.study, pd.read_parquet(path))
    if path := job.optional_input("multipliers"):
        multipliers = multipliers_from(pd.read_parquet(path), split_series(returns))
    ranges, times = read_wide(job.input("ranges")), read_wide(job.input("closing_times"))
    return PanelInputs.of(returns, ranges, times, implied, multipliers, job.study.forecasting.mean)


def run(job: Job) -> None:
    def reuse(
        name: str, compute: Callable[[MonthlyInputs[S]], Arrays], inputs: MonthlyInputs[S]
    ) -> Arrays:
        # glibc would keep what the period before has freed, some 200 MB for 2,000 listings.
        libc = ctypes.CDLL(None)
        if hasattr(libc, "malloc_trim"):
            libc.malloc_trim(0)
        return job.reuse()(name, compute, inputs)

    # Arrow's own pool would keep the buffers of each file that it has read.
    pa.set_memory_pool(pa.system_memory_pool())
    study, inputs = job.study, read_panel_inputs(job)
    models = study.panel_models
    options, origins = Options(tuple(study.targets), study.level), panel_origins(inputs, study)
    table = coefficient_table(inputs, origin_days(inputs, origins), models, options, reuse)
    job.write("coefficients", table)
    statuses: dict[str, ByTarget] = {}
    for name, grids in each_forecast(inputs, origins, models, options, reuse):
        path = job.layout.indexed(job.output("panel"), name).with_suffix(".npz")
        write_panel_file(job.listed_output("panel", path, name), grids)
        statuses[name] = {
            target: replace(grid, values={"status": grid.values["status"]})
            for target, grid in grids.items()
        }
    job.record(panel_findings(inputs, statuses))

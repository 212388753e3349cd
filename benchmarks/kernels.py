"""The two hot stages beside arch, in one process on one core, on a finished run's own data."""

import time
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from arch.bootstrap import MCS

from benchmarks.likelihood import PAPER_FITS, likelihood_gaps
from tailset.analysis.evaluated import evaluation_origins
from tailset.analysis.origins import origins_of
from tailset.analysis.returns import split_series
from tailset.analysis.selection import Contest
from tailset.core.arrays import Days, as_days
from tailset.core.months import begins_month
from tailset.models.estimation import fit_filter
from tailset.models.windows import Windows
from tailset.selection.rolling import rolling_cmcs
from tailset.selection.sums import loss_sums
from tailset.storage.files import read_csv
from tailset.storage.grid_files import read_grid
from tailset.storage.layout import Layout
from tailset.study.schema import Study


@dataclass(frozen=True)
class Race:
    """CPU seconds for all `count` tasks. arch did `sampled` of them, and is scaled up."""

    count: int
    ours: float
    sampled: int
    arch: float


def study_days(layout: Layout) -> Days:
    return as_days(pd.read_parquet(layout.calendar)["date"])


def race_fits(study: Study, layout: Layout, windows_per_asset: int) -> tuple[Race, pd.Series]:
    """Also returns the gaps in log likelihood. The two take turns, so that both meet any noise."""
    count, seconds, samples = 0, 0.0, []
    series = split_series(pd.read_parquet(layout.returns))
    for seed, (name, (dates, returns)) in enumerate(series.items()):
        origins = origins_of(series[name], study).rolling
        chain_starts = np.flatnonzero(begins_month(dates[origins]))
        known = pd.DataFrame(returns, dates).iloc[: origins[-1] + 1]
        samples.append(likelihood_gaps(known, windows_per_asset, seed, max(origins[0], 1030)))
        started = time.process_time()
        windows = {size: Windows.ending_at(returns, origins, size) for size in (500, 1000)}
        for spec in PAPER_FITS:
            count += len(fit_filter(spec, windows[spec.window], chain_starts).loglik)
        seconds += time.process_time() - started
    sample = pd.concat(samples)
    return Race(count, seconds, len(sample), count * sample["arch_seconds"].mean()), sample["gap"]


def race_sets(study: Study, layout: Layout, origins_per_asset: int) -> Race:
    """The CMCS of every origin and state, with the same blocks and replications on both sides."""
    contest = Contest.of(study, read_csv(layout.table("stress_periods")), study_days(layout))
    rng = np.random.default_rng(0)
    count, seconds, theirs = 0, 0.0, []
    for asset in study.asset_names:
        for target, grid in read_grid(layout.per_asset("losses", asset), ["loss"]).items():
            schedule = contest.schedule(
                grid.origins, evaluation_origins(grid.origins, study), target
            )
            losses = grid.values["loss"][: schedule.ranges.max()]
            options = contest.options(target).mcs
            rolling_cmcs(loss_sums(losses), schedule.take(np.array([0])), options)
            started = time.process_time()
            count += rolling_cmcs(loss_sums(losses), schedule, options).flags.size
            seconds += time.process_time() - started
            for start, end in rng.choice(schedule.ranges, origins_per_asset).reshape(-1, 2):
                rows, started = losses[start:end], time.process_time()
                block = options.block_length(rows)
                with warnings.catch_warnings(action="ignore"):
                    MCS(
                        rows, 0.05, options.replications, block, "max", "circular", seed=0
                    ).compute()
                theirs.append(time.process_time() - started)
    return Race(count, seconds, len(theirs), count * float(np.mean(theirs)))

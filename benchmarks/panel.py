"""The panel's cost and memory on many listings: python -m benchmarks.panel CLOSES.parquet

The file has a `date` column and a column of closes per listing.
"""

import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

# Before numpy loads: every comparison is per core.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd

from benchmarks.runs import judge
from tailset.analysis.returns import split_series
from tailset.runner.job import Job
from tailset.stages import panel
from tailset.storage.layout import Layout
from tailset.study.loading import load_study

#: The 20 models are timed on this many listings, and scaled up by their number of origins.
SAMPLED = 10
LONGEST_WINDOW = 1000


def run_job(folder: Path, names: list[str], settings: dict[str, object]) -> tuple[float, float]:
    """The `panel` job's CPU seconds, and its process's peak memory in MB."""
    layout = Layout(folder)
    study = load_study(["sample"], {"assets": names, "evaluation": {"end": None}} | settings)
    inputs = {name: [getattr(layout, name)] for name in ("returns", "ranges", "closing_times")}
    outputs = {
        "panel": [layout.panel_index],
        "coefficients": [layout.table("panel_coefficients")],
        "findings": [layout.work("findings.csv")],
    }
    started = time.process_time()
    panel.run(Job("panel", study, layout, inputs, outputs))
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def job_cost(
    folder: Path, returns: pd.DataFrame, ranges: pd.DataFrame, **settings: object
) -> tuple[float, float]:
    layout = Layout(folder)
    layout.returns.parent.mkdir(parents=True, exist_ok=True)
    returns.to_parquet(layout.returns)
    ranges.to_parquet(layout.ranges)
    (returns * 0 + 21 * 60).to_parquet(layout.closing_times)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(run_job, folder, list(returns), settings).result()


def paper_models_cost(returns: pd.DataFrame) -> float:
    """CPU seconds for `day1` and `day10` at every origin at which all 20 have a full window."""
    from tailset.models.catalogue import PAPER_MODELS, parse_model
    from tailset.models.options import Options
    from tailset.models.rolling import rolling_forecasts

    models, options = [parse_model(name) for name in PAPER_MODELS], Options(("day1", "day10"))
    series = [one for one in split_series(returns).values() if len(one.dates) >= LONGEST_WINDOW]
    origins = [np.arange(LONGEST_WINDOW - 1, len(one.dates)) for one in series]
    sampled = np.random.default_rng(0).permutation(len(series))[:SAMPLED]
    first = sampled[0]
    rolling_forecasts(
        series[first].values, series[first].dates, origins[first][:1], models, options
    )
    started = time.process_time()
    for at in sampled:
        rolling_forecasts(series[at].values, series[at].dates, origins[at], models, options)
    share = sum(len(origins[at]) for at in sampled) / sum(map(len, origins))
    return (time.process_time() - started) / share


def main(path: Path) -> None:
    prices = pd.read_parquet(path).set_index("date").astype(float)
    prices.index = pd.DatetimeIndex(prices.index)
    returns = (100 * np.log(prices.where(prices > 0)).diff()).dropna(axis=1, how="all")
    with tempfile.TemporaryDirectory() as scratch:
        plain = {"ranges": pd.DataFrame(), "models": ["panel"], "recipe": None}
        cpu, memory = job_cost(Path(scratch, "plain"), returns.iloc[:-1], **plain)
        new_day = job_cost(Path(scratch, "plain"), returns, **plain)[0]
        # Only the size of these ranges' table matters here.
        ranges = 1 + returns.abs()
        everything = {"recipe": "market", "targets": ["day1", "day10", "sum10"]}
        most_cpu, most_memory = job_cost(Path(scratch, "most"), returns, ranges, **everything)
    others = paper_models_cost(returns)
    print(
        f"{returns.shape[1]} listings, day1 and day10: panel {cpu:.1f} CPU s, a new day "
        f"{new_day:.1f}; the 20 models {others:.0f}, scaled up from {SAMPLED} listings. "
        f"With panel-range and sum10: {most_cpu:.1f} CPU s."
    )
    judge("panel on the listings, share of the 20 models' CPU", cpu / others, "<=", 0.1)
    judge("panel on the listings, MB", memory, "<=", 1000)
    judge("Both panel models and three targets on the listings, MB", most_memory, "<=", 1000)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))

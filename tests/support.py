"""Small studies on the bundled sample, run as a user would run them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.market.planning import sample_file
from tailset.runner.job import Job
from tailset.storage.files import checksum, read_csv
from tailset.storage.layout import Layout

ROOT = Path(__file__).resolve().parents[1]
TAILSET = [sys.executable, "-m", "tailset"]


def sample_prices():
    return pd.read_csv(sample_file("prices"), index_col=0, parse_dates=True)


def sample_returns(asset):
    """Percent log returns, and their dates as datetime64[D]."""
    returns = 100 * np.log(sample_prices()[asset]).diff().dropna()
    return returns.to_numpy(copy=True), returns.index.to_numpy().astype("datetime64[D]")


def small_study(folder, assets=("BAC", "KO"), **settings):
    """Write price and factor files into `folder`, and return the settings of a study on them."""
    folder.mkdir(parents=True, exist_ok=True)
    prices = sample_prices().loc["2005-06-01":"2009-12-31"]
    prices[list(assets)].to_csv(folder / "prices.csv")
    factors = []
    for horizon, column in zip(LIQUIDITY_HORIZONS, ("GE", "JPM", "XOM", "PG", "WMT"), strict=True):
        prices[column].to_csv(folder / f"factor{horizon}.csv")
        measure = "level" if horizon == 10 else "volatility"
        factors.append(
            {
                "name": f"factor{horizon}",
                "liquidity_horizon": horizon,
                "path": f"factor{horizon}.csv",
                "measure": measure,
            }
        )
    return {
        "prices": {"source": "file", "path": "prices.csv"},
        "factors": factors,
        "testing_start": "2006-10-01",
        "evaluation": {"start": "2009-01-01"},
        "models": ["garch-t-250", "egarch-normal-250", "evt-250", "hs-250", "riskmetrics-250"],
        "selectors": ["cmcs", "dfc-bartlett"],
        "cmcs": {"replications": 100},
        **settings,
    }


def tailset(*arguments, cwd=None, env=None):
    command = [*TAILSET, *map(str, arguments)]
    environment = os.environ | (env or {})
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def try_study(settings, folder, *arguments, results="results", env=None):
    """Write folder/study.yaml and run it. Returns the finished process."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    return tailset("run", "study.yaml", "--results", results, *arguments, cwd=folder, env=env)


def run_study(settings, folder, *arguments, results="results", env=None):
    """As `try_study`, for a run that must succeed. Returns the layout of its results."""
    process = try_study(settings, folder, *arguments, results=results, env=env)
    assert process.returncode == 0, process.stderr
    return Layout(folder / results)


_TABLES_ONLY = """
from pathlib import Path
from tailset.storage.layout import Layout
from tailset.runner.launch import launch
from tailset.runner.plan import Plan, complete
from tailset.archive.lock import FolderLock
from tailset.study.loading import load_study

plan = Plan(complete(load_study(["study.yaml"]), "study"), Path({!r}).resolve())
launch(plan, FolderLock(Layout(plan.root)), cores=None, targets=["tables/es.csv"])
"""


def run_tables(settings, folder, results="results"):
    """As `run_study`, but quicker: without the report and the archive."""
    (folder / "study.yaml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    command = [sys.executable, "-c", _TABLES_ONLY.format(results)]
    process = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    return Layout(folder / results)


def run_stage(stage, study, layout, inputs, outputs, name="job", **job):
    """Run one stage's module in this process, on named paths. Returns its findings, if any."""
    record = layout.work("findings.csv")
    inputs, outputs = (
        {key: paths if isinstance(paths, list) else [paths] for key, paths in named.items()}
        for named in (inputs, outputs | {"findings": record})
    )
    stage.run(Job(name, study, layout, inputs, outputs, **job))
    return read_csv(record) if record.exists() else None


def numbers(layout):
    """The content of every per-asset file and table, but for the two that look back a run."""
    folders = ("forecasts", "fits", "losses", "sets", "combined")
    paths = [path for folder in folders for path in layout.root.glob(f"{folder}/*.parquet")]
    paths += set(layout.root.glob("tables/*.csv")) - set(map(layout.table, ("findings", "changes")))
    assert paths
    return {path.relative_to(layout.root).as_posix(): checksum(path) for path in paths}


def jobs_run(process):
    """The jobs that a run's log says were started."""
    assert process.returncode == 0, process.stderr
    return set(re.findall(r" (\w+): started", process.stderr))


def edit_csv(path, change):
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    change(table)
    table.to_csv(path)

"""Whole runs of the `tailset` command, timed from outside."""

import re
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from tailset.layout import Layout
from tailset.study.schema import Study

_FINISHED = re.compile(r" (\w+?)(?:_\d+)?: finished in ([\d.]+) s \(([\d.]+) CPU s, (\d+) MB\)")


@dataclass(frozen=True)
class Cost:
    """CPU seconds of all processes, wall seconds, and a row per stage from the jobs' own logs."""

    cpu: float
    wall: float
    stages: pd.DataFrame


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(*arguments: object) -> Cost:
    cpu, wall = children_cpu(), time.perf_counter()
    process = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if process.returncode:
        sys.exit(process.stderr)
    jobs = pd.DataFrame(_FINISHED.findall(process.stderr), columns=["stage", "wall", "cpu", "MB"])
    jobs = jobs.set_index("stage").astype(float).groupby("stage", sort=False)
    stages = jobs.agg({"cpu": "sum", "wall": "sum", "MB": "max"})
    return Cost(children_cpu() - cpu, time.perf_counter() - wall, stages)


def run_study(study: Study, results: Path, **changes: object) -> Cost:
    file = results.with_suffix(".yaml")
    file.write_text(yaml.safe_dump(study.model_dump(mode="json", exclude_none=True) | changes))
    return timed("-m", "tailset", "run", file, "--results", results)


def multiplied(layout: Layout, times: int, file: Path) -> dict[str, object]:
    """Settings for `times` as many assets: the real returns, each copy scaled a little."""
    returns = pd.read_parquet(layout.returns)
    copies = [(returns * (1 + copy / 100)).add_suffix(f"-{copy}") for copy in range(times)]
    (100 * np.exp(pd.concat(copies, axis=1).cumsum() / 100)).to_csv(file, float_format="%.8g")
    return {"prices": {"source": "file", "path": str(file)}, "assets": []}

"""Whole runs of the `tailset` command, timed from outside."""

import os
import re
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

from tailset.study.schema import Study

#: Compiles the kernels, so that no timed run has to.
COMPILE = """
from tailset.stages import compile_models, compile_selection
compile_models.warm_up()
compile_selection.warm_up()
"""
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


def timed(*arguments: object, env: dict[str, str] | None = None) -> Cost:
    cpu, wall = children_cpu(), time.perf_counter()
    process = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
    )
    if process.returncode:
        sys.exit(process.stderr)
    jobs = pd.DataFrame(_FINISHED.findall(process.stderr), columns=["stage", "wall", "cpu", "MB"])
    jobs = jobs.set_index("stage").astype(float).groupby("stage", sort=False)
    stages = jobs.agg({"cpu": "sum", "wall": "sum", "MB": "max"})
    return Cost(children_cpu() - cpu, time.perf_counter() - wall, stages)


def run_study(
    study: Study, results: Path, env: dict[str, str] | None = None, **changes: object
) -> Cost:
    file = results.with_suffix(".yaml")
    keys = study.model_dump(mode="json", exclude_defaults=True) | changes
    file.write_text(yaml.safe_dump(keys))
    return timed("-m", "tailset", "run", file, "--results", results, env=env)


def judge(name: str, measured: float, relation: str, target: float) -> None:
    met = measured >= target if relation == ">=" else measured <= target
    verdict = "met" if met else "MISSED"
    print(f"{name:58}{measured:9.4g}   {relation} {target:<6g} {verdict}", flush=True)


def show(name: str, cost: Cost, stages: bool = False) -> None:
    peak = f", largest job {cost.stages['MB'].max():.0f} MB" if len(cost.stages) else ""
    print(f"{name}: {cost.cpu:.1f} CPU s, {cost.wall:.1f} s wall{peak}", flush=True)
    if stages:
        print(cost.stages.to_string(), end="\n\n", flush=True)

"""One study beside arch, and its nightly runs: python -m benchmarks.study STUDY"""

import os
import platform
import sys
import tempfile
from pathlib import Path

# Before numpy loads: every comparison is per core.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from benchmarks.kernels import race_fits, race_sets, study_days
from benchmarks.runs import COMPILE, Cost, judge, run_study, show, timed
from tailset.core.machine import usable_cpus
from tailset.core.months import settled_and_recent
from tailset.runner.plan import complete
from tailset.storage.files import read_csv
from tailset.storage.layout import Layout
from tailset.study.loading import load_study
from tailset.study.schema import Study


def beside_arch(study: Study, layout: Layout, full: Cost) -> None:
    assets = len(study.assets)
    fits, gaps = race_fits(study, layout, windows_per_asset=8 * -(-250 // assets))
    sets = race_sets(study, layout, origins_per_asset=-(-30 // assets))
    for name, race in {"Rolling fits": fits, "Confidence sets": sets}.items():
        each = 1e6 * race.ours / race.count
        print(
            f"{name}: {race.count:,} in {race.ours:.1f} CPU s ({each:.1f} us each). "
            f"arch: {1e3 * race.arch / race.count:.1f} ms each on {race.sampled:,} of them, "
            f"{race.arch:,.0f} CPU s when scaled up."
        )
    gaps = gaps.dropna()
    print(
        f"Likelihood: {len(gaps):,} windows compare; ours is above in {(gaps > 0.01).mean():.1%}."
    )
    judge("Windows at most 0.01 below arch's likelihood, %", 100 * (gaps >= -0.01).mean(), ">=", 99)
    judge("Rolling fits, times arch's speed", fits.arch / fits.ours, ">=", 1000)
    judge("Confidence sets, times arch's speed", sets.arch / sets.ours, ">=", 100)
    judge(
        "arch's fits and sets over our whole run, CPU",
        (fits.arch + sets.arch) / full.cpu,
        ">=",
        400,
    )


def nights(study: Study, folder: Path, last_day: str) -> None:
    """A run up to a few days before the end, and then one more day on each of three nights."""
    days = np.array(study_days(Layout(folder / "full")), "M8[D]")
    days = days[days <= np.datetime64(last_day)]
    results = folder / "nightly"
    costs = [run_study(study, results, as_of=str(day)) for day in days[-5:-1]][1:]
    night = np.mean([cost.cpu for cost in costs])
    show(f"One more day (the mean of three is {night:.1f} CPU s)", costs[-1], stages=True)
    cold = run_study(study, results, {"TAILSET_FORK_SERVER": "off"}, as_of=str(days[-1]))
    judge("Share of a night that the fork server saves", 1 - night / cold.cpu, ">=", 0.1)
    # Once a quarter the files per series are written whole.
    while settled_and_recent(days[:-1]) == settled_and_recent(days):
        days = days[:-1]
    run_study(study, results, as_of=str(days[-2]))
    settling = run_study(study, results, as_of=str(days[-1]))
    show(f"The night on which a quarter settles, {days[-1]}", settling)


def of_the_study(source: str) -> None:
    study = complete(load_study([source]), source)
    print(f"{len(study.assets)} assets, {usable_cpus()} cores, {platform.machine()}\n")
    with tempfile.TemporaryDirectory(prefix="tailset-bench-") as name:
        folder = Path(name)
        show("First compilation", timed("-c", COMPILE, env={"NUMBA_CACHE_DIR": name}))
        timed("-c", COMPILE)
        show("tailset --help", timed("-m", "tailset", "--help"))
        full = run_study(study, folder / "full")
        show("The whole study, report included", full, stages=True)
        show("A second run, with nothing to do", run_study(study, folder / "full"))
        layout = Layout(folder / "full")
        beside_arch(study, layout, full)
        nights(study, folder, read_csv(layout.table("latest"))["origin"].max())


if __name__ == "__main__":
    of_the_study(sys.argv[1])

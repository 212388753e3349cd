"""One study beside arch and beside the release: python -m benchmarks.study STUDY"""

import os
import platform
import shutil
import sys
import tempfile
from pathlib import Path

# Before numpy loads: every comparison is per core.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from benchmarks.kernels import race_fits, race_sets, study_days
from benchmarks.release import release_source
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


def beside_release(study: Study, folder: Path, last_day: str) -> None:
    """A full run, and then one more day on each of three nights, with each version in turn."""
    days = [str(day) for day in study_days(Layout(folder / "full"))]
    *dates, last = days[: days.index(last_day) + 1][-5:]
    if study.recipe == "market":  # The release has none.
        study = study.model_copy(update={"recipe": None})
    with release_source() as source:
        versions = {"the release": {"PYTHONPATH": str(source)}, "this code": {}}
        timed("-c", COMPILE, env=versions["the release"])
        full, *nights = (
            {
                name: run_study(study, folder / name, env, as_of=day)
                for name, env in versions.items()
            }
            for day in dates
        )
    for name in versions:
        show(f"A full run, {name}", full[name], stages=True)
        for day, night in zip(dates[1:], nights, strict=True):
            show(f"One more day, {day}, {name}", night[name], stages=day == dates[-1])
    theirs, ours = (np.mean([night[name].cpu for night in nights]) for name in versions)
    judge(
        "A full run over the release's, CPU",
        full["this code"].cpu / full["the release"].cpu,
        "<=",
        1,
    )
    judge("One more day over the release's, CPU", ours / theirs, "<=", 0.4)
    cold = run_study(study, folder / "this code", {"TAILSET_FORK_SERVER": "off"}, as_of=last)
    judge("Share of a night that the fork server saves", 1 - ours / cold.cpu, ">=", 0.1)
    # Once a quarter the files per series are written whole.
    settling = np.array(days, "M8[D]")[: days.index(last_day) + 1]
    while settled_and_recent(settling[:-1]) == settled_and_recent(settling):
        settling = settling[:-1]
    dearest = [run_study(study, folder / "this code", as_of=str(day)) for day in settling[-2:]][-1]
    show(f"The night on which a quarter settles, {settling[-1]}", dearest)
    for name in versions:
        shutil.rmtree(folder / name)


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
        beside_release(study, folder, read_csv(layout.table("latest"))["origin"].max())


if __name__ == "__main__":
    of_the_study(sys.argv[1])

"""What a calendar adds to a full run and to a night: python -m benchmarks.events STUDY [CALENDAR]

Without a calendar file, the bundled dates are used, which cover the sample's stocks.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.runs import COMPILE, judge, run_study, show, timed
from tailset.core.arrays import as_days
from tailset.runner.plan import complete
from tailset.storage.layout import Layout
from tailset.study.loading import load_study
from tailset.study.schema import Study

_NIGHTS = 3
_MOST_ADDED = 0.1


def last_days(study: Study, folder: Path) -> list[str]:
    """The study's last origins. The run that finds them also warms the disk's cache."""
    run_study(study, folder / "first")
    days = as_days(pd.read_parquet(Layout(folder / "first").calendar)["date"])
    if study.last_origin:
        days = days[days <= np.datetime64(study.last_origin)]
    return [str(day) for day in days[-_NIGHTS - 1 :]]


def main(source: str, calendar: str | None = None) -> None:
    study = complete(load_study([source]), source).model_copy(update={"events": None})
    events = {"path": str(Path(calendar).resolve())} if calendar else {"source": "sample"}
    variants = {"without events": None, "with events": events}
    timed("-c", COMPILE)
    with tempfile.TemporaryDirectory(prefix="tailset-events-") as scratch:
        folder, seconds = Path(scratch), {name: [] for name in variants}
        # The two take turns, so that a drift in the machine's speed touches both.
        for day in last_days(study, folder):
            for name, setting in variants.items():
                cost = run_study(study, folder / name, as_of=day, events=setting)
                what = "One more day" if seconds[name] else "A full run"
                show(f"{what}, {name}", cost, stages=len(seconds[name]) < 2)
                seconds[name].append(cost.cpu)
    without, with_events = seconds.values()
    added_to_run = with_events[0] / without[0] - 1
    added_to_night = sum(with_events[1:]) / sum(without[1:]) - 1
    judge("What events add to a full run, CPU", added_to_run, "<=", _MOST_ADDED)
    judge("What events add to a night, CPU", added_to_night, "<=", _MOST_ADDED)


if __name__ == "__main__":
    main(*sys.argv[1:])

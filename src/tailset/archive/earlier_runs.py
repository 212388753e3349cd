"""Which archived run a new one is compared with."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from tailset.archive.manifest import Manifest, read_manifest
from tailset.archive.runs import runs_by_age
from tailset.core.errors import ArchiveError


def day_of(manifest: Manifest) -> str:
    """The day that a run is for, as YYYY-MM-DD: where its settings or its prices end, whichever
    is first. Empty for a run without prices."""
    settings = manifest.get("settings", {})
    prices = manifest.get("sources", {}).get("prices", [])
    ends = (
        settings.get("as_of"),
        settings.get("evaluation", {}).get("end"),
        max((source.get("last") or "" for source in prices), default=None),
    )
    return str(min((end for end in ends if end), default=""))


def runs_to_compare(
    runs: Path, day: str, is_the_same: Callable[[Path, Manifest], bool]
) -> Iterator[Path]:
    """The runs against which to explain a run for `day`, the best first.

    If the run just before is for the same day, the new one corrects it, and it comes first. Then
    come the runs for earlier days, the latest day first, and of one day the newest. Left out are
    the runs for later days, those without a readable manifest, and each that `is_the_same` run.
    """
    earlier: list[_Dated] = []
    is_just_before = True
    for run in reversed(runs_by_age(runs)):
        # No run is for a day after it was made. This spares reading a long archive to its end.
        while earlier and earlier[0].day >= _latest_possible_day(run):
            yield earlier.pop(0).run
        try:
            manifest = read_manifest(run)
        except ArchiveError:
            continue
        if is_the_same(run, manifest):
            continue
        its_day = day_of(manifest)
        if its_day == day and is_just_before:
            yield run
        elif its_day < day:
            earlier.append(_Dated(its_day, run))
            earlier.sort(key=lambda each: each.day, reverse=True)
        is_just_before = False
    yield from (each.run for each in earlier)


class _Dated(NamedTuple):
    day: str
    run: Path


def _latest_possible_day(run: Path) -> str:
    """Its name has the day in UTC, and an exchange can be a day ahead of that."""
    made = datetime.strptime(run.name[:8], "%Y%m%d")
    return f"{made + timedelta(days=1):%Y-%m-%d}"

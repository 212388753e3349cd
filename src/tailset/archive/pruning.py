"""Removing old runs from the archive, and the downloads that only they used."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path

from tailset.archive.archive import LATEST, latest_run, remove_unfinished, runs_by_age
from tailset.archive.manifest import read_manifest
from tailset.core.errors import ArchiveError
from tailset.market import store
from tailset.storage.files import PARTIAL_PREFIX, sync


def old_runs(runs: Path, keep: int | None, before: date | None) -> list[Path]:
    """The runs that are not among the newest `keep` and were made `before` a day (UTC).

    A limit of None holds none back. The latest run is never among them.
    """
    current = _current(runs)
    older = (run for run in runs_by_age(runs)[: -(keep or 1)] if run.name not in current)
    return [run for run in older if before is None or run.name[:8] < f"{before:%Y%m%d}"]


def old_downloads(runs: Path) -> list[Path]:
    """The snapshots that older runs used, but for the latest run's and each series' newest."""
    current, every = _current(runs), runs_by_age(runs)
    in_use = _snapshots(run for run in every if run.name in current)
    superseded = (path for path in _snapshots(every) - in_use if store.is_superseded(path))
    return sorted(superseded)


def remove(runs: Path, old: Iterable[Path], downloads: Iterable[Path] = ()) -> None:
    """The caller holds the results folder's lock. After a kill each run is whole or gone."""
    remove_unfinished(runs)
    # These go first, since only the runs know of them.
    for path in downloads:
        store.remove(path)
    for run in old:
        gone = run.rename(run.with_name(f"{PARTIAL_PREFIX}{run.name}"))
        sync(runs)
        shutil.rmtree(gone)
    # Runs of format 1 share their files through links into this folder.
    for path in runs.glob(".store/*"):
        if path.stat().st_nlink == 1:
            path.unlink()


def _current(runs: Path) -> set[str]:
    """The newest run and what the two pointers name, which differ after a kill."""
    pointed = latest_run(runs), (runs / LATEST).resolve()
    return {run.name for run in (*runs_by_age(runs)[-1:], *pointed) if run}


def _snapshots(runs: Iterable[Path]) -> set[Path]:
    paths = set[Path]()
    for run in runs:
        with suppress(ArchiveError):
            for entries in read_manifest(run).get("sources", {}).values():
                paths.update(Path(entry["path"]) for entry in entries if entry.get("fetched"))
    return paths

"""Removing old runs from the archive, and the downloads that only they used."""

import shutil
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import NamedTuple

from tailset.archive.archive import remove_unfinished
from tailset.archive.manifest import read_manifest
from tailset.archive.runs import LATEST, latest_run, runs_by_age
from tailset.core.errors import ArchiveError
from tailset.market import store
from tailset.storage.files import PARTIAL_PREFIX, sync
from tailset.study.paths import Move


def old_runs(runs: Path, keep: int | None, before: date | None) -> list[Path]:
    """The runs that are not among the newest `keep` and were made `before` a day (UTC).

    A limit of None holds none back. The latest run is never among them.
    """
    current = _current(runs)
    older = [run for run in runs_by_age(runs)[: -(keep or 1)] if run.name not in current]
    if before is None:
        return older
    return [run for run in older if run.name[:8] < f"{before:%Y%m%d}"]


def old_downloads(runs: Path) -> list[Path]:
    """The snapshots that older runs used, but for the latest run's and each series' newest.

    In a copy of a project, the manifests still name the original's store. So a snapshot counts
    only in a store that a run made here has used, or that came along with the results.
    """
    current = _current(runs)
    stores, used, in_use = set[Path](), set[Path](), set[Path]()
    for run in runs_by_age(runs):
        for snapshot in _snapshots(run):
            if snapshot.store:
                stores.add(snapshot.store)
            used.add(snapshot.name)
            if run.name in current:
                in_use.add(snapshot.name)
    unused = [folder / name for folder in stores for name in used - in_use]
    return sorted(path for path in unused if store.is_superseded(path))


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


class _Snapshot(NamedTuple):
    #: Within its store: provider/day/file.
    name: Path
    #: Where this project has that store; None if it stayed behind when the results were copied.
    store: Path | None


def _snapshots(run: Path) -> list[_Snapshot]:
    """The downloads that a run used."""
    try:
        manifest = read_manifest(run)
    except ArchiveError:
        return []
    here = run.resolve().parents[1]
    sources = [source for kind in manifest.get("sources", {}).values() for source in kind]
    snapshots = []
    for path in (Path(source["path"]) for source in sources if source.get("fetched")):
        folder = path.parents[2]
        # Before version 0.3 no manifest named its results folder. By default it is by the store.
        made_in = Path(manifest.get("folder", folder.parent / here.name))
        snapshots.append(_Snapshot(path.relative_to(folder), Move.of(made_in, here).apply(folder)))
    return snapshots

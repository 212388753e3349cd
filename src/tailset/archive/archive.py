"""The folder runs/: a folder per finished run, which appears whole or not at all.

Every run has a packed form, and the newest two have ordinary files as well. No run needs another,
so any folder can be copied or deleted alone.
"""

import hashlib
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from tailset.archive.corrections import CORRECTIONS
from tailset.archive.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    NOTICE,
    NOTICE_TEXT,
    SEAL,
    Manifest,
    RunReader,
    damage,
    read_manifest,
    seal_of,
)
from tailset.archive.packing import PACKED, PATCHES, pack
from tailset.archive.pointers import point_to
from tailset.archive.runs import latest_run, runs_by_age
from tailset.core.errors import ArchiveError
from tailset.storage.files import PARTIAL_PREFIX, checksum, json_text, sync

__all__ = ["archive", "latest_run", "remove_unfinished", "restore", "runs_by_age"]

#: The run before the latest keeps its ordinary files too, for whoever is still reading them.
_WITH_ORDINARY_FILES = 2


def archive(runs: Path, manifest: Manifest, files: Iterable[tuple[str, bytes]]) -> Path:
    """Add a run of these `files`, each a name and its content, and return its folder.

    If the newest run is intact and has the same manifest and files, that one serves.
    """
    runs.mkdir(exist_ok=True)
    remove_unfinished(runs)
    partial = runs / f"{PARTIAL_PREFIX}run"
    try:
        checksums = dict(sorted(_write_files(partial, files).items()))
        corrections = [correction.name for correction in CORRECTIONS]
        run = _keep(partial, {"corrections": corrections} | manifest | {"files": checksums})
    finally:
        # On a full disk this also gives the room back.
        shutil.rmtree(partial, ignore_errors=True)
    point_to(run)
    for older in runs_by_age(runs)[:-_WITH_ORDINARY_FILES]:
        if older != run:
            _remove_ordinary_files(older)
    return run


def _keep(partial: Path, manifest: Manifest) -> Path:
    """Make a run of the files in `partial`, unless the newest run is the same."""
    every = runs_by_age(partial.parent)
    newest, its_manifest = None, Manifest()
    if every:
        with suppress(ArchiveError):
            newest, its_manifest = every[-1], read_manifest(every[-1])
    is_same = all(its_manifest.get(key) == value for key, value in manifest.items())
    if newest and is_same and not damage(newest, its_manifest) and not (newest / NOTICE).exists():
        return newest
    if newest and not _has_intact_patches(newest, its_manifest):
        newest = None
    pack(partial, manifest["files"], newest, its_manifest.get("files", {}))
    return _finish(partial, manifest)


def _has_intact_patches(run: Path, manifest: Manifest) -> bool:
    try:
        return bool(checksum(run / PATCHES) == manifest.get("patches"))
    except OSError:
        return False


def restore(run: Path, folder: Path) -> list[str]:
    """Write a run's intact files into a new folder, and return the names of those that are lost.

    The folder appears in one step. It has the run's manifest, so `verify` shows what it lacks.
    """
    manifest = read_manifest(run)
    reader = RunReader(run, manifest)
    lost = []

    def intact_files() -> Iterator[tuple[str, bytes]]:
        for name in manifest["files"]:
            content = reader.intact(name)
            if content is None:
                lost.append(name)
            else:
                yield name, content

    partial = folder.with_name(f"{PARTIAL_PREFIX}{folder.name}")
    shutil.rmtree(partial, ignore_errors=True)
    try:
        _write_files(partial, intact_files())
        for name in (MANIFEST, SEAL):
            shutil.copyfile(run / name, partial / name)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return lost


def remove_unfinished(runs: Path) -> None:
    """Clear what a killed run or a killed pruning left."""
    for path in runs.glob(f"{PARTIAL_PREFIX}*"):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def _write_files(folder: Path, files: Iterable[tuple[str, bytes]]) -> dict[str, str]:
    """Returns each file's checksum."""
    folder.mkdir(parents=True)
    checksums = {}
    for name, content in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        checksums[name] = hashlib.sha256(content).hexdigest()
    return checksums


def _finish(partial: Path, manifest: Manifest) -> Path:
    """Seal a folder, flush it to disk and give it its name."""
    runs, now = partial.parent, datetime.now(UTC)
    time = f"{now:%Y%m%dT%H%M%SZ}"
    run, numbers = runs / time, count(2)
    while run.exists():
        run = runs / f"{time}-{next(numbers)}"
    heading = {
        "format": FORMAT_VERSION,
        "run": run.name,
        "created": f"{now:%Y-%m-%dT%H:%M:%SZ}",
        # From this, a later run can tell that the project was moved or copied.
        "folder": str(runs.resolve().parent),
    }
    # The heading comes first in the file, and wins over the same keys in `manifest`.
    sealed = heading | manifest | heading | {"patches": checksum(partial / PATCHES)}
    text = json_text(sealed).encode()
    (partial / MANIFEST).write_bytes(text)
    (partial / SEAL).write_bytes(seal_of(text))
    for path in (*partial.rglob("*"), partial):
        if path.is_dir():
            sync(path)
        elif path.stat().st_nlink == 1:
            path.chmod(0o444)
            sync(path)
    partial.rename(run)
    sync(runs)
    return run


def _remove_ordinary_files(run: Path) -> None:
    """Only from a run whose packed form gives them all back, and that nobody has changed."""
    # The new run is complete, so an old one that is damaged or protected is just left as it is.
    with suppress(ArchiveError, OSError):
        staying = (MANIFEST, SEAL, NOTICE, PACKED)
        ordinary = [path for path in run.iterdir() if path.name not in staying]
        if not ordinary or not (run / PACKED).is_dir() or damage(run, read_manifest(run)):
            return
        notice = run.with_name(f"{PARTIAL_PREFIX}{NOTICE}")
        notice.write_bytes(NOTICE_TEXT)
        sync(notice)
        notice.replace(run / NOTICE)
        sync(run)
        for path in ordinary:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()

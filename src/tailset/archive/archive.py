"""The folder runs/: a folder per finished run, which appears whole or not at all.

Every run has a packed form, and the newest two have ordinary files as well. No run needs another,
so any folder can be copied or deleted alone.
"""

import hashlib
import re
import shutil
from collections.abc import Iterable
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
    damage,
    read_files,
    read_manifest,
    seal_of,
)
from tailset.archive.packing import PACKED, PATCHES, pack
from tailset.core.errors import ArchiveError
from tailset.storage.files import PARTIAL_PREFIX, checksum, json_text, sync, write_text

LATEST = "latest"
#: The run before the latest keeps its ordinary files too, for whoever is still reading them.
_WITH_ORDINARY_FILES = 2
_RUN_NAME = re.compile(r"(\d{8}T\d{6}Z)(?:-(\d+))?")


def latest_run(runs: Path) -> Path | None:
    """The last complete run. `latest.txt` names it too, where links cannot be made."""
    pointer = runs / f"{LATEST}.txt"
    return runs / pointer.read_text().strip() if pointer.is_file() else None


def runs_by_age(runs: Path) -> list[Path]:
    """The archived runs, the oldest first."""
    names = filter(None, (_RUN_NAME.fullmatch(path.name) for path in runs.glob("[0-9]*/")))
    return [runs / name[0] for name in sorted(names, key=lambda name: (name[1], int(name[2] or 1)))]


def archive(runs: Path, manifest: Manifest, files: Iterable[tuple[str, bytes]]) -> Path:
    """Add a run, unless the newest is intact and has the same manifest and files."""
    runs.mkdir(exist_ok=True)
    remove_unfinished(runs)
    partial = runs / f"{PARTIAL_PREFIX}run"
    digests = dict(sorted(_write_files(partial, files).items()))
    corrections = [correction.name for correction in CORRECTIONS]
    manifest = {"corrections": corrections} | manifest | {"files": digests}
    newest, earlier = next(reversed(runs_by_age(runs)), None), Manifest()
    with suppress(ArchiveError):
        earlier = read_manifest(newest) if newest else {}
    is_same = all(earlier.get(key) == value for key, value in manifest.items())
    if newest and is_same and not (newest / NOTICE).exists() and not damage(newest, earlier):
        shutil.rmtree(partial)
        run = newest
    else:
        pack(partial, digests, newest, earlier.get("files", {}))
        run = _finish(partial, manifest)
    _point_to(run)
    for older in runs_by_age(runs)[:-_WITH_ORDINARY_FILES]:
        if older != run:
            _remove_ordinary_files(older)
    return run


def restore(run: Path, folder: Path) -> None:
    """Write a run as ordinary files into a new folder, which appears whole or not at all."""
    manifest = read_manifest(run)
    partial = folder.with_name(f"{PARTIAL_PREFIX}{folder.name}")
    shutil.rmtree(partial, ignore_errors=True)
    try:
        _write_files(partial, read_files(run, manifest, manifest["files"]))
        for name in (MANIFEST, SEAL):
            shutil.copyfile(run / name, partial / name)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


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
    digests = {}
    for name, content in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        digests[name] = hashlib.sha256(content).hexdigest()
    return digests


def _finish(partial: Path, manifest: Manifest) -> Path:
    """Seal a folder, flush it to disk and give it its name."""
    runs, now = partial.parent, datetime.now(UTC)
    names = (f"{now:%Y%m%dT%H%M%SZ}{f'-{number}' if number > 1 else ''}" for number in count(1))
    run = runs / next(name for name in names if not (runs / name).exists())
    heading = {"format": FORMAT_VERSION, "run": run.name, "created": f"{now:%Y-%m-%dT%H:%M:%SZ}"}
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


def _point_to(run: Path) -> None:
    link = run.with_name(f"{PARTIAL_PREFIX}{LATEST}")
    with suppress(PermissionError):  # This file system has no links; latest.txt serves.
        link.symlink_to(run.name, target_is_directory=True)
        link.replace(run.with_name(LATEST))
    write_text(run.with_name(f"{LATEST}.txt"), f"{run.name}\n")


def _remove_ordinary_files(run: Path) -> None:
    """Only from a run whose packed form gives them all back, and that nobody has changed."""
    ordinary = [path for path in run.iterdir() if path.name not in (MANIFEST, SEAL, NOTICE, PACKED)]
    if not ordinary or not (run / PACKED).is_dir():
        return
    # The new run is complete, so an old one that is damaged or protected is just left as it is.
    with suppress(ArchiveError, OSError):
        if damage(run, read_manifest(run)):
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

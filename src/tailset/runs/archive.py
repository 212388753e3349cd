"""The folder runs/: a folder per finished run, which appears whole or not at all.

Files are hard links into runs/.store, named there by checksum, so unchanged data takes space once
while each run remains an ordinary folder that can be copied alone.
"""

import hashlib
import shutil
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from tailset.errors import ArchiveError
from tailset.files import PARTIAL_PREFIX, atomic, checksum, json_text, sync, write_bytes, write_text
from tailset.runs.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    SEAL,
    Manifest,
    seal_of,
    verified_manifest,
)

LATEST = "latest"


def latest_run(runs: Path) -> Path | None:
    """The last complete run. `latest.txt` names it too, where links cannot be made."""
    pointer = runs / f"{LATEST}.txt"
    return runs / pointer.read_text().strip() if pointer.is_file() else None


def archive(runs: Path, manifest: Manifest, files: Iterable[tuple[str, bytes]]) -> Path:
    """Add a run, unless the newest is intact and has the same manifest and files."""
    runs.mkdir(exist_ok=True)
    _remove_unfinished(runs)
    stored = {name: _store(runs, content) for name, content in files}
    manifest = manifest | {"files": {name: path.name for name, path in sorted(stored.items())}}
    newest = max(runs.glob("[0-9]*"), default=None)
    run = newest if newest and _is_same(newest, manifest) else _add(runs, manifest, stored)
    link = runs / f"{PARTIAL_PREFIX}{LATEST}"
    try:
        link.symlink_to(run.name, target_is_directory=True)
        link.replace(runs / LATEST)
    except PermissionError:
        pass  # This file system has no links; latest.txt serves.
    write_text(runs / f"{LATEST}.txt", f"{run.name}\n")
    return run


def _add(runs: Path, manifest: Manifest, stored: dict[str, Path]) -> Path:
    now = datetime.now(UTC)
    names = (f"{now:%Y%m%dT%H%M%SZ}{f'-{number}' if number > 1 else ''}" for number in count(1))
    run = runs / next(name for name in names if not (runs / name).exists())
    heading = {"format": FORMAT_VERSION, "run": run.name, "created": f"{now:%Y-%m-%dT%H:%M:%SZ}"}
    text = json_text(heading | manifest).encode()
    partial = runs / f"{PARTIAL_PREFIX}{run.name}"
    for name, source in stored.items():
        (partial / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            (partial / name).hardlink_to(source)
        except OSError:
            write_bytes(partial / name, source.read_bytes())
    for name, content in ((MANIFEST, text), (SEAL, seal_of(text))):
        write_bytes(partial / name, content)
        (partial / name).chmod(0o444)
    for folder in {partial, *((partial / name).parent for name in stored)}:
        sync(folder)
    partial.rename(run)
    sync(runs)
    return run


def _store(runs: Path, content: bytes) -> Path:
    path = runs / ".store" / hashlib.sha256(content).hexdigest()
    # A stored file that was damaged through some run's link must not spread to this one.
    if not path.is_file() or checksum(path) != path.name:
        with atomic(path) as partial:
            partial.write_bytes(content)
            partial.chmod(0o444)
    return path


def _is_same(run: Path, manifest: Manifest) -> bool:
    try:
        earlier = verified_manifest(run)
    except ArchiveError:
        return False
    return all(earlier.get(key) == value for key, value in manifest.items())


def _remove_unfinished(runs: Path) -> None:
    for path in (*runs.glob(f"{PARTIAL_PREFIX}*"), *runs.glob(f".store/{PARTIAL_PREFIX}*")):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()

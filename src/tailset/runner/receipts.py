"""A receipt lists the files that a job wrote, so that a later run sees one edited or deleted."""

import sys
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from tailset.storage.files import checksum, read_json, write_json
from tailset.storage.layout import Layout

Entry = dict[str, Any]


def entry_for(layout: Layout, path: Path) -> Entry:
    status = path.stat()
    return {
        "file": path.relative_to(layout.root).as_posix(),
        "sha256": checksum(path),
        "stamp": [status.st_size, status.st_mtime_ns],
    }


def write_index(layout: Layout, index: Path, files: Mapping[str, Path]) -> list[Entry]:
    """List files that a rule cannot name. Snakemake tracks the index in place of them."""
    entries = {name: entry_for(layout, path) for name, path in files.items()}
    write_json(index, entries)
    return list(entries.values())


def write_receipt(layout: Layout, job: str, entries: Iterable[Entry]) -> None:
    write_json(layout.receipt(job), list(entries))


def altered_files(layout: Layout, job: str) -> list[Path] | None:
    """The job's files that are no longer as it wrote them; None if it has not finished."""
    if not layout.receipt(job).is_file():
        return None
    entries = read_json(layout.receipt(job))
    return [layout.root / entry["file"] for entry in entries if not _is_intact(layout, entry)]


def written_checksums(layout: Layout) -> set[tuple[str, str]]:
    """The name and checksum of every file that a finished job wrote."""
    receipts = layout.receipts.glob("[!.]*.json")
    return {(entry["file"], entry["sha256"]) for path in receipts for entry in read_json(path)}


def set_aside(layout: Layout, altered: Iterable[Path]) -> None:
    """Keep what may be a person's edit under another name. The job then writes its own again."""
    for path in altered:
        ours_alone = path.suffix == ".parquet" or path.is_relative_to(layout.work(""))
        if path.is_file() and not ours_alone:
            marks = (f"edited{f'-{number}' if number > 1 else ''}" for number in count(1))
            names = (path.with_stem(f"{path.stem}.{mark}") for mark in marks)
            kept = path.replace(next(name for name in names if not name.exists()))
            message = f"{path} changed since the last run. It is kept as {kept.name}."
            print(message, file=sys.__stderr__, flush=True)


def altered_before_receipts(layout: Layout) -> list[Path]:
    """The edited results in a folder whose last run wrote no receipts, from its manifest."""
    if layout.receipts.exists() or not layout.manifest.is_file():
        return []
    outputs = read_json(layout.manifest)["outputs"].items()
    entries = [{"file": name, "sha256": digest, "stamp": None} for name, digest in outputs]
    return [layout.root / entry["file"] for entry in entries if not _is_intact(layout, entry)]


def _is_intact(layout: Layout, entry: Entry) -> bool:
    path = layout.root / entry["file"]
    if not path.is_file():
        return False
    # The per-series files are large, so they are read only if their size or time has changed.
    status = path.stat()
    if path.suffix == ".parquet" and entry["stamp"] == [status.st_size, status.st_mtime_ns]:
        return True
    return bool(checksum(path) == entry["sha256"])

"""A receipt says what a finished job was asked, what it read and what it wrote.

A later run reuses the job's files only while all three still hold.
"""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

from tailset.storage.files import checksum, json_checksum, read_json, write_json
from tailset.storage.layout import Layout

#: A written file: its name in the results folder, `sha256`, and a `stamp` of its size and times.
Entry = dict[str, Any]


@dataclass(frozen=True)
class Receipt:
    #: The checksum of the job's spec.
    spec: str
    #: The checksum of each input that another job wrote, by its name in the results folder.
    read: dict[str, str]
    written: list[Entry]


def entry_for(layout: Layout, path: Path) -> Entry:
    return {"file": layout.name_of(path), "sha256": checksum(path), "stamp": _stamp(path)}


def write_index(layout: Layout, index: Path, files: Mapping[str, Path]) -> list[Entry]:
    """List files that a rule cannot name. Snakemake tracks the index in place of them."""
    entries = {name: entry_for(layout, path) for name, path in files.items()}
    write_json(index, entries)
    return list(entries.values())


def write_receipt(layout: Layout, job: str, receipt: Receipt) -> None:
    content = asdict(receipt)
    write_json(layout.receipt(job), {"receipt": content, "sha256": json_checksum(content)})


def read_receipt(layout: Layout, job: str) -> Receipt | None:
    """None if the job has not finished, or if its receipt is damaged."""
    try:
        stored = read_json(layout.receipt(job))
        if isinstance(stored, list):
            # Version 0.2 listed only the files. That reveals an edit, but fits no spec.
            return Receipt("", {}, [_unstamped(each["file"], each["sha256"]) for each in stored])
        if stored["sha256"] == json_checksum(stored["receipt"]):
            return Receipt(**stored["receipt"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def altered_files(layout: Layout, entries: Iterable[Entry]) -> list[Path]:
    """Those that are gone, unreadable, or no longer as they were written."""
    return [layout.root / entry["file"] for entry in entries if not _is_intact(layout, entry)]


def altered_before_receipts(layout: Layout) -> list[Path]:
    """The edited results in a folder that has no receipts, going by its manifest."""
    if layout.receipts.exists():
        return []
    try:
        outputs = read_json(layout.manifest)["outputs"]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return altered_files(layout, [_unstamped(name, sha256) for name, sha256 in outputs.items()])


def set_aside(layout: Layout, altered: Iterable[Path]) -> None:
    """Keep what may be a person's edit under another name. The job then writes its own again."""
    for path in altered:
        is_ours_alone = path.suffix == ".parquet" or path.is_relative_to(layout.work(""))
        if path.is_dir() or (path.is_file() and not is_ours_alone):
            kept = path.replace(_free_name(path))
            message = (
                f"{path} changed since the last run. It is kept as {kept.name}, and a new one is "
                "written."
            )
            print(message, file=sys.__stderr__, flush=True)


def _free_name(path: Path) -> Path:
    """es.edited.csv, or else es.edited-2.csv, and so on."""
    name, numbers = path.with_stem(f"{path.stem}.edited"), count(2)
    while name.exists():
        name = path.with_stem(f"{path.stem}.edited-{next(numbers)}")
    return name


def _unstamped(name: str, sha256: str) -> Entry:
    return {"file": name, "sha256": sha256, "stamp": None}


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _is_intact(layout: Layout, entry: Entry) -> bool:
    path = layout.root / entry["file"]
    # The files per series are large, so they are read only if their size or times have changed.
    is_large = path.suffix == ".parquet" and not path.is_relative_to(layout.work(""))
    try:
        if is_large and entry["stamp"] == _stamp(path):
            return True
        return bool(checksum(path) == entry["sha256"])
    except OSError:
        return False

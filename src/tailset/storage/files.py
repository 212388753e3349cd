"""Writing files so that a crash never leaves half of one, and naming and hashing them."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any
from urllib.parse import quote

if TYPE_CHECKING:
    import pandas as pd

PARTIAL_PREFIX = ".partial-"
SEAL_SUFFIX = ".seal"
_LONGEST_STEM = 150
#: The columns of our tables that hold users' names.
_NAME_COLUMNS = (
    *("asset", "portfolio", "subject", "factor", "model", "forecaster", "risk_class"),
    *("scenario", "figure", "grouping", "group", "curve"),
)


@contextmanager
def atomic(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary name with the same suffix; it becomes `path` once it is on disk.

    A file that is checked when read, and can be made again, need not be `durable`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex}{path.suffix}")
    try:
        yield partial
        if durable:
            sync(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Flush a file or folder to disk, so that it survives a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_if_changed(path: Path, text: str) -> None:
    """Leave the file and its time stamp alone if it says this already."""
    if not file_holds(path, text):
        write_text(path, text)


def file_holds(path: Path, text: str) -> bool:
    """True if the file can be read and has exactly this text."""
    try:
        return path.read_bytes() == text.encode()
    except OSError:
        return False


def json_text(content: object) -> str:
    return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def write_json(path: Path, content: object) -> None:
    write_text(path, json_text(content))


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    write_csv_in_parts(path, [table], table)


def write_csv_in_parts(path: Path, parts: Iterable["pd.DataFrame"], empty: "pd.DataFrame") -> None:
    """Hold one part in memory at a time. Without any, the file has the columns of `empty`."""
    style: dict[str, Any] = {"index": False, "date_format": "%Y-%m-%d", "lineterminator": "\n"}
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        has_header = False
        for part in parts:
            part.to_csv(file, header=not has_header, **style)
            has_header = True
        if not has_header:
            empty.head(0).to_csv(file, **style)


def read_csv(path: Path | IO[bytes]) -> "pd.DataFrame":
    """Read one of our own tables: numbers to the last bit, and names such as NA or 0700 as text."""
    import pandas as pd

    return pd.read_csv(
        path,
        dtype=dict.fromkeys(_NAME_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
    )


def write_parquet(path: Path, table: "pd.DataFrame") -> None:
    with atomic(path) as partial:
        # Plain numbers are written faster, and a new day then changes few of the file's bytes.
        text_columns = [name for name, kind in table.dtypes.items() if kind.kind in "OU"]
        table.to_parquet(partial, compression=None, use_dictionary=text_columns or False)


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def json_checksum(content: object) -> str:
    """The SHA-256 of what could be written as JSON. The order of keys does not count."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def seal(path: Path) -> None:
    """Put a checksum beside a file under work/ that a job keeps for its next run.

    If the two no longer match, that run deletes the file before any job starts.
    """
    write_text(path.with_name(path.name + SEAL_SUFFIX), checksum(path))


def file_stem(name: str) -> str:
    """A user's name as a file name: EUR/USD becomes EUR%2FUSD. Distinct names stay distinct."""
    stem = quote(name, safe="")
    if stem.startswith((".", "-")):  # It would be hidden, or be taken for an option.
        stem = f"%{ord(stem[0]):02X}{stem[1:]}"
    if len(stem) > _LONGEST_STEM:
        return f"{stem[:_LONGEST_STEM]}~{hashlib.sha256(name.encode()).hexdigest()[:16]}"
    return stem

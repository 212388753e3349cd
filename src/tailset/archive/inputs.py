"""A run's inputs in the archive: whatever it prepared under inputs/, and the originals."""

import hashlib
import io
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tailset.archive.manifest import Manifest, read_files, read_manifest
from tailset.core.errors import DataError
from tailset.storage.files import (
    file_stem,
    read_csv,
    read_json,
    write_bytes,
    write_json,
    write_parquet,
)
from tailset.storage.layout import Layout

if TYPE_CHECKING:
    import pandas as pd

_SOURCES = "_sources.json"
_ORIGINALS = "inputs/originals/"


def sources_of(layout: Layout, used: Collection[Path]) -> dict[str, list[dict[str, Any]]]:
    """The entries of each inputs/<kind>_sources.json among the files `used`, by kind."""
    return {
        path.name.removesuffix(_SOURCES): read_json(path)
        for path in _prepared(layout, used)
        if path.name.endswith(_SOURCES)
    }


def archived_inputs(layout: Layout, used: Collection[Path]) -> Iterator[tuple[str, bytes]]:
    """The name in the archive and the content of each input among the files `used`, and of each
    file or download that they were read from."""
    for path in _prepared(layout, used):
        # The manifest has the sources.
        if not path.name.endswith(_SOURCES):
            yield layout.name_of(path), path.read_bytes()
    entries = (entry for entries in sources_of(layout, used).values() for entry in entries)
    for name, digest in {entry["path"]: entry["sha256"] for entry in entries}.items():
        content = _original(Path(name), digest)
        yield f"{_ORIGINALS}{digest[:8]}-{file_stem(Path(name).name)}", content


def _original(path: Path, sha256: str) -> bytes:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror}) to archive it.") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise DataError(f"{path}: changed during the run. Run the same command again.")
    return content


def _prepared(layout: Layout, used: Collection[Path]) -> list[Path]:
    return sorted(path for path in used if path.is_relative_to(layout.root / "inputs"))


def input_names(manifest: Manifest) -> list[str]:
    """The prepared tables of a run, such as `returns`."""
    names = (name for name in _prepared_files(manifest) if name.endswith(".parquet"))
    return list(dict.fromkeys(name.split("/")[1].removesuffix(".parquet") for name in names))


def read_input(run: Path, name: str) -> "pd.DataFrame":
    """One prepared table; empty if the run had none."""
    import pandas as pd

    from tailset.storage.wide_tables import read_long

    manifest = read_manifest(run)
    whole, by_year = f"inputs/{name}.parquet", f"inputs/{name}/"
    names = sorted(each for each in manifest["files"] if each == whole or each.startswith(by_year))
    read = read_long if name == "holdings" else pd.read_parquet
    pieces = [read(io.BytesIO(piece)) for _, piece in read_files(run, manifest, names)]
    if not pieces:
        return pd.DataFrame()
    if len(pieces) == 1:
        return pieces[0]
    return pd.concat(pieces, ignore_index=not isinstance(pieces[0].index, pd.DatetimeIndex))


def read_table(run: Path, name: str) -> "pd.DataFrame":
    """One result table, such as `es`; empty if the run had none."""
    import pandas as pd

    manifest = read_manifest(run)
    file = f"tables/{name}.csv"
    if file not in manifest["files"]:
        return pd.DataFrame()
    content = dict(read_files(run, manifest, [file]))[file]
    return read_csv(io.BytesIO(content)) if content.strip() else pd.DataFrame()


def restore_inputs(run: Path, layout: Layout) -> None:
    """Put a run's prepared inputs into a results folder."""
    manifest = read_manifest(run)
    for kind, entries in manifest["sources"].items():
        write_json(layout.sources(kind), entries)
    if manifest["format"] == 1:
        for name in input_names(manifest):
            write_parquet(layout.root / "inputs" / f"{name}.parquet", read_input(run, name))
    else:
        for name, content in read_files(run, manifest, _prepared_files(manifest)):
            write_bytes(layout.root / name, content)


def _prepared_files(manifest: Manifest) -> list[str]:
    names = (name for name in manifest["files"] if name.startswith("inputs/"))
    return [name for name in names if not name.startswith(_ORIGINALS)]

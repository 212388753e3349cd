"""Parquet files of grids, written from arrays and read back as arrays.

The shape travels in the file's metadata, so reading needs no pivot. Each target has a row group
for its settled origins and one for its recent ones, so that a new day need only write the second.
"""

import base64
import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tailset.arrays import Days
from tailset.files import atomic
from tailset.grids import ByTarget, Grid
from tailset.long_tables import Codes, as_array, as_parquet
from tailset.months import WHOLE, Part, settled_and_recent
from tailset.row_groups import RowGroup, Struct, joined, split

#: Formats 1 and 2 listed the origins as numbers and had no settled part. Format 1 also had digests
#: of each month's inputs, and no `weight` in the sets. Both read alike.
FORMAT_VERSION = 3
_METADATA_KEY = b"tailset"


class GridFile:
    """`shapes` has each target's grid without values. `settled` is a digest of the settled rows."""

    def __init__(self, path: Path) -> None:
        self._path, self._footer = path, pq.read_metadata(path)
        self.notes = json.loads(self._footer.metadata[_METADATA_KEY])
        self.shapes = {
            target: Grid(_days(stored["origins"]), stored["labels"], {})
            for target, stored in self.notes["grids"].items()
        }

    @property
    def origins(self) -> Days:
        """Those of the first target. A series has the same for all."""
        return next(iter(self.shapes.values())).origins

    @property
    def settled(self) -> str:
        return str(self.notes["settled"]["digest"])

    def read(self, columns: Sequence[str], part: Part = WHOLE, only: str | None = None) -> ByTarget:
        """Only the row groups that hold the `part` are read, of all targets or `only` of one."""
        sizes = [self._footer.row_group(i).num_rows for i in range(self._footer.num_row_groups)]
        edges, grids = np.cumsum([0, *sizes]), {}
        tops = np.cumsum([0, *(math.prod(shape.shape) for shape in self.shapes.values())])
        with pq.ParquetFile(
            self._path, metadata=self._footer, page_checksum_verification=True, pre_buffer=False
        ) as file:
            for (target, shape), top in zip(self.shapes.items(), tops[:-1], strict=True):
                if only not in (None, target):
                    continue
                grids[target] = grid = shape.during(part)
                first = top + part.rows(shape.origins).start * math.prod(shape.shape[1:])
                count = math.prod(grid.shape)
                groups = np.flatnonzero((edges[1:] > first) & (edges[:-1] < first + count)).tolist()
                table = file.read_row_groups(groups, list(columns), use_threads=False)
                table = table.slice(first - edges[groups[0]] if groups else 0, count)
                for name in columns:
                    grid.values[name] = as_array(table[name]).reshape(grid.shape)
        return grids


@dataclass(frozen=True)
class _Rows:
    """One target's rows in one part."""

    origins: Days
    group: RowGroup


def read_grid(path: Path, columns: Sequence[str]) -> ByTarget:
    """The grid of each target. Word columns come back as their codes."""
    return GridFile(path).read(columns)


def write_grid(path: Path, grids: Mapping[str, Grid], codes: Codes | None = None) -> None:
    """Write a grid per target, or one under "" for a table without targets."""

    def during(part: Part) -> ByTarget:
        return {target: grid.during(part) for target, grid in grids.items()}

    update_grid(path, next(iter(grids.values())).origins, during, "", codes)


def update_grid(
    path: Path,
    origins: Days,
    compute: Callable[[Part], ByTarget],
    basis: str,
    codes: Codes | None = None,
) -> None:
    """As `write_grid`, with grids that are computed for each part of the `origins`.

    `basis` is a digest of all that the settled part is computed from. If the file has that part
    from the same basis, its bytes are kept. Either way the same file results.
    """
    settled, recent = settled_and_recent(origins)
    if basis and (kept := _kept(path, basis)):
        past, digest = kept
    else:
        past = _encode(compute(settled), codes)[1] if (origins < settled.end).any() else {}
        digest = _digest(basis, past)
    grids = compute(recent)
    footer, new = _encode(grids, codes)
    groups: list[RowGroup] = []
    places, shapes = {}, {}
    for target, grid in grids.items():
        if target in past:
            places[target] = len(groups), len(past[target].origins)
        own = [rows[target] for rows in (past, new) if target in rows]
        groups += [rows.group for rows in own]
        days = np.concatenate([grid.origins[:0], *(rows.origins for rows in own)])
        shapes[target] = {"origins": _stored(days), "labels": grid.labels}
    record = {"basis": basis, "digest": digest, "rows": places}
    notes = json.dumps({"format": FORMAT_VERSION, "grids": shapes, "settled": record})
    with atomic(path) as partial, partial.open("wb") as file:
        file.writelines(joined(footer, groups, {_METADATA_KEY: notes.encode()}))


def _kept(path: Path, basis: str) -> tuple[dict[str, _Rows], str] | None:
    """The settled rows and their digest, if they come from `basis` and are undamaged."""
    try:
        old = GridFile(path)
        if old.notes["settled"]["basis"] != basis:
            return None
        groups = split(memoryview(path.read_bytes()))[1]
        rows = {
            target: _Rows(old.shapes[target].origins[:count], groups[group])
            for target, (group, count) in old.notes["settled"]["rows"].items()
        }
        return (rows, old.settled) if _digest(basis, rows) == old.settled else None
    except (OSError, pa.ArrowException, ValueError, LookupError, TypeError):
        return None


def _encode(grids: ByTarget, codes: Codes | None) -> tuple[Struct, dict[str, _Rows]]:
    footer, groups = split(as_parquet(grids, codes or {}))
    filled = {target: grid for target, grid in grids.items() if math.prod(grid.shape)}
    pairs = zip(filled.items(), groups, strict=True)
    return footer, {target: _Rows(grid.origins, group) for (target, grid), group in pairs}


def _digest(basis: str, rows: Mapping[str, _Rows]) -> str:
    digest = hashlib.sha256(basis.encode())
    for target, own in rows.items():
        digest.update(f"{target} {own.group.checksum()}".encode() + own.origins.tobytes())
    return digest.hexdigest()[:32]


def _stored(days: Days) -> dict[str, Any]:
    """A bit for each day from the first on. A list would be slower to read than most columns."""
    numbers = days.astype(np.int64)
    first = int(numbers[0]) if len(numbers) else 0
    bits = np.packbits(np.bincount(numbers - first))
    return {"first": first, "bits": base64.b64encode(bits.tobytes()).decode()}


def _days(stored: dict[str, Any] | list[int]) -> Days:
    if isinstance(stored, list):
        return np.array(stored, "M8[D]")
    bits = np.unpackbits(np.frombuffer(base64.b64decode(stored["bits"]), np.uint8))
    return np.asarray(np.flatnonzero(bits.view(bool)) + stored["first"]).view("M8[D]")

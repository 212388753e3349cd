"""Parquet files of grids, written from arrays and read back as arrays.

The shape travels in the file's metadata, so reading needs no pivot. Each target has its settled
origins first, in one row group, or in two if the writer asks for a `cut`, as for forecasts. Then
comes one row group for its recent origins, which is all that a new day must write.
"""

import base64
import hashlib
import json
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.parquet as pq

from tailset.core.arrays import Days
from tailset.core.grids import ByTarget, Grid
from tailset.core.months import WHOLE, Part, settled_and_recent
from tailset.storage.files import atomic
from tailset.storage.long_tables import Codes, as_array, as_parquet
from tailset.storage.row_groups import Piece, RowGroup, joined, split, value_in

#: All formats read alike. Format 3 had delta-encoded origins, which fastparquet misreads. Formats 1
#: and 2 listed the origins as numbers and had no settled part. Format 1 also had digests of each
#: month's inputs, and no `weight` in the sets.
FORMAT_VERSION = 4
_METADATA_KEY = "tailset"


class GridFile:
    """`shapes` has each target's grid without values, and `notes` is our metadata."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.footer = pq.read_metadata(path)
        self.notes = json.loads(self.footer.metadata[_METADATA_KEY.encode()])
        self.shapes = {
            target: Grid(_unpacked_days(stored["origins"]), stored["labels"], {})
            for target, stored in self.notes["grids"].items()
        }

    @property
    def origins(self) -> Days:
        """Those of the first target. A series has the same for all."""
        return next(iter(self.shapes.values())).origins

    @property
    def settled(self) -> str:
        """A digest of the settled rows."""
        return str(self.notes["settled"]["digest"])

    def read(self, columns: Sequence[str], part: Part = WHOLE, only: str | None = None) -> ByTarget:
        """Only the row groups that hold the `part` are read, of all targets or `only` of one."""
        grids = {}
        rows_above = 0
        with pq.ParquetFile(
            self._path, metadata=self.footer, page_checksum_verification=True, pre_buffer=False
        ) as file:
            for target, whole in self.shapes.items():
                if only in (None, target):
                    grid = whole.during(part)
                    rows_per_origin = math.prod(whole.shape[1:])
                    first = rows_above + part.rows(whole.origins).start * rows_per_origin
                    table = self._rows(file, columns, first, _row_count(grid))
                    for name in columns:
                        grid.values[name] = as_array(table[name]).reshape(grid.shape)
                    grids[target] = grid
                rows_above += _row_count(whole)
        return grids

    def _rows(self, file: Any, columns: Sequence[str], first: int, count: int) -> Any:
        """An Arrow table of `count` rows, from the row `first` on."""
        sizes = [self.footer.row_group(i).num_rows for i in range(self.footer.num_row_groups)]
        ends = np.cumsum(sizes, dtype=np.int64)
        starts = ends - sizes
        groups = np.flatnonzero((ends > first) & (starts < first + count)).tolist()
        table = file.read_row_groups(groups, list(columns), use_threads=False)
        return table.slice(first - starts[groups[0]] if groups else 0, count)


class _Settled(NamedTuple):
    """Each target's settled origins and their row groups, and the basis they were computed from."""

    basis: str
    origins: dict[str, Days]
    groups: dict[str, list[RowGroup]]

    def digest(self) -> str:
        digest = hashlib.sha256(self.basis.encode())
        for target, groups in self.groups.items():
            checksums = [(zlib.crc32(group.pages), group.entry) for group in groups]
            digest.update(json.dumps([target, checksums]).encode())
            digest.update(self.origins[target].tobytes())
        return digest.hexdigest()[:32]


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
    cut: date | None = None,
) -> None:
    """As `write_grid`, with grids that are computed for each part of the `origins`.

    `basis` is a digest of all that the settled part is computed from. If the file has that part
    from the same basis, its bytes are kept. Either way the same file results. At `cut` the settled
    rows begin another row group, for readers that need only the later ones.
    """
    settled_part, recent_part = settled_and_recent(origins)
    settled = _reusable(path, basis) if basis else None
    if settled is None:
        has_settled_origins = (origins < settled_part.end).any()
        settled = _encoded(compute(settled_part) if has_settled_origins else {}, basis, codes, cut)
    recent = compute(recent_part)
    metadata = {_METADATA_KEY: json.dumps(_notes(settled, recent))}
    footer, recent_groups = split(as_parquet(list(recent.items()), codes, metadata))
    groups: list[RowGroup] = []
    for target, grid in recent.items():
        groups += settled.groups.get(target, [])
        if _row_count(grid):
            groups.append(recent_groups.pop(0))
    with atomic(path) as partial, partial.open("wb") as file:
        file.writelines(joined(footer, groups))


def _row_count(grid: Grid) -> int:
    return math.prod(grid.shape)


def _notes(settled: _Settled, recent: ByTarget) -> dict[str, Any]:
    """The file's metadata: the shape of each grid, and what it takes to reuse the settled rows."""
    shapes, entries = {}, {}
    for target, grid in recent.items():
        settled_origins = settled.origins.get(target, grid.origins[:0])
        origins = np.append(settled_origins, grid.origins)
        shapes[target] = {"origins": _packed_days(origins), "labels": grid.labels}
        groups = settled.groups.get(target, [])
        entries[target] = len(settled_origins), [group.entry for group in groups]
    record = {"basis": settled.basis, "digest": settled.digest(), "entries": entries}
    return {"format": FORMAT_VERSION, "grids": shapes, "settled": record}


def _encoded(grids: ByTarget, basis: str, codes: Codes | None, cut: date | None) -> _Settled:
    """The row groups of the settled `grids`: those before the `cut`, and those from it on."""
    day = np.datetime64(cut) if cut else WHOLE.end
    halves = Part("before", end=day), Part("after", first=day)
    pieces = [(target, grid.during(half)) for target, grid in grids.items() for half in halves]
    pieces = [(target, grid) for target, grid in pieces if _row_count(grid)]
    groups: dict[str, list[RowGroup]] = {}
    if pieces:
        encoded = split(as_parquet(pieces, codes)).groups
        for (target, _), group in zip(pieces, encoded, strict=True):
            groups.setdefault(target, []).append(group)
    return _Settled(basis, {target: grid.origins for target, grid in grids.items()}, groups)


def _reusable(path: Path, basis: str) -> _Settled | None:
    """The file's settled rows, if they have today's format, come from `basis` and are intact."""
    try:
        old = GridFile(path)
        if old.notes["format"] != FORMAT_VERSION or old.notes["settled"]["basis"] != basis:
            return None
        settled = _stored_settled(old, memoryview(path.read_bytes()))
        return settled if settled.digest() == old.settled else None
    except Exception:  # A damaged file can fail in any way, and its rows can be computed again.
        return None


def _stored_settled(file: GridFile, content: memoryview) -> _Settled:
    record = file.notes["settled"]
    origins: dict[str, Days] = {}
    groups: dict[str, list[RowGroup]] = {}
    ordinal = 0
    for target, (count, entries) in record["entries"].items():
        origins[target] = file.shapes[target].origins[:count]
        for stored in entries:
            entry = [Piece(*piece) for piece in stored]
            # The first column, of origins, has no dictionary page before its data.
            start = file.footer.row_group(ordinal).column(0).data_page_offset
            pages = content[start : start + value_in(entry, "size")]
            groups.setdefault(target, []).append(RowGroup(pages, entry))
            ordinal += 1
        ordinal += 1  # The target's recent rows.
    return _Settled(record["basis"], origins, groups)


def _packed_days(days: Days) -> dict[str, Any]:
    """A bit for each day from the first on. A list would be slower to read than most columns."""
    numbers = days.astype(np.int64)
    first = int(numbers[0]) if len(numbers) else 0
    bits = np.packbits(np.bincount(numbers - first))
    return {"first": first, "bits": base64.b64encode(bits.tobytes()).decode()}


def _unpacked_days(stored: dict[str, Any] | list[int]) -> Days:
    if isinstance(stored, list):
        return np.array(stored, "M8[D]")
    bits = np.unpackbits(np.frombuffer(base64.b64decode(stored["bits"]), np.uint8))
    return np.asarray(np.flatnonzero(bits.view(bool)) + stored["first"]).view("M8[D]")

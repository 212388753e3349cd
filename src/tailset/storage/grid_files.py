"""Parquet files of grids, written from arrays and read back as arrays.

The shape travels in the file's metadata, so reading needs no pivot. Each target has a row group
for its settled origins and one for its recent ones, so that a new day need only write the second.
"""

import base64
import hashlib
import json
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tailset.core.arrays import Days
from tailset.core.grids import ByTarget, Grid
from tailset.core.months import WHOLE, Part, settled_and_recent
from tailset.storage.files import atomic
from tailset.storage.long_tables import Codes, as_array, as_parquet
from tailset.storage.row_groups import RowGroup, joined, split, value_in

#: Formats 1 and 2 listed the origins as numbers and had no settled part. Format 1 also had digests
#: of each month's inputs, and no `weight` in the sets. Both read alike.
FORMAT_VERSION = 3
_METADATA_KEY = "tailset"


class GridFile:
    """`shapes` has each target's grid without values. `settled` is a digest of the settled rows."""

    def __init__(self, path: Path) -> None:
        self._path, self.footer = path, pq.read_metadata(path)
        self.notes = json.loads(self.footer.metadata[_METADATA_KEY.encode()])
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
        sizes = [self.footer.row_group(i).num_rows for i in range(self.footer.num_row_groups)]
        edges, grids = np.cumsum([0, *sizes]), {}
        tops = np.cumsum([0, *(math.prod(shape.shape) for shape in self.shapes.values())])
        with pq.ParquetFile(
            self._path, metadata=self.footer, page_checksum_verification=True, pre_buffer=False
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


class _Settled(NamedTuple):
    """Each target's settled origins and their row groups, and a digest of these and their basis."""

    origins: dict[str, Days]
    groups: dict[str, list[RowGroup]]
    digest: str

    @classmethod
    def of(cls, basis: str, origins: dict[str, Days], groups: dict[str, list[RowGroup]]) -> Self:
        digest = hashlib.sha256(basis.encode())
        for target, own in groups.items():
            sums = [(zlib.crc32(pages), entry) for pages, entry in own]
            digest.update(json.dumps([target, sums]).encode() + origins[target].tobytes())
        return cls(origins, groups, digest.hexdigest()[:32])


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
    settled, recent = settled_and_recent(origins)
    past = _kept(path, basis) if basis else None
    if past is None:
        past = _encoded(
            compute(settled) if (origins < settled.end).any() else {}, basis, codes, cut
        )
    grids, shapes, entries = compute(recent), {}, {}
    for target, grid in grids.items():
        days = past.origins.get(target, grid.origins[:0])
        shapes[target] = {"origins": _stored(np.append(days, grid.origins)), "labels": grid.labels}
        entries[target] = len(days), [group.entry for group in past.groups.get(target, ())]
    record = {"basis": basis, "digest": past.digest, "entries": entries}
    notes = json.dumps({"format": FORMAT_VERSION, "grids": shapes, "settled": record})
    footer, new = split(as_parquet(list(grids.items()), codes, {_METADATA_KEY: notes}))
    groups: list[RowGroup] = []
    for target, grid in grids.items():
        groups += past.groups.get(target, []) + ([new.pop(0)] if math.prod(grid.shape) else [])
    with atomic(path) as partial, partial.open("wb") as file:
        file.writelines(joined(footer, groups))


def _encoded(grids: ByTarget, basis: str, codes: Codes | None, cut: date | None) -> _Settled:
    day = np.datetime64(cut) if cut else WHOLE.end
    halves = Part("before", end=day), Part("after", first=day)
    pieces = [(target, grid.during(half)) for target, grid in grids.items() for half in halves]
    groups: dict[str, list[RowGroup]] = {}
    if pieces := [(target, grid) for target, grid in pieces if math.prod(grid.shape)]:
        for (target, _), group in zip(pieces, split(as_parquet(pieces, codes))[1], strict=True):
            groups.setdefault(target, []).append(group)
    return _Settled.of(basis, {target: grid.origins for target, grid in grids.items()}, groups)


def _kept(path: Path, basis: str) -> _Settled | None:
    """The file's settled rows, if they come from `basis` and are undamaged."""
    with suppress(OSError, pa.ArrowException, ValueError, LookupError, TypeError, StopIteration):
        old = GridFile(path)
        if old.notes["settled"]["basis"] != basis:
            return None
        content, origins, index = memoryview(path.read_bytes()), {}, 0
        groups: dict[str, list[RowGroup]] = {}
        for target, (count, entries) in old.notes["settled"]["entries"].items():
            origins[target] = old.shapes[target].origins[:count]
            for place, entry in enumerate(entries, index):
                # The first column, of origins, has no dictionary.
                pages = content[old.footer.row_group(place).column(0).data_page_offset :]
                group = RowGroup(pages[: value_in(entry, "size")], entry)
                groups.setdefault(target, []).append(group)
            index += len(entries) + 1
        if (past := _Settled.of(basis, origins, groups)).digest == old.settled:
            return past
    return None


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

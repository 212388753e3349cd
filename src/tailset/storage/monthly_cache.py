"""Reusing the months of an earlier run whose inputs have not changed.

A month's key is a digest of exactly what the computation is given for it, and only what the
computation returns is stored. So a stored month cannot be stale. Losing the file costs only time.
"""

import hashlib
import json
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailset.core.arrays import Bools
from tailset.core.monthly import Arrays, MonthlyInputs, S
from tailset.core.months import month_slices
from tailset.storage.files import atomic

_FORMAT = "tailset-months-2"
_CODEC = "lz4"

#: The name, type and shape of each returned array's row.
_Fields = list[tuple[str, str, tuple[int, ...]]]


def by_month(
    compute: Callable[[MonthlyInputs[S]], Arrays],
    inputs: MonthlyInputs[S],
    previous: Path,
    code: str = "",
) -> tuple[Arrays, int]:
    """`compute(inputs)`, and the number of origins that had to be computed for it.

    `previous` is the file of stored months, and `code` a digest of the code that computes them.
    """
    assert compute.__closure__ is None, "a closure could read what the keys do not cover"
    months = month_slices(inputs.origins)
    keys = list(_keys(f"{code} {compute.__module__}.{compute.__qualname__}", inputs, months))
    fields, stored = _read(previous)
    missing = np.repeat([key not in stored for key in keys], [m.stop - m.start for m in months])
    computed = dict(compute(_only(inputs, missing))) if missing.any() else {}
    if computed:
        fields = [(name, array.dtype.str, array.shape[1:]) for name, array in computed.items()]
    records = np.empty(len(missing), np.dtype(fields))
    for name in list(computed):
        records[name][missing] = computed.pop(name)
    blobs = {}
    for key, rows in zip(keys, months, strict=True):
        content = records[rows].view(np.uint8)
        if key in stored:
            content[:] = np.frombuffer(pa.decompress(stored[key], len(content), _CODEC), np.uint8)
        blobs[key] = stored.get(key) or pa.compress(content, _CODEC, asbytes=True)
    if missing.any():
        _write(previous, fields, blobs)
    return {name: np.ascontiguousarray(records[name]) for name, _, _ in fields}, int(missing.sum())


def _only(inputs: MonthlyInputs[S], origins: Bools) -> MonthlyInputs[S]:
    """The inputs of some origins. History that none of them may read is cut off or blanked."""
    rows = slice(None) if origins.all() else origins  # A slice copies nothing.
    days, spans = inputs.origins[rows], inputs.spans[rows]
    end = spans[:, 1].max()
    opened, closed = (np.bincount(edges, minlength=end + 1) for edges in spans.T)
    unread = (opened - closed).cumsum()[:end] == 0
    history = {name: array[:end] for name, array in inputs.history.items()}
    for name, array in history.items():
        if array.dtype.kind == "f" and unread.any():
            history[name] = array.copy()
            history[name][unread] = np.nan
    by_origin = {name: array[rows] for name, array in inputs.by_origin.items()}
    years = {_year(day) for day in np.unique(days.astype("M8[Y]"))} if inputs.by_year else ()
    by_year = {year: inputs.by_year[year] for year in years}
    return MonthlyInputs(inputs.settings, days, history, spans, by_origin, by_year)


def _year(day: np.datetime64) -> int:
    return int(str(day.astype("M8[Y]")))


def _keys(code: str, inputs: MonthlyInputs[S], months: list[slice]) -> Iterator[str]:
    arrays = (*inputs.history.items(), *inputs.by_origin.items())
    shapes = [(name, array.dtype.str, array.shape[1:]) for name, array in arrays]
    context = hashlib.sha256(f"{code} {inputs.settings!r} {shapes}".encode())
    history = [_rows_of_bytes(array) for array in inputs.history.values()]
    by_origin = [_rows_of_bytes(array) for array in (inputs.origins, *inputs.by_origin.values())]
    start = end = -1
    for rows in months:
        spans = inputs.spans[rows]
        first, last = spans[:, 0].min(), spans[:, 1].max()
        # A span that only grows goes on from the month before, so that hashing stays linear.
        if first != start or last < end:
            running, start, end = [hashlib.sha256() for _ in history], first, first
        key = context.copy()
        for digest, array in zip(running, history, strict=True):
            digest.update(array[end:last].data)
            key.update(digest.digest())
        for array in (spans - first, *(array[rows] for array in by_origin)):
            key.update(array.tobytes())
        if inputs.by_year:
            key.update(inputs.by_year[_year(inputs.origins[rows.start])].tobytes())
        end = last
        yield key.hexdigest()[:32]


def _rows_of_bytes(array: NDArray[Any]) -> NDArray[np.uint8]:
    assert not array.dtype.hasobject
    width = int(np.prod(array.shape[1:]))
    return np.ascontiguousarray(array).reshape(len(array), width).view(np.uint8)


def _read(path: Path) -> tuple[_Fields, dict[str, bytes]]:
    """Nothing, if the file is missing, of another format, or fails its checksums."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        first, header = file.readline(100), file.readline()
        if first == _first_line(header):
            fields, entries = json.loads(header)
            blobs = {key: file.read(size) for key, size, _ in entries}
            if all(zlib.crc32(blobs[key]) == checksum for key, _, checksum in entries):
                return [(name, kind, tuple(shape)) for name, kind, shape in fields], blobs
    return [], {}


def _write(path: Path, fields: _Fields, blobs: dict[str, bytes]) -> None:
    entries = [(key, len(blob), zlib.crc32(blob)) for key, blob in blobs.items()]
    header = f"{json.dumps([fields, entries])}\n".encode()
    with atomic(path, durable=False) as partial, partial.open("wb") as file:
        file.writelines([_first_line(header), header, *blobs.values()])


def _first_line(header: bytes) -> bytes:
    return f"{_FORMAT} {zlib.crc32(header)}\n".encode()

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
from typing import Any, NamedTuple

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


class _Stored(NamedTuple):
    """`months` has each month's rows by its key, as compressed records of the `fields`."""

    fields: _Fields
    months: dict[str, bytes]


class Reused(NamedTuple):
    """The arrays for all origins, and the number of origins that had to be computed."""

    arrays: Arrays
    computed: int


def by_month(
    compute: Callable[[MonthlyInputs[S]], Arrays],
    inputs: MonthlyInputs[S],
    previous: Path,
    code: str = "",
) -> Reused:
    """`compute(inputs)`, of which only the months that are not stored are computed.

    `previous` is the file of stored months, and `code` a digest of the code that computes them.
    """
    assert compute.__closure__ is None, "a closure could read what the keys do not cover"
    months = list(inputs.parts) or month_slices(inputs.origins)
    keys = list(_keys(f"{code} {compute.__module__}.{compute.__qualname__}", inputs, months))
    stored = _read(previous)
    origins_per_month = [month.stop - month.start for month in months]
    is_missing = np.repeat([key not in stored.months for key in keys], origins_per_month)

    fields, computed = stored.fields, {}
    if is_missing.any():
        computed = dict(compute(_only(inputs, is_missing)))
        fields = [(name, array.dtype.str, array.shape[1:]) for name, array in computed.items()]
    records = np.empty(len(is_missing), np.dtype(fields))
    for name in list(computed):
        records[name][is_missing] = computed.pop(name)  # Popping frees the memory.

    compressed = {}
    for key, month in zip(keys, months, strict=True):
        content = records[month].view(np.uint8)
        if key in stored.months:
            compressed[key] = stored.months[key]
            unpacked = pa.decompress(compressed[key], len(content), _CODEC)
            content[:] = np.frombuffer(unpacked, np.uint8)
        else:
            compressed[key] = pa.compress(content, _CODEC, asbytes=True)
    if is_missing.any():
        with suppress(OSError):  # The next run then computes these months again.
            _write(previous, _Stored(fields, compressed))
    arrays = {name: np.ascontiguousarray(records[name]) for name, _, _ in fields}
    return Reused(arrays, int(is_missing.sum()))


def _only(inputs: MonthlyInputs[S], is_wanted: Bools) -> MonthlyInputs[S]:
    """The inputs of some origins. History that none of them may read is cut off or blanked."""
    rows = slice(None) if is_wanted.all() else is_wanted  # A slice copies nothing.
    days, spans = inputs.origins[rows], inputs.spans[rows]
    is_unread = _spans_per_day(spans) == 0
    history = {name: array[: len(is_unread)] for name, array in inputs.history.items()}
    for name, array in history.items():
        if array.dtype.kind == "f" and is_unread.any():
            history[name] = array.copy()
            history[name][is_unread] = np.nan
    by_origin = {name: array[rows] for name, array in inputs.by_origin.items()}
    by_year = {}
    if inputs.by_year:
        years = map(_year, np.unique(days.astype("M8[Y]")))
        by_year = {year: inputs.by_year[year] for year in years}
    return MonthlyInputs(inputs.settings, days, history, spans, by_origin, by_year)


def _spans_per_day(spans: NDArray[Any]) -> NDArray[Any]:
    """How many of the (first, end) `spans` hold each row of history, up to the last end."""
    end = spans[:, 1].max()
    opened = np.bincount(spans[:, 0], minlength=end + 1)
    closed = np.bincount(spans[:, 1], minlength=end + 1)
    return np.cumsum(opened - closed)[:end]


def _year(day: np.datetime64) -> int:
    return int(str(day.astype("M8[Y]")))


def _keys(code: str, inputs: MonthlyInputs[S], months: list[slice]) -> Iterator[str]:
    """For each month, a digest of the code, the settings and all that its origins may read."""
    arrays = (*inputs.history.items(), *inputs.by_origin.items())
    shapes = [(name, array.dtype.str, array.shape[1:]) for name, array in arrays]
    context = hashlib.sha256(f"{code} {inputs.settings!r} {shapes}".encode())
    history = [_rows_of_bytes(array) for array in inputs.history.values()]
    by_origin = [_rows_of_bytes(array) for array in (inputs.origins, *inputs.by_origin.values())]
    # The rows of history that the running digests cover.
    start = end = -1
    for rows in months:
        spans = inputs.spans[rows]
        first, last = spans[:, 0].min(), spans[:, 1].max()
        # A span that only grows goes on from the month before, so that hashing stays linear.
        if first != start or last < end:
            running = [hashlib.sha256() for _ in history]
            start = end = first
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


def _read(path: Path) -> _Stored:
    """Nothing, if the file is missing, of another format, or fails its checksums."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        first_line, header = file.readline(), file.readline()
        if first_line == _first_line(header):
            fields, entries = json.loads(header)
            months = {key: file.read(size) for key, size, _ in entries}
            if all(zlib.crc32(months[key]) == checksum for key, _, checksum in entries):
                return _Stored([(name, kind, tuple(shape)) for name, kind, shape in fields], months)
    return _Stored([], {})


def _write(path: Path, stored: _Stored) -> None:
    """A line with the format and the header's checksum, the header in JSON, and the months."""
    entries = [(key, len(rows), zlib.crc32(rows)) for key, rows in stored.months.items()]
    header = f"{json.dumps([stored.fields, entries])}\n".encode()
    with atomic(path, durable=False) as partial, partial.open("wb") as file:
        file.writelines([_first_line(header), header, *stored.months.values()])


def _first_line(header: bytes) -> bytes:
    return f"{_FORMAT} {zlib.crc32(header)}\n".encode()

"""Grids as long Parquet tables, with a row for each origin and combination of labels."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from tailset.core.arrays import Bools, as_days
from tailset.core.grids import Grid

#: The columns that hold indices into a list of words, and those words.
Codes = Mapping[str, Sequence[str]]

_FEW_VALUES = {"weight"}
_INCOMPRESSIBLE = {"var", "es", "var99", "loss", "fz0", "loglik"}


def as_parquet(
    grids: Sequence[tuple[str, Grid]],
    codes: Codes | None,
    metadata: Mapping[str, str] | None = None,
) -> memoryview:
    """A file with a row group for each target's grid that has rows. "" gets no column `target`."""
    tables = [_long_table(target, grid, codes or {}) for target, grid in grids]
    schema = tables[0].schema
    words = [column.name for column in schema if pa.types.is_dictionary(column.type)]
    words += [name for name in schema.names if name in _FEW_VALUES]
    options = {
        "use_dictionary": words,
        "compression": {name: _compression(name) for name in schema.names},
        "write_statistics": False,
        "write_page_index": False,
        "write_page_checksum": True,
        "write_batch_size": 1 << 16,
    }
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, schema, **options) as writer:
        for table in tables:
            if len(table):
                writer.write_table(table, row_group_size=len(table))
        writer.add_key_value_metadata(dict(metadata or {}))
    return memoryview(sink.getvalue()).cast("B")


def _compression(column: str) -> str:
    if column == "origin":
        # As small as delta encoding, which fastparquet misreads for timestamps.
        return "zstd"
    return "none" if column in _INCOMPRESSIBLE else "snappy"


def as_array(column: Any) -> NDArray[Any]:
    """A column of such a table. Words come back as their codes."""
    if pa.types.is_boolean(column.type):
        return np.concatenate([np.empty(0, bool), *map(_booleans, column.chunks)])
    if pa.types.is_dictionary(column.type):
        column = pa.chunked_array(
            [chunk.indices for chunk in column.chunks], column.type.index_type
        )
    return np.asarray(column.to_numpy())


def _booleans(chunk: Any) -> Bools:
    """Arrow unpacks bit by bit, ten times as slowly."""
    _, packed = chunk.buffers()
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
    return bits[chunk.offset : chunk.offset + len(chunk)].view(bool)


def _words(indices: NDArray[Any], words: Sequence[str]) -> Any:
    return pa.DictionaryArray.from_arrays(
        indices.astype(np.int16, copy=False), list(words), safe=False
    )


@lru_cache(maxsize=4)
def _key_columns(origins: bytes, labels: tuple[tuple[str, tuple[str, ...]], ...]) -> dict[str, Any]:
    """The origin and labels of every row. Most series of a job have the same."""
    days = np.frombuffer(origins, "M8[D]")
    sizes = [len(words) for _, words in labels]
    columns = {"origin": pa.array(np.repeat(days.astype("M8[ms]"), math.prod(sizes)))}
    for (name, words), position in zip(labels, np.indices(sizes, dtype=np.int16), strict=True):
        columns[name] = _words(np.tile(position.ravel(), len(days)), words)
    return columns


def _long_table(target: str, grid: Grid, codes: Codes) -> Any:
    labels = tuple((name, tuple(words)) for name, words in grid.labels.items())
    keys = _key_columns(as_days(grid.origins).tobytes(), labels)
    columns = {"origin": keys["origin"]}
    if target:
        columns["target"] = _words(np.zeros(math.prod(grid.shape), np.int16), [target])
    columns |= keys
    for name, values in grid.values.items():
        flat = np.broadcast_to(values, grid.shape).ravel()
        if name in codes:
            columns[name] = _words(flat, codes[name])
        else:
            columns[name] = pa.array(flat, from_pandas=True)
    # Only numbers can be missing, and a column that cannot is much quicker to write.
    arrays = [pa.array(column) for column in columns.values()]
    fields = [
        pa.field(name, array.type, nullable=pa.types.is_floating(array.type))
        for name, array in zip(columns, arrays, strict=True)
    ]
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))

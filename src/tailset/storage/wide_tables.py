"""Reading a large stored table in little more memory than the table takes."""

from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow.parquet as pq

# Reading all columns at once takes nearly four times the table's size.
_COLUMNS_AT_ONCE = 200


def read_wide(path: Path | BinaryIO, columns_at_once: int = _COLUMNS_AT_ONCE) -> pd.DataFrame:
    """What `pd.read_parquet` gives for a table that pandas wrote."""
    with pq.ParquetFile(path) as file:
        index = file.schema_arrow.pandas_metadata["index_columns"]
        names = [name for name in file.schema_arrow.names if name not in index]
        parts = []
        # A table without columns still has its dates.
        for first in range(0, max(len(names), 1), columns_at_once):
            columns = names[first : first + columns_at_once]
            table = file.read(columns, use_threads=False, use_pandas_metadata=True)
            parts.append(table.to_pandas(use_threads=False))
    return pd.concat(parts, axis=1)


def read_long(path: Path | BinaryIO) -> pd.DataFrame:
    """The same for a table of few columns and very many rows, such as a year of daily holdings."""
    return read_wide(path, columns_at_once=1)

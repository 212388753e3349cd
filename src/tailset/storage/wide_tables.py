"""Reading a stored table of dates by assets in little more memory than the table takes."""

from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

# Reading all columns at once takes nearly four times the table's size.
_COLUMNS_AT_ONCE = 200


def read_wide(path: Path) -> pd.DataFrame:
    """What `pd.read_parquet` gives for a table that pandas wrote."""
    with pq.ParquetFile(path) as file:
        index = file.schema_arrow.pandas_metadata["index_columns"]
        names = [name for name in file.schema_arrow.names if name not in index]
        parts = []
        # A table without columns still has its dates.
        for first in range(0, max(len(names), 1), _COLUMNS_AT_ONCE):
            columns = names[first : first + _COLUMNS_AT_ONCE]
            table = file.read(columns, use_threads=False, use_pandas_metadata=True)
            parts.append(table.to_pandas(use_threads=False))
    return pd.concat(parts, axis=1)

"""The rows of a table as pandas writes them to CSV, in a fraction of its time."""

import csv
import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_STYLE: dict[str, Any] = {"index": False, "date_format": "%Y-%m-%d", "lineterminator": "\n"}


def csv_header(table: pd.DataFrame) -> bytes:
    return str(table.head(0).to_csv(**_STYLE)).encode()


def csv_rows(table: pd.DataFrame) -> bytes:
    columns = [_cells(column) for _, column in table.items()] if len(table) else []
    if len(columns) < 2 or any(column is None for column in columns):
        return str(table.to_csv(header=False, **_STYLE)).encode()
    lines = pc.binary_join_element_wise(*columns, ",", null_handling="replace")
    return "\n".join([*lines.to_pylist(), ""]).encode()


def _cells(column: pd.Series) -> Any:
    """None for a type that only pandas can write."""
    if column.dtype == np.float64:
        return _numbers(column.to_numpy())
    if column.dtype in (np.int64, np.bool_) or isinstance(column.dtype, pd.StringDtype):
        codes, distinct = pd.factorize(column)
        words = pa.array([_quoted(each) for each in distinct.tolist()], pa.string())
        return words.take(pa.array(codes, mask=codes < 0))
    return None


def _numbers(values: Any) -> Any:
    """Arrow has Python's digits, but spells whole, tiny and huge numbers in its own way."""
    size = np.abs(values)
    others = (size < 1e-4) | (size >= 1e9) | (values == np.floor(values))
    cells = pa.array(values, from_pandas=True).cast(pa.string())
    spelled = pa.array(map(repr, values[others].tolist()), pa.string())
    return pc.replace_with_mask(cells, pa.array(others), spelled)


def _quoted(value: object) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([value, ""])
    return line.getvalue().removesuffix(",\n")

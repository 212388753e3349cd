"""Reading a file of a user's own forecasts."""

from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.errors import DataError
from tailset.reading.tables import parse_dates, parse_numbers, read_table

_KEY = ["asset", "target", "model"]


def read_own_forecasts(path: Path) -> pd.DataFrame:
    """asset, target, model, origin, var, es, var99 and level, with each row's `file` and `row`."""
    cells = read_table(path)
    cells.columns = [str(name).lower() for name in cells.columns]
    for name in ("origin", *_KEY, "var", "es"):
        if list(cells.columns).count(name) != 1:
            raise DataError(
                f"{path}: needs exactly one column '{name}'. "
                "The columns are origin, asset, target, model, var, es, and var99 if you have it."
            )
    table = cells[_KEY].fillna("").astype(str).assign(file=str(path), row=cells.index)
    table["origin"] = parse_dates(cells["origin"], path)
    for name in ("var", "es", "var99", "level"):
        table[name] = parse_numbers(cells[name], path) if name in cells else np.nan
    if table.empty:
        raise DataError(f"{path}: holds no forecast. Add a row for each origin and model.")
    return table

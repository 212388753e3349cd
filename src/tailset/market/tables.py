"""Any table that a user saves."""

from pathlib import Path

import pandas as pd


def read_table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    return table.set_axis(table.index + 2)


def parse_numbers(column: pd.Series, path: Path) -> pd.Series:
    return column.replace("", "nan").astype(float)


def parse_dates(column: pd.Series, path: Path) -> pd.Series:
    return pd.to_datetime(column, format="ISO8601")

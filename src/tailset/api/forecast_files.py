"""Forecasts as a file for a study's `own_forecasts`."""

from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailset.api import checks
from tailset.core.errors import StudyError
from tailset.storage.files import write_csv, write_parquet

if TYPE_CHECKING:
    from tailset.api.forecasts import Forecast


def long_rows(forecast: "Forecast", asset: Hashable, prefix: str) -> pd.DataFrame:
    """A row for each model and origin. The `prefix` goes before each model's name."""
    if asset is None:
        raise StudyError(
            "asset: the returns had no name. Set `asset` to the name that this series has in the "
            "study."
        )
    days, models = checks.as_dates(forecast.var.index, "forecast"), forecast.var.columns
    columns = {
        "origin": np.tile(days, len(models)),
        "asset": str(asset),
        "target": forecast.target,
        "level": forecast.level,
        "model": np.repeat([f"{prefix}{model}" for model in models], len(days)),
    }
    for name in ("var", "es", "var99"):
        columns[name] = getattr(forecast, name).to_numpy().ravel("F")
    return pd.DataFrame(columns).dropna(subset="var")


def write_rows(path: Path, rows: pd.DataFrame) -> None:
    writers = {".csv": write_csv, ".parquet": write_parquet}
    if path.suffix.lower() not in writers:
        raise StudyError(f"{path}: give a name that ends in .csv or .parquet.")
    writers[path.suffix.lower()](path, rows.reset_index(drop=True))

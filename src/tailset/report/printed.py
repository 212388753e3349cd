"""The figures printed in the paper. They are set beside ours, and used for nothing else."""

from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from tailset.storage.files import read_json


@cache
def _stored() -> Any:
    return read_json(Path(__file__).with_name("printed.json"))


def printed_es() -> dict[tuple[str, str], pd.DataFrame]:
    """For each selector and target, a row per stock with the columns of tables/es.csv."""
    stored = _stored()["es"]
    stocks = _stored()["stocks"]
    tables = {}
    for place, (selector, target) in enumerate(stored["tables"]):
        rows = {name: stock["es"][place] for name, stock in stocks.items() if stock["es"][place]}
        tables[selector, target] = pd.DataFrame(rows, index=stored["columns"]).T
    return tables


def printed_descriptives() -> pd.DataFrame:
    """A row per stock, with the columns of tables/descriptives.csv."""
    rows = {name: stock["moments"] for name, stock in _stored()["stocks"].items()}
    return pd.DataFrame(rows, index=_stored()["moments"]).T


def printed_rejections() -> pd.DataFrame:
    """With the columns of tables/rejection_rates.csv."""
    stored = _stored()["rejections"]
    blocks = [pd.DataFrame({"v": stored["v"], **block}).astype(float) for block in stored["blocks"]]
    return pd.concat(blocks, ignore_index=True)

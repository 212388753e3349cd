"""A benchmark's file of weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.errors import DataError
from tailset.core.findings import Finding, WithFindings, iso
from tailset.core.hints import nearest
from tailset.holdings.cells import as_text
from tailset.holdings.currencies import code_and_units
from tailset.holdings.money import cash_currency
from tailset.holdings.roles import bare
from tailset.holdings.types import is_cash
from tailset.reading.headings import listing
from tailset.reading.tables import parse_dates, parse_numbers, read_table
from tailset.study.portfolios import Portfolio

#: Weights may miss their total by this share, as rounded ones do.
_ROUNDING = 0.02
_HEADINGS = {
    "asset": ("asset", "ticker", "symbol", "name"),
    "weight": ("weight", "weights", "weightpercent", "weightpct"),
    "currency": ("currency", "ccy"),
    "date": ("date", "asof", "asofdate"),
}


class _Row(NamedTuple):
    asset: str
    weight: float
    currency: str
    cash: bool


def read_weights(
    portfolio: Portfolio, path: Path, names: Mapping[str, str], last_day: np.datetime64
) -> WithFindings[pd.DataFrame]:
    """The columns asset, weight, currency and cash. The weights sum to 1.

    `names` has each of the study's assets by name and by symbol. Of a file with dates, the latest
    up to `last_day` counts.
    """
    table = read_table(path)
    headings = _headings(table, path)
    notes = []
    if ignored := [heading for heading in table if heading not in headings.values()]:
        notes.append(f"Columns ignored: {listing(ignored)}.")
    assets = as_text(table[headings["asset"]])
    is_total = assets.map(bare).isin(["total", "sum"]) & ~assets.isin(list(names))
    if is_total.any():
        notes.append("The row with the total is left out.")
    table = table[~is_total]
    if "date" in headings and len(table):
        dates = parse_dates(table[headings["date"]], path, portfolio.date_order)
        table = table[dates == _latest(dates, last_day, path)]
    weights = pd.DataFrame({"asset": assets[table.index]})
    weights["weight"] = parse_numbers(table[headings["weight"]], path, portfolio.decimal)
    weights["currency"] = as_text(table[headings["currency"]]) if "currency" in headings else ""
    rows = [
        _checked(f"{path}, row {row.Index}", row.asset, row.weight, row.currency, names)
        for row in weights.itertuples()
    ]
    weights = pd.DataFrame(rows, columns=_Row._fields)
    total = weights["weight"].sum()
    if min(abs(total - 1), abs(total / 100 - 1)) > _ROUNDING:
        raise DataError(
            f"{path}: the weights sum to {total:g}, not to 1 or 100. Add the missing assets, or "
            "a row `cash` for the rest."
        )
    if not np.isclose(total, [1, 100]).any():
        notes.append(f"The weights sum to {total:g}, and are rescaled to sum to 100%.")
    weights["weight"] /= total
    return WithFindings(weights, [Finding("note", path.name, "reading", note) for note in notes])


def _headings(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """The file's heading for each role that it has."""
    by_spelling = {bare(heading): heading for heading in table}
    found = {}
    for role, spellings in _HEADINGS.items():
        given = [by_spelling[spelling] for spelling in spellings if spelling in by_spelling]
        if given:
            found[role] = given[0]
    if not {"asset", "weight"} <= set(found):
        raise DataError(
            f"{path}: has the columns {listing(table.columns)}. A benchmark needs 'asset' and "
            "'weight'."
        )
    return found


def _latest(dates: pd.Series, last_day: np.datetime64, path: Path) -> pd.Timestamp:
    known = dates[dates <= last_day]
    if known.empty:
        raise DataError(
            f"{path}: its weights begin on {iso(dates.min())}, after the last origin "
            f"({last_day}). Add weights for an earlier date, or remove the column of dates."
        )
    return known.max()


def _checked(
    place: str, asset: str, weight: float, currency: str, names: Mapping[str, str]
) -> _Row:
    if np.isnan(weight):
        raise DataError(f"{place}: '{asset}' has no weight. Give it one.")
    if asset in names:
        return _Row(names[asset], weight, code_and_units(currency).code, cash=False)
    if is_cash(asset):
        return _Row(asset, weight, code_and_units(currency or cash_currency(asset)).code, cash=True)
    raise DataError(
        f"{place}: '{asset}' is not among the study's assets. Add it to `assets`, or correct the "
        f"name. {nearest(asset, names)}".rstrip()
    )

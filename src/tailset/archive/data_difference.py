"""How the prepared inputs of two runs differ, series by series."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.archive.figure_difference import label
from tailset.archive.inputs import input_names, read_input
from tailset.archive.manifest import read_manifest
from tailset.core.findings import iso

#: The columns that name a series in a long table, and those that can date its rows.
_NAMING = ("portfolio", "model", "factor", "curve", "tenor", "pair", "asset", "target")
_DATING = ("date", "origin")
#: Runs of format 1 kept no others, so another one is not new just because they lack it.
_IN_FORMAT_1 = ("returns", "factors", "own_forecasts")
_MOST_NAMES = 4


def data_changes(old: Path, new: Path) -> Iterator[list[str]]:
    """The lines for each input. Series that changed alike share one, and revisions come first."""
    manifests = read_manifest(old), read_manifest(new)
    names = {name for manifest in manifests for name in input_names(manifest)}
    if any(manifest["format"] == 1 for manifest in manifests):
        names &= set(_IN_FORMAT_1)
    for name in sorted(names, key=lambda name: (name != "returns", name)):
        checksums = {manifest["files"].get(f"inputs/{name}.parquet") for manifest in manifests}
        if None in checksums or len(checksums) > 1:
            yield _input_changes(name, read_input(old, name), read_input(new, name))


def _input_changes(name: str, old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    before, after = _series(old), _series(new)
    grouped: dict[str, list[str]] = {}
    for series in before | after:
        if series in before and series in after:
            changes = list(_series_changes(before[series], after[series]))
        else:
            changes = ["added" if series in after else "removed"]
        for change in changes:
            grouped.setdefault(change, []).append(series)
    return [
        f"{name}{_of(names)}: {change}"
        for change, names in sorted(grouped.items(), key=lambda item: "revised" not in item[0])
    ]


def _of(names: list[str]) -> str:
    if len(names) > _MOST_NAMES:
        return f" of {len(names)} series"
    return f" of {', '.join(names)}" if any(names) else ""


def _series(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A wide table's columns or a long one's groups of rows, indexed by date and repetition."""
    if not isinstance(table.index, pd.DatetimeIndex):
        day = next((name for name in _DATING if name in table), None)
        table = table.set_index(day) if day else table.set_axis([pd.NaT] * len(table))
    elif table.index.is_unique and all(kind.kind == "f" for kind in table.dtypes):
        return {label(name): _numbered(table[[name]].dropna()) for name in table}
    if table.empty:
        return {}
    key = [name for name in _NAMING if name in table]
    if not key:
        return {"": _numbered(table)}
    groups = table.groupby(key, dropna=False, observed=True)
    return {label(name): _numbered(rows.drop(columns=key)) for name, rows in groups}


def _numbered(rows: pd.DataFrame) -> pd.DataFrame:
    # As whole numbers, since a missing date would not match itself.
    days = pd.Series(rows.index.to_numpy("M8[D]").astype(np.int64))
    repeats = np.zeros(len(days), int) if days.is_unique else days.groupby(days).cumcount()
    return rows.set_axis(pd.MultiIndex.from_arrays([days, repeats]))


def _series_changes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[str]:
    was, now = old.align(new, join="inner")
    differs = (was.astype(object) != now.astype(object)) & ~(was.isna() & now.isna())
    gap = (now.select_dtypes("number") - was.select_dtypes("number")).abs().max().max()
    for verb, rows in (
        (f"revised by up to {gap:.3g}" if gap > 0 else "revised", was.index[differs.any(axis=1)]),
        ("added", new.index.difference(old.index)),
        ("removed", old.index.difference(new.index)),
    ):
        if len(rows):
            yield f"{len(rows)} {verb}{_span(rows)}"


def _span(rows: pd.MultiIndex) -> str:
    """The first and last date of the rows in brackets, if they have any."""
    days = pd.DatetimeIndex(rows.get_level_values(0).to_numpy().astype("M8[D]")).dropna()
    if days.empty:
        return ""
    first, last = iso(days.min()), iso(days.max())
    return f" ({first})" if first == last else f" ({first} to {last})"

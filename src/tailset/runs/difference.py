"""What differs between two archived runs, in plain lines."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailset.conventions import STATES
from tailset.files import read_csv
from tailset.findings import iso
from tailset.runs.inputs import read_input
from tailset.runs.manifest import Manifest, software, verified_manifest

_MOST_LINES = 12
_KEY = ["selector", "target", "asset"]
_ES = [*STATES, "ES_BCBS"]
_BASEL = ["current_es", "stressed_es", "imcc", "multiplier", "charge"]


def differences(old: Path, new: Path) -> dict[str, list[str]]:
    """Lines by heading: first the figures, then everything that can explain them."""
    before, after = verified_manifest(old), verified_manifest(new)

    def both(table: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        return _table(old, table), _table(new, table)

    latest_basel = (
        table.groupby("portfolio").tail(1) if len(table) else table for table in both("basel")
    )
    sections = {
        "Latest ES": [*_origin(*both("latest")), *_moved(*both("latest"), _KEY, _ES)],
        "Mean ES": _moved(*both("es"), _KEY, _ES),
        "Basel's figures": _moved(next(latest_basel), next(latest_basel), ["portfolio"], _BASEL),
        "Data": [
            line
            for name in ("returns", "factors", "own_forecasts")
            for line in _cut(_data(old, new, name))
        ],
        "Settings": _changed_values(before["settings"], after["settings"]),
        "Software": software_changes(before, after),
        "Stress periods": _stress_periods(*both("stress_periods")),
        "Latest sets": _sets(*both("selection")),
        "Tables": [", ".join(names)] if (names := _changed_tables(before, after)) else [],
    }
    return {
        name: lines if name in ("Data", "Settings") else _cut(lines)
        for name, lines in sections.items()
    }


def software_changes(before: Manifest, after: Manifest) -> list[str]:
    return _changed_values(*({key: each[key] for key in software()} for each in (before, after)))


def table_mismatch(archived: Path, recomputed: Path) -> str:
    """How a recomputed table departs from the archived one; empty if it does not."""
    if archived.is_file() and archived.read_bytes() == recomputed.read_bytes():
        return ""
    old, new = _table(archived.parents[1], archived.stem), read_csv(recomputed)
    if old.shape != new.shape or list(old) != list(new):
        return f"{archived.name}: other rows or columns"
    largest = (old.select_dtypes("number") - new.select_dtypes("number")).abs().max().max()
    return f"{archived.name}: " + (
        f"numbers differ by up to {largest:.3g}" if largest > 0 else "text differs"
    )


def _table(run: Path, name: str) -> pd.DataFrame:
    path = run / "tables" / f"{name}.csv"
    return read_csv(path) if path.is_file() else pd.DataFrame()


def _cut(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"... and {more} more"] if more > 1 else lines


def _changed_tables(before: Manifest, after: Manifest) -> list[str]:
    names = {name for name, _ in before["files"].items() ^ after["files"].items()}
    return sorted(
        Path(name).name for name in names if name.startswith("tables/") and name.endswith(".csv")
    )


def _origin(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    days = [table["origin"].max() for table in (old, new) if len(table)]
    return [f"the last origin went from {days[0]} to {days[1]}"] if len(set(days)) == 2 else []


def _moved(old: pd.DataFrame, new: pd.DataFrame, key: list[str], columns: list[str]) -> list[str]:
    """Rows that came or went; then for each row that moved, largest first, its last column and
    the column that moved most."""
    old, new = (table.reindex(columns=key + columns).set_index(key) for table in (old, new))
    lines = [
        f"{len(rows)} rows {verb}, such as {_label(rows[0])}"
        for verb, rows in (
            ("added", new.index.difference(old.index)),
            ("removed", old.index.difference(new.index)),
        )
        if len(rows)
    ]
    old, new = old.align(new, join="inner", axis=0)
    change = ((new - old) / old).abs().fillna(0)
    change = change[change.max(axis=1) > 0].sort_values(columns[-1], ascending=False, kind="stable")
    for row, relative in change.iterrows():
        moves = (
            f"{name} {old.loc[row, name]:,.4f} -> {new.loc[row, name]:,.4f} "
            f"({100 * (new.loc[row, name] / old.loc[row, name] - 1):+.2g}%)"
            for name in dict.fromkeys([columns[-1], relative.idxmax()])
        )
        lines.append(f"{_label(row)}: {', '.join(moves)}")
    return lines


def _label(key: Any) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _series(run: Path, name: str) -> dict[str, pd.DataFrame]:
    table = read_input(run, name)
    if name == "returns" or table.empty:
        return {column: table[[column]].dropna() for column in table}
    key, day = (
        (["factor"], "date") if name == "factors" else (["model", "asset", "target"], "origin")
    )
    return {
        _label(label): rows.set_index(day).select_dtypes("number")
        for label, rows in table.groupby(key)
    }


def _data(old: Path, new: Path, name: str) -> list[str]:
    """Series that changed alike share a line. Revisions come first."""
    before, after = _series(old, name), _series(new, name)
    grouped: dict[str, list[str]] = {}
    for series in before | after:
        if series in before and series in after:
            changes = list(_series_changes(before[series], after[series]))
        else:
            changes = ["added" if series in after else "removed"]
        for change in changes:
            grouped.setdefault(change, []).append(series)
    return [
        f"{name} of {', '.join(names) if len(names) <= 4 else f'{len(names)} series'}: {change}"
        for change, names in sorted(grouped.items(), key=lambda item: "revised" not in item[0])
    ]


def _series_changes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[str]:
    gap = (new - old).abs().max(axis=1)
    for verb, days in (
        (f"revised by up to {gap.max():.3g}", gap.index[gap > 0]),
        ("added", new.index.difference(old.index)),
        ("removed", old.index.difference(new.index)),
    ):
        if len(days):
            span = iso(days[0]) + (f" to {iso(days[-1])}" if len(days) > 1 else "")
            yield f"{len(days)} {verb} ({span})"


def _flatten(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {
            item.get("name", item.get("asset", number)): item
            for number, item in enumerate(value, 1)
        }
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flatten(inner, f"{key}.{name}" if key else name)
    elif value not in (None, []):
        yield key, value


def _changed_values(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    before, after = dict(_flatten(old)), dict(_flatten(new))
    # An entry that came or went is one change, not one for each of its keys.
    entries = [
        key.removesuffix("name") for key in before.keys() ^ after.keys() if key.endswith(".name")
    ]
    lines = [
        f"{entry[:-1]}: {'added' if entry + 'name' in after else 'removed'}"
        for entry in sorted(entries)
    ]
    return lines + [
        f"{key}: {before.get(key, 'none')} -> {after.get(key, 'none')}"
        for key in before | after
        if before.get(key) != after.get(key) and not key.startswith(tuple(entries))
    ]


def _stress_periods(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    if old.empty or new.empty:
        return []
    lines = []
    for horizon in old["liquidity_horizon"].unique():
        before, after = (
            table[table["liquidity_horizon"] == horizon]
            .set_index("origin")[["start", "end"]]
            .fillna("none")
            for table in (old, new)
        )
        was, now = (" to ".join(table.iloc[-1]) for table in (before, after))
        if was != now:
            lines.append(f"LH{horizon} at the last origin: {was} -> {now}")
        before, after = before.align(after, join="inner", axis=0)
        if moved := np.count_nonzero((before != after).any(axis=1)):
            lines.append(
                f"LH{horizon} differs at {moved} of the {len(before)} origins that both runs have"
            )
    return lines


def _sets(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    if old.empty or new.empty:
        return []
    key = [*_KEY, "state"]
    common = old[key].drop_duplicates().merge(new[key].drop_duplicates())
    members = old[old["latest"]].merge(
        new[new["latest"]], "outer", [*key, "model"], indicator="side"
    )
    changed = members[members["side"] != "both"].merge(common, on=key)
    signed = (
        changed["side"].astype(str).map({"left_only": "-", "right_only": "+"}) + changed["model"]
    )
    return [
        f"{_label(label)}: {' '.join(models)}"
        for label, models in signed.groupby([changed[name] for name in key])
    ]

"""What differs between two archived runs, in plain lines."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailset.archive.corrections import later_corrections
from tailset.archive.data_difference import data_changes
from tailset.archive.inputs import read_table
from tailset.archive.manifest import Manifest, verified_manifest
from tailset.archive.settings_difference import settings_changes, software_changes
from tailset.core.conventions import STATES
from tailset.models.catalogue import PANEL_MODELS

_MOST_LINES = 12
_KEY = ["selector", "target", "asset"]
_ES = [*STATES, "ES_BCBS"]
_BASEL = ["current_es", "stressed_es", "imcc", "multiplier", "charge"]


def differences(old: Path, new: Path) -> dict[str, list[str]]:
    """Lines by heading: first the figures, then everything that can explain them."""
    before, after = verified_manifest(old), verified_manifest(new)

    def both(table: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        return read_table(old, table), read_table(new, table)

    was, now = (
        table.groupby("portfolio").tail(1) if len(table) else table for table in both("basel")
    )
    corrections = [
        f"correction {each.name}: {each.summary}"
        for each in later_corrections(old)
        if each.name in after.get("corrections", ())
    ]
    data = [line for lines in data_changes(old, new) for line in _cut(lines)]
    sections = {
        "Latest ES": [*_origin(*both("latest")), *_moved(*both("latest"), _KEY, _ES)],
        "Mean ES": _moved(*both("es"), _KEY, _ES),
        "Basel's figures": _moved(was, now, ["portfolio"], _BASEL, each_column=True),
        "Data": data + _through_the_panel(before["settings"], after["settings"], data),
        "Settings": settings_changes(old, new),
        "Software": corrections + _cut(software_changes(before, after)),
        "Stress periods": _basel_periods(was, now) + _stress_periods(*both("stress_periods")),
        "Latest sets": _sets(*both("selection")),
        "Tables": [", ".join(names)] if (names := _changed_tables(before, after)) else [],
    }
    return {
        name: lines if name in ("Data", "Settings", "Software") else _cut(lines)
        for name, lines in sections.items()
    }


def _through_the_panel(old: dict[str, Any], new: dict[str, Any], data: list[str]) -> list[str]:
    """Why one asset's data can move another's figures, where it can."""
    if not any(
        each["recipe"] == "market" or {*PANEL_MODELS} & {*each["models"]} for each in (old, new)
    ):
        return []
    was, now = ({asset["name"] for asset in each["assets"]} for each in (old, new))
    revised = any(line.startswith(("returns", "ranges")) and "revised" in line for line in data)
    causes = ["adding or removing an asset"] * (was != now) + ["a revision of one asset"] * revised
    return [
        f"The panel models are fitted to all assets together, so {cause} also changes the others' "
        "forecasts."
        for cause in causes
    ]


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


def _moved(
    old: pd.DataFrame,
    new: pd.DataFrame,
    key: list[str],
    columns: list[str],
    each_column: bool = False,
) -> list[str]:
    """Rows that came or went; then for each row that moved, largest first, its last column and
    the column that moved most, or else each column that moved."""
    before, after = (
        table.reindex(columns=key + columns).set_index(key)[columns].astype(float)
        for table in (old, new)
    )
    lines = [
        f"{len(rows)} rows {verb}, such as {_label(rows[0])}"
        for verb, rows in (
            ("added", after.index[~after.index.isin(before.index)]),
            ("removed", before.index[~before.index.isin(after.index)]),
        )
        if len(rows)
    ]
    if before.empty or after.empty:
        return lines
    before, after = before.align(after, join="inner", axis=0)
    change = ((after - before) / before).abs().fillna(0).mask(before.isna() != after.isna(), np.inf)
    change = change[change.max(axis=1) > 0].sort_values(columns[-1], ascending=False, kind="stable")
    for row, relative in change.iterrows():
        names = relative.index[relative > 0] if each_column else [columns[-1], relative.idxmax()]
        moves = (
            f"{name} {_move(before.loc[row, name], after.loc[row, name])}"
            for name in dict.fromkeys(names)
        )
        lines.append(f"{_label(row)}: {', '.join(moves)}")
    return lines


def _move(was: float, now: float) -> str:
    text = " -> ".join("none" if np.isnan(value) else f"{value:,.4f}" for value in (was, now))
    if not was or not np.isfinite(was + now):
        return text
    percent = 100 * (now / was - 1)
    return f"{text} ({percent:{'+.2g' if abs(percent) < 10 else '+,.0f'}}%)"


def _label(key: Any) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _period(start: object, end: object) -> str:
    return "none" if pd.isna(start) else f"{start} to {end}"


def _basel_periods(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    before, after = (
        {row.portfolio: _period(row.stress_start, row.stress_end) for row in table.itertuples()}
        for table in (old, new)
    )
    return [
        f"Basel's, for {name}, at the last origin: {period} -> {after[name]}"
        for name, period in before.items()
        if after.get(name, period) != period
    ]


def _stress_periods(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    if old.empty or new.empty:
        return []
    lines = []
    for horizon in np.intersect1d(old["liquidity_horizon"], new["liquidity_horizon"]):
        before, after = (
            table[table["liquidity_horizon"] == horizon]
            .set_index("origin")[["start", "end"]]
            .astype(object)
            for table in (old, new)
        )
        was, now = (_period(*table.iloc[-1]) for table in (before, after))
        if was != now:
            lines.append(f"LH{horizon} at the last origin: {was} -> {now}")
        before, after = before.fillna("").align(after.fillna(""), join="inner", axis=0)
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

"""What differs between two archived runs, in plain lines."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailset.archive.corrections import later_corrections
from tailset.archive.data_difference import data_changes
from tailset.archive.figure_difference import label, moved_figures, moved_limits, moved_scenarios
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

    was, now = _last_rows(read_table(old, "basel")), _last_rows(read_table(new, "basel"))
    latest = both("latest")
    figures = {
        "Latest ES": _origin(*latest) + moved_figures(*latest, _KEY, _ES),
        "Mean ES": moved_figures(*both("es"), _KEY, _ES),
        "Basel's figures": moved_figures(was, now, ["portfolio"], _BASEL, each_column=True),
    }
    sections = {heading: _cut(lines) for heading, lines in figures.items()}
    files = before["files"].keys() | after["files"].keys()
    if "tables/scenarios.csv" in files:
        sections["Scenarios"] = _cut(moved_scenarios(*both("scenarios")))
    if "tables/limits.csv" in files:
        sections["Limits"] = moved_limits(*both("limits"))
    corrections = [
        f"correction {each.name}: {each.summary}"
        for each in later_corrections(old)
        if each.name in after.get("corrections", ())
    ]
    data = [line for lines in data_changes(old, new) for line in _cut(lines)]
    tables = _changed_tables(before, after)
    return sections | {
        "Data": data + _through_the_panel(before["settings"], after["settings"], data),
        "Settings": settings_changes(old, new),
        "Software": corrections + _cut(software_changes(before, after)),
        "Stress periods": _cut(_basel_periods(was, now) + _stress_periods(*both("stress_periods"))),
        "Latest sets": _cut(_sets(*both("selection"))),
        "Tables": [", ".join(tables)] if tables else [],
    }


def _last_rows(basel: pd.DataFrame) -> pd.DataFrame:
    return basel.groupby("portfolio").tail(1) if len(basel) else basel


def _through_the_panel(old: dict[str, Any], new: dict[str, Any], data: list[str]) -> list[str]:
    """Why one asset's data can move another's figures, where it can."""
    if not (_has_panel_models(old) or _has_panel_models(new)):
        return []
    causes = []
    if {asset["name"] for asset in old["assets"]} != {asset["name"] for asset in new["assets"]}:
        causes.append("adding or removing an asset")
    if any(line.startswith(("returns", "ranges")) and "revised" in line for line in data):
        causes.append("a revision of one asset")
    return [
        f"The panel models are fitted to all assets together, so {cause} also changes the others' "
        "forecasts."
        for cause in causes
    ]


def _has_panel_models(settings: dict[str, Any]) -> bool:
    return settings["recipe"] == "market" or any(
        model in PANEL_MODELS for model in settings["models"]
    )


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


def _period(start: object, end: object) -> str:
    return "none" if pd.isna(start) else f"{start} to {end}"


def _basel_periods(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    before, after = _period_by_portfolio(old), _period_by_portfolio(new)
    return [
        f"Basel's, for {name}, at the last origin: {period} -> {after[name]}"
        for name, period in before.items()
        if after.get(name, period) != period
    ]


def _period_by_portfolio(basel: pd.DataFrame) -> dict[str, str]:
    return {row.portfolio: _period(row.stress_start, row.stress_end) for row in basel.itertuples()}


def _stress_periods(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    if old.empty or new.empty:
        return []
    lines = []
    for horizon in np.intersect1d(old["liquidity_horizon"], new["liquidity_horizon"]):
        before, after = _periods_by_origin(old, horizon), _periods_by_origin(new, horizon)
        was, now = _period(*before.iloc[-1]), _period(*after.iloc[-1])
        if was != now:
            lines.append(f"LH{horizon} at the last origin: {was} -> {now}")
        before, after = before.fillna("").align(after.fillna(""), join="inner", axis=0)
        if moved := np.count_nonzero((before != after).any(axis=1)):
            lines.append(
                f"LH{horizon} differs at {moved} of the {len(before)} origins that both runs have"
            )
    return lines


def _periods_by_origin(periods: pd.DataFrame, horizon: int) -> pd.DataFrame:
    of_horizon = periods[periods["liquidity_horizon"] == horizon]
    return of_horizon.set_index("origin")[["start", "end"]].astype(object)


def _sets(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """For each latest set that both runs have, the models that left (-) and joined (+) it."""
    if old.empty or new.empty:
        return []
    key = [*_KEY, "state"]
    common = old[key].drop_duplicates().merge(new[key].drop_duplicates())
    members = old[old["latest"]].merge(
        new[new["latest"]], "outer", [*key, "model"], indicator="side"
    )
    changed = members[members["side"] != "both"].merge(common, on=key)
    signs = changed["side"].astype(str).map({"left_only": "-", "right_only": "+"})
    by_set = (signs + changed["model"]).groupby([changed[name] for name in key])
    return [f"{label(name)}: {' '.join(models)}" for name, models in by_set]

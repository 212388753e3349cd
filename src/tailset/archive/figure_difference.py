"""Which figures of a table moved between two runs. Either run may lack the table."""

from typing import Any

import numpy as np
import pandas as pd

from tailset.core.conventions import ROUNDING

_LIMIT_KEY = ["portfolio", "figure", "group"]
_GRAVITY = {"breached": 2, "near": 1}


def moved_figures(
    old: pd.DataFrame,
    new: pd.DataFrame,
    key: list[str],
    columns: list[str],
    each_column: bool = False,
) -> list[str]:
    """A line for the rows that came or went, then one for each row that moved, largest first.

    It names the row's last column and the one that moved most, or else `each_column` that moved.
    """
    before, after = _figures(old, key, columns), _figures(new, key, columns)
    lines = []
    for verb, rows in (
        ("added", after.index[~after.index.isin(before.index)]),
        ("removed", before.index[~before.index.isin(after.index)]),
    ):
        if len(rows):
            lines.append(f"{len(rows)} rows {verb}, such as {label(rows[0])}")
    if before.empty or after.empty:
        return lines
    before, after = before.align(after, join="inner", axis=0)
    came_or_went = before.isna() != after.isna()
    change = ((after - before) / before).abs().fillna(0).mask(came_or_went, np.inf)
    change = change.where(change > ROUNDING, 0)
    moved = change[change.max(axis=1) > 0].sort_values(columns[-1], ascending=False, kind="stable")
    for row, relative in moved.iterrows():
        names = relative.index[relative > 0] if each_column else [columns[-1], relative.idxmax()]
        moves = (
            f"{name} {_move(before.loc[row, name], after.loc[row, name])}"
            for name in dict.fromkeys(names)
        )
        lines.append(f"{label(row)}: {', '.join(moves)}")
    return lines


def moved_scenarios(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """The lines for scenarios.csv: each profit that moved, in money and in percent."""
    return moved_figures(old, new, ["portfolio", "scenario"], ["percent", "profit"], True)


def moved_limits(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """The lines for limits.csv: one for each limit that came, went or moved.

    A new status comes first, and the gravest first among those.
    """
    both = _numbered_limits(old).merge(
        _numbered_limits(new), "outer", [*_LIMIT_KEY, "number"], suffixes=("_old", "")
    )
    ranked = []
    for row in both.to_dict("records"):
        if changes := _limit_changes(row):
            rank = row["status"] != row["status_old"], _GRAVITY.get(row["status"], 0)
            name = " ".join(row[column] for column in _LIMIT_KEY if row[column])
            ranked.append((rank, f"{name}: {', '.join(changes)}"))
    ranked.sort(key=lambda each: each[0], reverse=True)
    return [line for _, line in ranked]


def _numbered_limits(limits: pd.DataFrame) -> pd.DataFrame:
    """One figure can have several limits, such as one in money and one in percent."""
    table = limits.reindex(columns=[*_LIMIT_KEY, "value", "max", "status"])
    table[_LIMIT_KEY] = table[_LIMIT_KEY].astype(object).fillna("")
    return table.assign(number=table.groupby(_LIMIT_KEY).cumcount())


def _limit_changes(row: dict[str, Any]) -> list[str]:
    if pd.isna(row["status"]):
        return ["removed"]
    if pd.isna(row["status_old"]):
        return [f"added, {row['status']} at {_number(row['value'])} of {_number(row['max'])}"]
    changes = []
    for column in ("value", "max"):
        was, now = row[f"{column}_old"], row[column]
        if not np.isclose(was, now, ROUNDING, 0, equal_nan=True):
            changes.append(f"{column} {_move(was, now)}")
    if row["status"] != row["status_old"]:
        return [f"{row['status_old']} -> {row['status']}", *changes]
    return [f"still {row['status']}", *changes] if changes else []


def label(key: object) -> str:
    """A row's key as words."""
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _figures(table: pd.DataFrame, key: list[str], columns: list[str]) -> pd.DataFrame:
    return table.reindex(columns=key + columns).set_index(key).astype(float)


def _number(value: float) -> str:
    return "none" if np.isnan(value) else f"{value:,.4f}"


def _move(was: float, now: float) -> str:
    text = f"{_number(was)} -> {_number(now)}"
    if not was or not np.isfinite(was + now):
        return text
    percent = 100 * (now / was - 1)
    style = "+.2g" if abs(percent) < 10 else "+,.0f"
    return f"{text} ({percent:{style}}%)"

"""Anyone's file of losses: a column per model, or the long form with `model` and `loss`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, StudyError
from tailset.core.hints import nearest
from tailset.reading.dates import is_date
from tailset.reading.headings import listing
from tailset.reading.numbers import is_missing, is_number
from tailset.reading.tables import parse_dates, parse_numbers, read_table, without_remarks

_DATE_NAME = re.compile(r"date|datum|datetime|origin|day|time|timestamp", re.IGNORECASE)
_INDEX_NAME = re.compile(
    r"index|idx|id|row|obs|period|year|month|week|column 1|unnamed: 0|__index_level_\d__",
    re.IGNORECASE,
)
_INFINITE = ("inf", "infinity")
# Fewer losses than this can be in ascending order by chance.
_ORDERED_ROWS = 10
# What a column holds is judged by this many of its first cells.
_JUDGED_CELLS = 200


@dataclass(frozen=True)
class LossFile:
    """`losses` and `states` are in time order, and indexed by their rows' numbers in the file.

    `target` is that of a study's long file, if it has one.
    """

    losses: pd.DataFrame
    states: pd.Series | None
    target: str | None
    notes: list[str]


class _Wide(NamedTuple):
    """A row per day, numbered as that day's first row in the file, and a column per model."""

    table: pd.DataFrame
    models: list[str]


def read_losses(
    path: Path, state: str | None, models: list[str], target: str | None, sheet: str | None
) -> LossFile:
    """Without `models`, every column is one unless it holds dates, text or a running number."""
    table = read_table(path, sheet)
    if table.empty:
        raise DataError(f"{path}: has a header but no rows of losses.")
    _refuse_no_header(table, path)
    table, notes = without_remarks(table, _row_labels(table, state, models))
    if state:
        state = _column(table, state, "--state")
    names = {name.lower(): name for name in table}
    if "model" in names and "loss" in names:
        if "target" in names:
            target = _chosen_target(table[names["target"]], target)
            table = table[table[names["target"]].astype(str) == target]
        wide = _widen(table, names, state, path)
        table = wide.table
        models = models or wide.models
    elif target:
        raise StudyError(
            f"--target: {path} lacks the columns target, model and loss. Leave --target out."
        )
    models = [_column(table, name, "--model") for name in dict.fromkeys(models)]
    if state in models:
        raise StudyError(f"--model: '{state}' holds the states, so it cannot also be a model.")
    others = [name for name in table if name != state and name not in models]
    if dates := next((name for name in others if _holds_dates(table[name])), None):
        table = _in_time_order(table, dates, path, notes)
        others.remove(dates)
    if models:
        losses = pd.DataFrame({name: parse_numbers(table[name], path) for name in models})
    else:
        losses = _model_columns(table[others], path, notes)
    return LossFile(losses, table[state].map(_label) if state else None, target, notes)


def _refuse_no_header(table: pd.DataFrame, path: Path) -> None:
    # Whole numbers can name models, as they do in a table saved from an array.
    has_fraction = any(is_number(name) and not name.isdecimal() for name in table)
    like_data = sum(is_number(name) or is_date(name) for name in table)
    if has_fraction and like_data >= max(2, table.shape[1] - 1):
        raise DataError(f"{path}: the first row holds numbers. Add a header that names the models.")


def _row_labels(table: pd.DataFrame, state: str | None, models: list[str]) -> str | None:
    """The column in which a total would be labelled: that of the dates, else a leading index."""
    others = [name for name in table if name != state and name not in models]
    for name in others:
        if _holds_dates(table[name]):
            return str(name)
    if others and (_INDEX_NAME.fullmatch(others[0]) or _counts_rows(table[others[0]])):
        return str(others[0])
    return None


def _counts_rows(cells: pd.Series) -> bool:
    """True if the first cells are whole numbers that go up, or down, in steps of one."""
    first = [int(str(cell)) for cell in cells.iloc[:_ORDERED_ROWS] if str(cell).isdecimal()]
    return len(first) > 2 and set(np.diff(first)) in ({1}, {-1})


def _column(table: pd.DataFrame, name: str, option: str) -> str:
    """The column that an `option` names, in any case of letters."""
    alike = [name] if name in table else [own for own in table if own.lower() == name.lower()]
    if len(alike) != 1:
        hint = nearest(name, table.columns) or f"It has {listing(table.columns)}."
        raise StudyError(f"{option}: the file has no '{name}'. {hint}")
    return alike[0]


def _label(cell: object) -> str | None:
    """As text, whatever the format. Only an empty cell is missing: NA may be North America."""
    if cell == "" or pd.isna(cell):
        return None
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _chosen_target(targets: pd.Series, wanted: str | None) -> str:
    found: list[str] = list(targets.astype(str).unique())
    if wanted and wanted in found:
        return wanted
    if wanted or len(found) > 1:
        raise StudyError(f"--target: choose one of the file's targets: {', '.join(found)}.")
    return found[0]


def _widen(table: pd.DataFrame, names: dict[str, str], state: str | None, path: Path) -> _Wide:
    """`table` has a row per day and model. `names` are its columns by their lower-case names."""
    candidates = [name for name in table if name != state and _DATE_NAME.fullmatch(name)]
    if not candidates:
        raise DataError(f"{path}: losses in long form need a column called origin or date.")
    day_column = candidates[0]
    labels = [day_column, state] if state else [day_column]
    days = table[day_column]
    models = table[names["model"]].map(_label)
    if (nameless := models.isna() | models.isin(labels)).any():
        raise DataError(
            f"{path}, row {nameless.idxmax()}: the model's name is missing, or is also the name "
            "of a column. Give the model a name of its own."
        )
    if (repeated := pd.DataFrame({"day": days, "model": models}).duplicated()).any():
        row = repeated.idxmax()
        raise DataError(
            f"{path}, row {row}: a second loss of '{models[row]}' on {days[row]}. "
            "Keep one asset, and one row for each day and model."
        )
    firsts = table[labels].drop_duplicates()
    if (changed := firsts[day_column].duplicated()).any():
        raise DataError(
            f"{path}, row {changed.idxmax()}: an earlier row gives this day another state. "
            "Give each day one state."
        )
    long = {"day": days, "model": models, "loss": parse_numbers(table[names["loss"]], path)}
    wide = pd.DataFrame(long).pivot(index="day", columns="model", values="loss")
    found = list(models.unique())
    return _Wide(firsts.join(wide[found], on=day_column), found)


def _mostly(cells: pd.Series, test: Callable[[object], bool]) -> bool:
    given = [cell for cell in cells.iloc[:_JUDGED_CELLS] if not is_missing(cell)]
    return 2 * sum(map(test, given)) > len(given)


def _holds_dates(column: pd.Series) -> bool:
    """Numbers, such as 20240102, count as dates only under a heading that says so."""
    if _DATE_NAME.fullmatch(column.name):
        return _mostly(column, lambda cell: is_date(cell, numbers=True))
    return _mostly(column, lambda cell: not is_number(cell) and is_date(cell, numbers=False))


def _in_time_order(table: pd.DataFrame, name: str, path: Path, notes: list[str]) -> pd.DataFrame:
    notes.append(f"'{name}' holds the dates, and is not a model.")
    cells = table[name]
    try:
        days = parse_dates(cells, path)
    except DataError:
        if not all(is_date(cell, numbers=True) for cell in cells):
            raise
        notes.append("The order of day and month is unclear, so the rows stay in the file's order.")
        days = pd.Series(0, cells.index)
    if (repeated := cells.duplicated()).any():
        raise DataError(
            f"{path}, row {repeated.idxmax()}: the date {cells[repeated].iloc[0]} appears twice. "
            "Keep one row for each day."
        )
    if not days.is_monotonic_increasing:
        notes.append("The rows were sorted by date.")
    return table.loc[days.sort_values(kind="stable").index]


def _model_columns(table: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    """The columns that hold losses. Each of the others gets a line in `notes`."""
    models = {}
    for name, cells in table.items():
        is_empty = all(map(is_missing, cells.iloc[:_JUDGED_CELLS]))
        if not is_empty and not _mostly(cells, is_number):
            if any(is_number(cell) or _is_infinite(cell) for cell in cells):
                # These are a model's losses with faulty cells. This raises, and names the first.
                parse_numbers(cells, path)
            notes.append(f"'{name}' holds text, and is not a model. For states, use --state.")
            continue
        values = parse_numbers(cells, path)
        if _INDEX_NAME.fullmatch(name) or _DATE_NAME.fullmatch(name) or _is_running(values):
            notes.append(
                f"'{name}' labels the rows, and is not a model. If it is a model, name it with "
                "--model."
            )
        else:
            models[name] = values
    if len(models) < 2:
        raise DataError(
            " ".join(
                [
                    f"{path}: has {len(models)} column(s) of losses, and needs two or more.",
                    *notes,
                ]
            )
        )
    losses = pd.DataFrame(models)
    _refuse_numbered_states(losses, path)
    return losses


def _refuse_numbered_states(losses: pd.DataFrame, path: Path) -> None:
    """A column of whole numbers among columns of fractions is unlikely to hold losses."""
    varies = losses.nunique() > 1
    is_whole = (losses.fillna(0) % 1 == 0).all()
    suspects = losses.columns[varies & is_whole]
    if len(suspects) and (varies & ~is_whole).any() and len(losses) >= _ORDERED_ROWS:
        raise DataError(
            f"{path}: '{suspects[0]}' holds only whole numbers, unlike the losses, so it looks "
            "like an index or states. Name it with --state, or name each model with --model."
        )


def _is_infinite(cell: object) -> bool:
    return str(cell).lower().lstrip("+-") in _INFINITE


def _is_running(values: pd.Series) -> bool:
    """True if many values only rise or only fall, as an index or a time does."""
    steps = np.diff(values.dropna())
    return len(steps) + 1 >= _ORDERED_ROWS and bool((steps > 0).all() or (steps < 0).all())

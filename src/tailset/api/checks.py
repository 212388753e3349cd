"""Turning users' arguments into what the library assumes, or refusing them."""

from collections.abc import Hashable, Iterable
from datetime import date
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from tailset.core.arrays import Bools, Days
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import iso
from tailset.core.hints import nearest
from tailset.core.settings import Settings
from tailset.study.schema import Study

S = TypeVar("S", bound=Settings)

#: Daily percent returns vary by more than this, and daily fractions by less.
LEAST_PERCENT_SCALE = 0.1
_LARGEST = 1e100
_LARGEST_DAILY_GAIN = 0.5


def checked(settings: type[S], **given: Any) -> S:
    """Options are held to the same limits as a study's settings."""
    try:
        return settings.model_validate(given)
    except ValidationError as error:
        problems = error.errors()
        option = problems[0]["loc"][0]
        rules = [each["msg"] for each in problems if each["loc"][0] == option]
        rule = "; or ".join(rules).replace("Input", "it").replace("Value error, ", "")
        name = str(option).removesuffix("s") if option == "targets" else option
        raise StudyError(f"{name} is {problems[0]['input']!r}, but {rule}.") from None


def study_options(**given: Any) -> Study:
    """Top-level settings alone. A simulation is the one study that needs no data."""
    return checked(Study, simulation={}, **given)


def whole_days(days: object) -> int:
    if not isinstance(days, int | np.integer) or days < 1:
        raise StudyError(
            f"days is {days!r}. Give the number of days until an outcome is known, at least 1."
        )
    return int(days)


def day(given: str | date | None, name: str) -> date | None:
    try:
        return None if given is None else date.fromisoformat(str(given)[:10])
    except ValueError:
        raise StudyError(f"{name} is {given!r}; give a day, such as '2015-01-02'.") from None


def between(days: Days, start: str | date | None, end: str | date | None) -> Bools:
    """True for the `days` from `start` to `end`, both included. None sets no limit."""
    first = day(start, "start") or date.min
    last = day(end, "end") or date.max
    return np.asarray((days >= np.datetime64(first)) & (days <= np.datetime64(last)))


def refuse_unknown(
    option: str, kind: str, names: Iterable[Hashable], known: Iterable[Hashable]
) -> None:
    """Raise if one of the `names`, which the argument `option` gave, is not `known`."""
    valid = list(known)
    for name in names:
        if name not in valid:
            hint = nearest(str(name), map(str, valid))
            raise StudyError(f"{option}: there is no {kind} '{name}'. {hint}")


def refuse_prices(values: pd.Series, name: str) -> None:
    """Raise if `values` look like prices and not like percent returns.

    Both can be positive on nearly every day. But the returns of a fund that always gains are
    small, and prices are larger, or change little from one day to the next.
    """
    if (values > 0).mean() <= 0.95:
        return
    is_large = values.median() > _LARGEST_DAILY_GAIN
    is_persistent = values.diff().std() < 0.2 * values.std()
    if is_large or (is_persistent and values.median() > LEAST_PERCENT_SCALE):
        raise DataError(
            f"{name}: nearly all values are positive, so they look like prices. Give percent log "
            "returns: 100 * numpy.log(prices).diff()."
        )


def label(key: object) -> str:
    """A row's label in a message."""
    return iso(key) if isinstance(key, pd.Timestamp) else f"row {key}"


def first_place(table: pd.DataFrame, wrong: Bools) -> str:
    """The first cell that is `wrong`, as in: 'KO' at 2020-01-02 is inf."""
    row, column = np.argwhere(wrong)[0]
    where = f"'{table.columns[column]}' at " if table.shape[1] > 1 else ""
    return f"{where}{label(table.index[row])} is {table.iat[row, column]:g}"


def numbers(given: object, name: str) -> pd.DataFrame:
    """A table of floats, each finite or NaN, with distinct columns and any dates in order."""
    try:
        table = pd.DataFrame(given)
    except (ValueError, TypeError):
        raise DataError(
            f"{name}: a {type(given).__name__} of this shape is not a series or a table. Give a "
            "pandas Series or DataFrame."
        ) from None
    if table.empty:
        raise DataError(f"{name}: it is empty. Give a series or table with values.")
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise DataError(f"{name}: two columns are called '{repeated}'. Rename one.")
    table = table.infer_objects()
    for column, dtype in table.dtypes.items():
        if dtype.kind not in "fiu":
            raise DataError(
                f"{name}: the column '{column}' holds {dtype}, not numbers. Convert it, drop it, "
                "or make it the index."
            )
    values = table.to_numpy(float, na_value=np.nan)
    table = pd.DataFrame(values, table.index, table.columns)
    if (absurd := np.abs(values) > _LARGEST).any():
        raise DataError(f"{name}: {first_place(table, absurd)}. Correct it, or leave that row out.")
    if table.index.inferred_type in ("datetime64", "datetime", "date", "period"):
        _refuse_disorder(table.index, name)
    return table


def one_series(given: object, name: str) -> pd.Series:
    table = numbers(given, name)
    if table.shape[1] != 1:
        raise DataError(f"{name}: it has {table.shape[1]} columns. Give one series at a time.")
    return table.iloc[:, 0]


def on_origins(given: pd.Series, name: str, origins: pd.Index) -> pd.Series:
    """A dated series' value on the day of each origin. It keeps any level and horizon."""
    days = pd.DatetimeIndex(as_dates(one_series(given, name).index, name))
    values = given.squeeze(axis=1) if isinstance(given, pd.DataFrame) else given
    return values.set_axis(days).reindex(as_dates(origins, name)).set_axis(origins)


def as_dates(index: object, name: str) -> Days:
    """The days of a DatetimeIndex, each as its own time zone has it."""
    if not isinstance(index, pd.DatetimeIndex):
        raise DataError(
            f"{name}: it needs a DatetimeIndex, not {type(index).__name__}. "
            "Convert the dates with pandas.to_datetime."
        )
    days = index.tz_localize(None).normalize()
    _refuse_disorder(days, name)
    return np.asarray(days).astype("datetime64[D]")


def _refuse_disorder(dates: pd.Index, name: str) -> None:
    if dates.hasnans:
        raise DataError(f"{name}: a date is missing (NaT). Leave that row out.")
    if dates.has_duplicates:
        repeated = label(dates[dates.duplicated()][0])
        raise DataError(f"{name}: {repeated} appears twice. Keep one row for each day.")
    if not dates.is_monotonic_increasing:
        raise DataError(f"{name}: the dates are not in ascending order. Use .sort_index().")

"""`tailset.stress_periods`."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.stress import factor_measure
from tailset.api import checks
from tailset.api.display import warn
from tailset.api.results import Periods
from tailset.core.arrays import Days, Floats
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding
from tailset.market.factors import dated_by_period
from tailset.market.quality import judge_frequency
from tailset.reading.quotes import Quotes
from tailset.stress.periods import StressIndex
from tailset.study.schema import Stress
from tailset.study.sources import Factor


class _Measured(NamedTuple):
    """A factor's measure of stress on each trading day."""

    values: Floats
    findings: list[Finding]


def stress_periods(
    factors: pd.DataFrame | pd.Series,
    dates: pd.DatetimeIndex,
    *,
    groups: Mapping[str, Sequence[str]] | None = None,
    days: int = 252,
    measure: str | Mapping[str, str] = "level",
    changes: str | Mapping[str, str] = "log",
    invert: bool | Mapping[str, bool] = False,
    lag_days: int | Mapping[str, int] = 0,
    frequency: str | Mapping[str, str] | None = None,
    stale_after_days: int | Mapping[str, int] | None = None,
    daily_changes: int = 63,
    monthly_changes: int = 12,
) -> Periods:
    """For each group of factors, the `days` consecutive `dates` on which it was highest.

    Parameters
    ----------
    factors : DataFrame or Series
        A column per factor, NaN where it has no observation.
    dates : DatetimeIndex
        The trading days to search, such as the index of the losses.
    groups : mapping, optional
        Each state's factors. By default all of them form the state `stress`.
    days : int
        The length of a period.
    measure, changes, invert, lag_days, frequency, stale_after_days
        A study's settings for a factor: one value for all, or a mapping by column.
    daily_changes, monthly_changes : int
        The changes in a factor's volatility.

    Returns
    -------
    Periods
        The `table` of starts and ends, and the `masks` and stress `index` by date.

    References
    ----------
    Bauer and Kazak (2025), Conditional Method Confidence Set. docs/method.md gives each step.
    """
    stress = checks.checked(
        Stress, days=days, daily_changes=daily_changes, monthly_changes=monthly_changes
    )
    table, calendar = checks.numbers(factors, "factors"), checks.as_dates(dates, "dates")
    if len(calendar) < stress.days or judge_frequency(calendar) != "daily":
        raise DataError(
            f"dates: these {len(calendar)} dates do not hold {stress.days} consecutive trading "
            "days. Give more daily dates, or lower `days`."
        )
    options = {
        "measure": measure,
        "changes": changes,
        "invert": invert,
        "lag_days": lag_days,
        "frequency": frequency,
        "stale_after_days": stale_after_days,
    }
    for option, value in options.items():
        if isinstance(value, Mapping):
            checks.refuse_unknown(option, "factor", value, table)
    members = _members(groups, table)
    used = dict.fromkeys(chain(*members.values()))
    measures = {name: _measured(table[name].dropna(), options, stress, calendar) for name in used}
    periods = _periods(members, measures, dates, stress.days)
    warn(periods.findings)
    return periods


def _periods(
    members: dict[str, list[Hashable]],
    measures: dict[Hashable, _Measured],
    dates: pd.DatetimeIndex,
    days: int,
) -> Periods:
    """For each state, the `days` on which the index of its `members` is highest."""
    masks, indices, spans = {}, {}, {}
    for state, names in members.items():
        index = StressIndex(np.column_stack([measures[name].values for name in names]))
        first = index.worst_starts(np.array([[0, len(dates)]]), days)[0]
        if first < 0:
            raise DataError(
                f"{state}: its factors have too few changing values in every span of {days} "
                "dates, so no stress period can be found. Give factors that cover the dates."
            )
        start, end = dates[first], dates[first + days - 1]
        spans[state] = {"start": start, "end": end}
        masks[state] = (dates >= start) & (dates <= end)
        indices[state] = index.within(0, len(dates))
    return Periods(
        table=pd.DataFrame.from_dict(spans, orient="index"),
        masks=pd.DataFrame(masks, dates),
        index=pd.DataFrame(indices, dates),
        findings=tuple(finding for each in measures.values() for finding in each.findings),
    )


def _members(
    groups: Mapping[str, Sequence[str]] | None, table: pd.DataFrame
) -> dict[str, list[Hashable]]:
    """The factors of each state."""
    if groups is None:
        return {"stress": list(table)}
    if not isinstance(groups, Mapping) or not groups or not all(map(len, groups.values())):
        raise StudyError("groups: give each state its factors, as in {'LH10': ['SP500', 'EUR']}.")
    members: dict[str, list[Hashable]] = {
        state: [names] if isinstance(names, str) else list(dict.fromkeys(names))
        for state, names in groups.items()
    }
    checks.refuse_unknown("groups", "factor", chain(*members.values()), table)
    return members


def _measured(
    observed: pd.Series, options: dict[str, Any], stress: Stress, calendar: Days
) -> _Measured:
    name = observed.name
    dates = checks.as_dates(observed.index, "factors")
    own = {}
    for option, value in options.items():
        if not isinstance(value, Mapping):
            own[option] = value
        elif name in value:
            own[option] = value[name]
    # A study's factor needs a horizon and a source. Neither is used here.
    factor = checks.checked(
        Factor, name=str(name) or "factor", liquidity_horizon=10, source="sample", **own
    )
    if not len(dates):
        raise DataError(f"factors: '{name}' has no values. Leave it out.")
    rows = np.arange(1, len(dates) + 1)
    quotes = Quotes(Path("factors"), dates, observed.to_numpy(), rows)
    frequency, quotes, found = dated_by_period(factor, quotes, None)
    values, more = factor_measure(factor, stress, frequency, quotes.days, quotes.values, calendar)
    return _Measured(values, found + more)

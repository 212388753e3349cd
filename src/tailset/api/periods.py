"""`tailset.stress_periods`."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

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
            f"dates: these {len(calendar)} do not hold {stress.days} consecutive trading days. "
            "Give more daily dates, or lower `days`."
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
        checks.refuse_unknown(option, "factor", value if isinstance(value, Mapping) else [], table)
    members = _members(groups, table)
    measures, findings = {}, []
    for name in dict.fromkeys(name for names in members.values() for name in names):
        measures[name], found = _measured(table[name].dropna(), options, stress, calendar)
        findings += found

    masks, indices, spans = {}, {}, {}
    for state, names in members.items():
        index = StressIndex(np.column_stack([measures[name] for name in names]))
        first = index.worst_starts(np.array([[0, len(calendar)]]), stress.days)[0]
        if first < 0:
            raise DataError(
                f"{state}: no {stress.days} of the dates have enough factor values that vary. "
                "Give factors that cover the dates."
            )
        spans[state] = {"start": dates[first], "end": dates[first + stress.days - 1]}
        masks[state] = (dates >= spans[state]["start"]) & (dates <= spans[state]["end"])
        indices[state] = index.within(0, len(calendar))
    warn(findings)
    periods = pd.DataFrame.from_dict(spans, orient="index")
    return Periods(
        periods, pd.DataFrame(masks, dates), pd.DataFrame(indices, dates), tuple(findings)
    )


def _members(
    groups: Mapping[str, Sequence[str]] | None, table: pd.DataFrame
) -> dict[str, list[Hashable]]:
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
) -> tuple[Floats, list[Finding]]:
    name, dates = observed.name, checks.as_dates(observed.index, "factors")
    own = {
        option: value[name] if isinstance(value, Mapping) else value
        for option, value in options.items()
        if not isinstance(value, Mapping) or name in value
    }
    factor = checks.checked(
        Factor, name=str(name) or "factor", liquidity_horizon=10, source="sample", **own
    )
    if not len(dates):
        raise DataError(f"factors: '{name}' has too few values: none at all. Leave it out.")
    rows = np.arange(1, len(dates) + 1)
    quotes = Quotes(Path("factors"), dates, observed.to_numpy(), rows)
    frequency, quotes, found = dated_by_period(factor, quotes, None)
    values, more = factor_measure(factor, stress, frequency, quotes.days, quotes.values, calendar)
    return values, found + more

"""Outcomes and forecasts that a user supplies as pandas objects, and what they are taken for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailset.analysis.forecast_checks import impossible_forecasts, same_unit
from tailset.api import checks
from tailset.api.terms import Terms, terms_of
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding, WithFindings
from tailset.scoring import misuse
from tailset.scoring.backtests import tested_origins

_USUAL_LEVEL = 0.025
_ENOUGH_TO_JUDGE = 20


@dataclass(frozen=True)
class Supplied:
    """`tables` has var and any other quantities, each with the origins of `realised`."""

    realised: pd.Series
    tables: dict[str, pd.DataFrame]
    terms: Terms
    findings: list[Finding]


def supplied(
    realised: object,
    series: Mapping[str, object],
    level: float | None,
    days: int | None,
    check_unit: bool,
) -> Supplied:
    """Check the `series` that are not None. A `level` or `days` of None is theirs, or assumed."""
    if level is not None and (not isinstance(level, float) or not 0 < level < 0.5):
        raise StudyError(f"level is {level!r}; give the tail probability, such as 0.025.")
    if series.get("var") is None:
        raise StudyError("var is missing. Give outcomes and forecasts, or a result of forecast().")
    outcomes, tables = checks.one_series(realised, "realised"), dict[str, pd.DataFrame]()
    for name, values in series.items():
        if values is not None:
            table = checks.numbers(values, name)
            tables[name] = _matched(name, table, outcomes, tables.get("var", table).columns)
    of_forecasts = terms_of(series["var"], series.get("es"))
    terms, findings = _terms(of_forecasts, terms_of(realised), level, days, outcomes.index)
    refuse_impossible(tables, None if "level" in terms.assumed else terms.level)
    if check_unit:
        _check_same_unit(outcomes.dropna(), tables["var"])
    findings += _contradictions(outcomes, tables["var"], terms, days is not None)
    return Supplied(outcomes, tables, terms, findings)


def _terms(
    of_forecasts: tuple[Terms, ...],
    of_outcomes: tuple[Terms, ...],
    level: float | None,
    days: int | None,
    origins: pd.Index,
) -> WithFindings[Terms]:
    carried, findings = (*of_forecasts, *of_outcomes), []
    # Outcomes are the same at any level, so theirs is only a guess at that of other forecasts.
    stated = {"level": level or of_forecasts, "days": days or carried}
    assumed = tuple(name for name, given in stated.items() if not given)
    levels = [*filter(None, [level]), *(each.level for each in of_forecasts)]
    if len(set(levels)) > 1:
        listed = " and ".join(f"{each:g}" for each in dict.fromkeys(levels))
        detail = f"The forecasts and arguments have the levels {listed}; {levels[0]:g} is used."
        findings.append(Finding("warning", "level", "mixed-terms", detail))
    if len({(each.days, each.overlap) for each in carried}) > 1:
        detail = (
            "The forecasts and outcomes come from different targets, such as day1 and sum10, so "
            "the results are not valid. Give both for the same target."
        )
        findings.append(Finding("warning", "days", "mixed-terms", detail))
    level = [*levels, *(each.level for each in of_outcomes), _USUAL_LEVEL][0]
    if days is not None:
        return WithFindings(Terms(level, checks.whole_days(days), days, assumed=assumed), findings)
    horizons = np.max([(1, 1), *((each.days, each.overlap) for each in carried)], axis=0)
    # Rows that the user has thinned already overlap less, or not at all.
    rows, overlap = (-(-horizons // _days_between(origins))).tolist()
    return WithFindings(Terms(level, rows, overlap, assumed=assumed), findings)


def _days_between(origins: pd.Index) -> int:
    if not isinstance(origins, pd.DatetimeIndex) or len(origins) < 2:
        return 1
    dates = np.asarray(origins.tz_localize(None)).astype("M8[D]")
    return max(int(np.median(np.busday_count(dates[:-1], dates[1:]))), 1)


def _contradictions(
    outcomes: pd.Series, var: pd.DataFrame, terms: Terms, days_known: bool
) -> Iterator[Finding]:
    realised, quantiles, days = outcomes.to_numpy(), var.to_numpy(), terms.days
    if days == 1 and not days_known and misuse.outcomes_overlap(realised):
        days = 10
        detail = (
            "The outcomes are treated as one-day returns, but they are autocorrelated like "
            "overlapping sums. If they do overlap, the tests reject too often. Give days=10 for "
            "ten-day sums, or days=1 if they are daily."
        )
        yield Finding("warning", "realised", "overlapping-outcomes", detail)
    seen = [misuse.has_seen_outcomes(realised, own, days) for own in quantiles.T]
    if any(seen):
        detail = (
            f"The VaR of '{var.columns[seen][0]}' rises with the outcome of its own row, so the "
            "forecast seems to use that outcome, and looks better than it is. Label both by the "
            "origin, the last day that the forecast uses. Outcomes labelled by their own day need "
            f".shift(-{days})."
        )
        yield Finding("warning", "realised", "outcomes-seen", detail, count=sum(seen))
    tested = tested_origins(realised, days)
    if "level" not in terms.assumed or not len(tested):
        return
    if better := misuse.better_level(realised[tested], quantiles[tested], terms.level):
        detail = (
            f"The level is taken as {terms.level:g}, but the breaches fit {better:g} better. "
            "Either the forecasts are for another `level`, or they misjudge the risk badly."
        )
        yield Finding("warning", "level", "other-level", detail)


def _matched(name: str, table: pd.DataFrame, outcomes: pd.Series, models: pd.Index) -> pd.DataFrame:
    if not table.index.equals(outcomes.index):
        raise DataError(
            f"{name}: its index ({len(table)} rows) is not that of realised ({len(outcomes)}). "
            "Label each forecast and its outcome by the same origin."
        )
    if len(models) == table.shape[1] == 1:
        table = table.set_axis(models, axis=1)
    if set(table.columns) != set(models):
        raise DataError(f"{name}: its columns are not those of var. Give the same models in each.")
    table = table[models]
    if (missing := table.isna().to_numpy() & outcomes.notna().to_numpy()[:, None]).any():
        raise DataError(f"{name}: {checks.first_place(table, missing)}. Leave that origin out.")
    return table


def refuse_impossible(tables: dict[str, pd.DataFrame], level: float | None) -> None:
    """`level` is that of the table var, or None if it is unknown."""
    # One table more each time, so that the message names the one at fault.
    so_far = {}
    for name in ("var", "es", "var99"):
        if name not in tables:
            continue
        so_far[name] = tables[name].to_numpy()
        for rule in impossible_forecasts(**so_far, level=level):
            if rule.broken.any():
                place = checks.first_place(tables[name], rule.broken)
                raise DataError(f"{name}: {place}. {rule.cause}.")


def _check_same_unit(outcomes: pd.Series, var: pd.DataFrame) -> None:
    if len(outcomes) < _ENOUGH_TO_JUDGE:
        return
    checks.refuse_prices(outcomes, "realised")
    scale = np.sqrt((outcomes**2).mean())
    for model, typical in var.median().items():
        if not same_unit(-typical, scale):
            raise DataError(
                f"var: the median of '{model}' is {typical:.2g}, while realised varies by "
                f"{scale:.2g}. Give both in one unit; if they are, set check_unit=False."
            )

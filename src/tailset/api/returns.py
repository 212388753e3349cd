"""The returns that `tailset.forecast` is given, and what the panel models read beside them."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.panel_inputs import PanelInputs, closes_at
from tailset.api import checks
from tailset.core.arrays import Days
from tailset.core.errors import DataError
from tailset.core.findings import Finding, iso, on_days
from tailset.market.calendars import calendar
from tailset.market.quality import judge_frequency, jumps
from tailset.market.ranges import closing_minutes
from tailset.market.returns import PLAUSIBLE_DEVIATION, choose_calendar, usual_move
from tailset.models.events.multipliers import Multipliers
from tailset.models.panel.timed_returns import ImpliedVolatility
from tailset.study.schema import Study
from tailset.study.sources import Asset

_FORMULA = "100 * numpy.log(prices).diff()"
_KEEP_MOVES = "Drop the missing prices before taking differences, so that no move is lost."
# So many steps in a row of at least so many days are no daily series with holidays.
_SPARSE_STEPS, _SPARSE_DAYS = 8, 5


class DailyReturns(NamedTuple):
    series: pd.Series
    findings: list[Finding]


class CheckedInputs(NamedTuple):
    inputs: PanelInputs
    findings: list[Finding]


def daily_returns(
    padded: pd.Series, subject: str, check_unit: bool, among_others: bool
) -> DailyReturns:
    """A series' own days. Beside others it may have gaps, since holidays differ."""
    if padded.count() < 2:
        raise DataError(f"{subject}: it holds fewer than two values. Give a longer series.")
    span = padded.loc[padded.first_valid_index() : padded.last_valid_index()]
    series, missing = span.dropna(), span.isna()
    if missing.any() and not among_others:
        raise DataError(
            f"{subject}: {missing.sum()} missing value(s), the first on {iso(missing.idxmax())}. "
            + _KEEP_MOVES
        )
    _refuse_other_frequencies(checks.as_dates(series.index, subject), subject)
    if not series.any():
        raise DataError(f"{subject}: the price does not move. Leave this series out.")
    checks.refuse_prices(series, subject)
    if check_unit and series.std() < checks.LEAST_PERCENT_SCALE:
        raise DataError(
            f"{subject}: the standard deviation is {series.std():.2g}, so the returns look like "
            f"fractions. Give {_FORMULA}; if they are percent already, set check_unit=False."
        )
    findings = _gaps(subject, missing) + _odd_moves(subject, series, check_unit)
    # The first difference of any prices is missing, which needs no remark.
    if not among_others and (empty := int(padded.iloc[1:].isna().sum())):
        detail = f"{empty} empty rows before the first return or after the last were left out."
        findings.append(Finding("note", subject, "empty-rows", detail, count=empty))
    return DailyReturns(series, findings)


def _refuse_other_frequencies(days: Days, subject: str) -> None:
    """A series must be daily from its start, and must not turn weekly or monthly later."""
    if judge_frequency(days) != "daily":
        raise DataError(f"{subject}: the dates are not daily. Give a return for each trading day.")
    is_long = pd.Series(np.diff(days).astype(int) >= _SPARSE_DAYS)
    ends_sparse_run = (is_long.rolling(_SPARSE_STEPS).sum() == _SPARSE_STEPS).to_numpy()
    if ends_sparse_run.any():
        first = days[ends_sparse_run.argmax() + 1 - _SPARSE_STEPS]
        raise DataError(
            f"{subject}: the dates are not daily after {first}, but about a week or more apart, so "
            "a one-day forecast would describe longer moves. Give a return for each trading day, "
            "or leave out that part."
        )


def _odd_moves(subject: str, series: pd.Series, check_unit: bool) -> list[Finding]:
    """What a study finds. A real crash is no misuse, so only a change of unit is a warning."""
    values = series.to_numpy()
    if (usual := usual_move(values)) > PLAUSIBLE_DEVIATION[1]:
        detail = (
            f"It moves by {usual:.0f}% on a usual day. If these are basis points, give percent."
        )
        return [Finding("warning", subject, "unit", detail)] if check_unit else []
    return [
        found if found.kind == "redenomination" else replace(found, severity="note")
        for found in jumps(subject, checks.as_dates(series.index, subject), values)
    ]


def _gaps(subject: str, missing: pd.Series) -> list[Finding]:
    """Differencing across a missing price always blanks two returns in a row."""
    edges = np.flatnonzero(np.diff(missing.to_numpy(int)))
    days = missing.index[missing]
    if (edges[1::2] - edges[::2] > 1).all():
        detail = (
            "The returns of these days are missing and are skipped, so their price moves may be "
            f"lost. {_KEEP_MOVES}"
        )
        return list(on_days(days, "warning", subject, "missing-returns", detail))
    detail = "It has no return on these days, so they are skipped."
    return list(on_days(days, "note", subject, "missing-returns", detail))


def panel_inputs(
    series: Mapping[Hashable, pd.Series],
    ranges: pd.DataFrame | pd.Series | None,
    implied: pd.Series | None,
    calendars: Mapping[Hashable, str],
    multipliers: Mapping[Any, Multipliers],
    study: Study,
) -> CheckedInputs:
    """Each series closes when its exchange does, which is found as a study finds it."""
    returns, closing_times, findings = {}, {}, []
    for name, own in series.items():
        days, values = checks.as_dates(own.index, "returns"), own.to_numpy()
        asset = checks.checked(Asset, name=str(name), calendar=calendars.get(name))
        exchange, found = choose_calendar(asset, days, values, study.calendar)
        returns[name] = pd.Series(values, days)
        closing_times[name] = pd.Series(closing_minutes(exchange, days), days)
        findings += found
    spans = None if ranges is None else _ranges(ranges, list(series))
    volatility = None
    if implied is not None:
        code = calendars.get(implied.name, study.panel.implied_volatility_calendar)
        checks.checked(Asset, name="implied_volatility", calendar=code)
        volatility = _implied(implied, code)
    table, times = pd.DataFrame(returns).sort_index(), pd.DataFrame(closing_times)
    inputs = PanelInputs.of(table, spans, times, volatility, multipliers, study.forecasting.mean)
    return CheckedInputs(inputs, findings)


def _ranges(given: pd.DataFrame | pd.Series, names: list[Hashable]) -> pd.DataFrame:
    table = checks.numbers(given, "ranges")
    if table.shape[1] == len(names) == 1:
        table = table.set_axis(names, axis=1)
    if not table.columns.isin(names).any():
        raise DataError(
            "ranges: none of its columns is a series of returns. Give its columns the same names "
            "as the returns."
        )
    if (negative := (table < 0).to_numpy()).any():
        place = checks.first_place(table, negative)
        raise DataError(f"ranges: {place}. Give 100 * numpy.log(highs / lows).")
    return table.where(table > 0).set_axis(checks.as_dates(table.index, "ranges"))


def _implied(given: pd.Series, code: str) -> ImpliedVolatility:
    levels = checks.one_series(given, "implied_volatility").dropna()
    days = checks.as_dates(levels.index, "implied_volatility")
    if (levels <= 0).any() or judge_frequency(days) != "daily":
        raise DataError("implied_volatility: give positive daily levels, such as the VIX's.")
    closes = closes_at(days, closing_minutes(calendar(code), days))
    return ImpliedVolatility(closes, levels.to_numpy())

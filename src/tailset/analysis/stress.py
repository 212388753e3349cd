"""From risk factors to a stress period per liquidity horizon, at every evaluation origin."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats, Ints, as_days
from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.core.errors import DataError, StaleDataError, StudyError
from tailset.core.findings import Finding, iso, on_days
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.stress.measures import Measure, measure_factor
from tailset.stress.periods import StressIndex
from tailset.stress.testing_window import TestingWindow
from tailset.stress.turbulence import turbulence, volatility_ratio
from tailset.study.schema import Stress, Study
from tailset.study.sources import Factor

_SEVERITY = ("origin", "liquidity_horizon", "basis", "start", "end", "volatility_ratio")
#: In a period with less than this multiple of the usual volatility, assets were hardly stressed.
NO_CRISIS = 1.1


@dataclass(frozen=True)
class Stressed:
    """The rows of stress_periods.csv, and at the first and last origin the index and severity."""

    periods: pd.DataFrame
    index: pd.DataFrame
    severity: pd.DataFrame
    findings: list[Finding]


def find_stress(
    study: Study,
    factors: pd.DataFrame,
    returns: pd.DataFrame,
    calendar: Days,
    reuse: Reuse = afresh,
) -> Stressed:
    """`factors` has the columns factor, date, value and frequency. `returns` are the assets'."""
    last = np.datetime64(study.last_origin or calendar[-1])
    calendar = calendar[(calendar >= np.datetime64(study.testing_start)) & (calendar <= last)]
    origins = np.flatnonzero(calendar >= np.datetime64(study.evaluation.start))
    windows, findings = _testing_windows(study, calendar, origins)
    measures = _measures(study, factors, calendar, findings)
    named = {period.liquidity_horizon: period for period in study.stress.periods}
    periods, indices, severities, days = [], [], [], study.stress.days
    moves = returns.set_axis(as_days(returns.index)).reindex(calendar).to_numpy()
    with_factors = {factor.liquidity_horizon for factor in study.factors}
    if bare := [horizon for horizon in LIQUIDITY_HORIZONS if horizon not in with_factors]:
        own_measure = turbulence(moves)
        measures |= {horizon: [own_measure] for horizon in bare}
        findings += _turbulence_findings([horizon for horizon in bare if horizon not in named])
    for horizon, own in measures.items():
        values = np.column_stack(own or [np.full(len(calendar), np.nan)])
        if horizon in named:
            first_days = np.full(len(origins), np.datetime64(named[horizon].start))
            last_days = np.full(len(origins), np.datetime64(named[horizon].end))
        else:
            _check_fresh(study, horizon, [] if horizon in bare else own, calendar[-1])
            # Running sums carry every earlier row.
            spans = windows * np.array([0, 1])
            search = MonthlyInputs(
                days, calendar[origins], {"measures": values}, spans, {"windows": windows}
            )
            starts = reuse(f"stress-LH{horizon}", _worst_starts, search)["start"]
            findings += _check_found(horizon, calendar[origins], starts, days)
            first_days, last_days = (
                np.where(starts < 0, np.datetime64("NaT", "D"), calendar[starts + offset])
                for offset in (0, days - 1)
            )
        labels = {"origin": calendar[origins], "liquidity_horizon": horizon}
        periods.append(pd.DataFrame(labels | {"start": first_days, "end": last_days}))
        for row in sorted({0, len(origins) - 1}):
            start, end = windows[row]
            series = {"date": calendar[start:end], "index": StressIndex(values).within(start, end)}
            indices.append(pd.DataFrame(labels | {"origin": calendar[origins[row]]} | series))
            first, last = first_days[row], last_days[row]
            window = (calendar >= calendar[start]) & (calendar < calendar[end])
            ratio = volatility_ratio(
                moves, window & (calendar >= first) & (calendar <= last), window
            )
            basis = "named" if horizon in named else "turbulence" if horizon in bare else "factors"
            severities.append((calendar[origins[row]], horizon, basis, first, last, ratio))
    severity = pd.DataFrame(severities, columns=_SEVERITY).sort_values(list(_SEVERITY[:2]))
    findings += _mild_periods(severity.tail(len(LIQUIDITY_HORIZONS)))
    table = pd.concat(periods).sort_values(["origin", "liquidity_horizon"])
    return Stressed(table, pd.concat(indices, ignore_index=True), severity, findings)


def factor_measure(
    factor: Factor, stress: Stress, frequency: str, dates: Days, values: Floats, calendar: Days
) -> tuple[Floats, list[Finding]]:
    """What was known of a factor's stress on each day of `calendar`, and what was left out."""
    given: dict[str, Any] = dict(stress) | dict(factor) | {"frequency": frequency}
    spec = Measure(**{field.name: given[field.name] for field in fields(Measure)})
    return measure_factor(spec, dates, values, calendar)


def model_inputs(study: Study, factors: pd.DataFrame, dates: Days) -> dict[str, Floats]:
    """Each factor that a model reads, as it was known on each of the `dates`; NaN if unknown."""
    observed = _by_factor(factors[factors["factor"].isin(study.model_inputs)])
    return {
        factor.name: factor_measure(factor, study.stress, *observed[factor.name], dates)[0]
        for factor in study.factors
        if factor.name in observed
    }


def _by_factor(factors: pd.DataFrame) -> dict[str, tuple[str, Days, Floats]]:
    """Each factor's frequency, dates and values."""
    dates, values = as_days(factors["date"]), factors["value"].to_numpy()
    return {
        name: (factors["frequency"].iloc[rows[0]], dates[rows], values[rows])
        for name, rows in factors.groupby("factor").indices.items()
    }


def _turbulence_findings(horizons: list[int]) -> list[Finding]:
    detail = (
        "No factor and no named period, so the stress period is the one in which the assets "
        "themselves moved most."
    )
    subject = ", ".join(f"LH{horizon}" for horizon in horizons)
    return [Finding("warning", subject, "stress-from-turbulence", detail)] * bool(horizons)


def _mild_periods(severity: pd.DataFrame) -> Iterator[Finding]:
    for row in severity[severity["volatility_ratio"] < NO_CRISIS].itertuples():
        detail = (
            f"In this stress period the assets' volatility was {row.volatility_ratio:.2f} times "
            "that of the whole testing window: for them it was no crisis."
        )
        subject, span = f"LH{row.liquidity_horizon}", (iso(row.start), iso(row.end))
        yield Finding("warning", subject, "mild-stress-period", detail, *span)


def _worst_starts(inputs: MonthlyInputs[int]) -> Arrays:
    index = StressIndex(inputs.history["measures"])
    return {"start": index.worst_starts(inputs.by_origin["windows"], inputs.settings)}


def _testing_windows(study: Study, calendar: Days, origins: Ints) -> tuple[Ints, list[Finding]]:
    start, must_cover = study.evaluation.start, study.stress.must_cover
    if not len(origins):
        raise DataError(
            f"evaluation: there is no trading day with prices from {start} to its end. "
            "Move evaluation.start, or add later prices."
        )
    window = TestingWindow(study.testing_start, start, must_cover)
    if window.length(calendar) < study.stress.days:
        raise StudyError(
            f"testing_start: the {window.length(calendar)} trading days up to evaluation.start "
            f"cannot hold a stress period of {study.stress.days}. Move testing_start back."
        )
    findings = []
    if calendar[0] > np.datetime64(must_cover) + 7:
        detail = f"It starts after {must_cover}, which Basel requires it to cover."
        findings.append(Finding("warning", "testing window", "late-testing-window", detail))
    if study.last_origin and calendar[-1] < np.datetime64(study.last_origin) - 7:
        detail = (
            f"The prices end on {calendar[-1]}, so evaluation stops before {study.last_origin}."
        )
        findings.append(Finding("warning", "evaluation", "evaluation-cut-short", detail))
    if study.cutoff and study.last_origin != study.cutoff:
        detail = (
            f"The study's evaluation.end is {study.last_origin}, so the latest figures are of that "
            f"day and not of {study.cutoff}. Remove evaluation.end to follow `as_of`."
        )
        findings.append(Finding("warning", "evaluation", "latest-is-not-as-of", detail))
    return window.ranges(calendar, origins, days=1), findings


def _measures(
    study: Study, factors: pd.DataFrame, calendar: Days, findings: list[Finding]
) -> dict[int, list[Floats]]:
    observed = _by_factor(factors)
    measures: dict[int, list[Floats]] = {horizon: [] for horizon in LIQUIDITY_HORIZONS}
    for factor in study.factors:
        if factor.name not in observed:
            continue
        values, found = factor_measure(factor, study.stress, *observed[factor.name], calendar)
        measures[factor.liquidity_horizon].append(values)
        findings += found
    return measures


def _check_fresh(
    study: Study, horizon: int, measures: list[Floats], last_day: np.datetime64
) -> None:
    if study.cutoff and measures and all(np.isnan(values[-1]) for values in measures):
        raise StaleDataError(
            f"factors: none of liquidity horizon {horizon} has a recent value on {last_day}. "
            "Update their data, or raise `stale_after_days`."
        )


def _check_found(horizon: int, origins: Days, starts: Ints, days: int) -> Iterator[Finding]:
    detail = (
        f"No {days} days of the testing window have enough factor values that vary, so there is "
        "no stress period and the unconditional set is used."
    )
    return on_days(origins[starts < 0], "warning", f"LH{horizon}", "no-stress-period", detail)

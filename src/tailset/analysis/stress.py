"""From risk factors to a stress period per liquidity horizon, at every evaluation origin."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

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


class Measured(NamedTuple):
    """What was known of a factor's stress on each day, and what was left out."""

    values: Floats
    findings: list[Finding]


class _Observed(NamedTuple):
    frequency: str
    dates: Days
    values: Floats


class _Periods(NamedTuple):
    """One horizon's stress period at each origin, or NaT where there is none."""

    first_days: Days
    last_days: Days


@dataclass(frozen=True)
class _Search:
    """The `calendar` from the start of testing, the `origins` as positions in it, and the rows of
    each one's testing window (first, one past the last). `moves` is the calendar by assets."""

    calendar: Days
    origins: Ints
    windows: Ints
    moves: Floats

    @property
    def days(self) -> Days:
        return self.calendar[self.origins]

    def worst_periods(self, horizon: int, measures: Floats, length: int, reuse: Reuse) -> _Periods:
        """`measures` is the calendar by factors, and `length` the days of a period."""
        # Running sums carry every earlier row.
        spans = np.column_stack([np.zeros_like(self.origins), self.windows[:, 1]])
        by_origin = {"windows": self.windows}
        inputs = MonthlyInputs(length, self.days, {"measures": measures}, spans, by_origin)
        starts = reuse(f"stress-LH{horizon}", _worst_starts, inputs)["start"]
        none = np.datetime64("NaT", "D")
        first_days = np.where(starts < 0, none, self.calendar[starts])
        return _Periods(first_days, np.where(starts < 0, none, self.calendar[starts + length - 1]))

    def index_table(self, row: int, horizon: int, measures: Floats) -> pd.DataFrame:
        """The stress index over the testing window of the origin `row`."""
        start, end = self.windows[row]
        labels = {"origin": self.days[row], "liquidity_horizon": horizon}
        index = StressIndex(measures).within(start, end)
        return pd.DataFrame(labels | {"date": self.calendar[start:end], "index": index})

    def severity(self, row: int, first: np.datetime64, last: np.datetime64) -> float:
        """The assets' volatility from `first` to `last`, over that in the origin's window."""
        calendar, (start, end) = self.calendar, self.windows[row]
        in_window = (calendar >= calendar[start]) & (calendar < calendar[end])
        in_period = in_window & (calendar >= first) & (calendar <= last)
        return volatility_ratio(self.moves, in_period, in_window)


def find_stress(
    study: Study,
    factors: pd.DataFrame,
    returns: pd.DataFrame,
    calendar: Days,
    reuse: Reuse = afresh,
) -> Stressed:
    """`factors` has the columns factor, date, value and frequency. `returns` are the assets'."""
    search = _search(study, returns, calendar)
    findings = list(_window_findings(study, search.calendar))
    measures = _measures(study, factors, search.calendar, findings)
    named = {period.liquidity_horizon: period for period in study.stress.periods}
    with_factors = {factor.liquidity_horizon for factor in study.factors}
    if bare := [horizon for horizon in LIQUIDITY_HORIZONS if horizon not in with_factors]:
        assets_own = turbulence(search.moves)
        measures |= {horizon: [assets_own] for horizon in bare}
        findings += _turbulence_findings([horizon for horizon in bare if horizon not in named])
    tables, indices, severities, days = [], [], [], search.days
    for horizon, own in measures.items():
        values = np.column_stack(own or [np.full(len(search.calendar), np.nan)])
        if horizon in named:
            basis, period = "named", named[horizon]
            first_days: Days = np.full(len(days), np.datetime64(period.start))
            last_days: Days = np.full(len(days), np.datetime64(period.end))
        else:
            basis = "turbulence" if horizon in bare else "factors"
            if basis == "factors":
                _check_fresh(study, horizon, own, search.calendar[-1])
            first_days, last_days = search.worst_periods(horizon, values, study.stress.days, reuse)
            findings += _none_found(horizon, days[np.isnat(first_days)], study.stress.days)
        labels = {"origin": days, "liquidity_horizon": horizon}
        tables.append(pd.DataFrame(labels | {"start": first_days, "end": last_days}))
        for row in sorted({0, len(days) - 1}):
            indices.append(search.index_table(row, horizon, values))
            first, last = first_days[row], last_days[row]
            ratio = search.severity(row, first, last)
            severities.append((days[row], horizon, basis, first, last, ratio))
    order = ["origin", "liquidity_horizon"]
    severity = pd.DataFrame(severities, columns=_SEVERITY).sort_values(order)
    findings += _mild_periods(severity.tail(len(LIQUIDITY_HORIZONS)))
    periods = pd.concat(tables).sort_values(order)
    return Stressed(periods, pd.concat(indices, ignore_index=True), severity, findings)


def factor_measure(
    factor: Factor, stress: Stress, frequency: str, dates: Days, values: Floats, calendar: Days
) -> Measured:
    """A factor's stress on each day of `calendar`, from its `values` on their own `dates`."""
    given: dict[str, Any] = dict(stress) | dict(factor) | {"frequency": frequency}
    spec = Measure(**{field.name: given[field.name] for field in fields(Measure)})
    return Measured(*measure_factor(spec, dates, values, calendar))


def model_inputs(study: Study, factors: pd.DataFrame, dates: Days) -> dict[str, Floats]:
    """Each factor that a model reads, as it was known on each of the `dates`; NaN if unknown."""
    observed = _by_factor(factors[factors["factor"].isin(study.model_inputs)])
    return {
        factor.name: factor_measure(factor, study.stress, *observed[factor.name], dates).values
        for factor in study.factors
        if factor.name in observed
    }


def _by_factor(factors: pd.DataFrame) -> dict[str, _Observed]:
    dates, values = as_days(factors["date"]), factors["value"].to_numpy()
    return {
        name: _Observed(factors["frequency"].iloc[rows[0]], dates[rows], values[rows])
        for name, rows in factors.groupby("factor").indices.items()
    }


def _turbulence_findings(horizons: list[int]) -> list[Finding]:
    if not horizons:
        return []
    detail = (
        "The study gives this horizon no risk factor and no dates, so the stress period is the "
        "one in which the assets themselves moved most."
    )
    subject = ", ".join(f"LH{horizon}" for horizon in horizons)
    return [Finding("warning", subject, "stress-from-turbulence", detail)]


def _mild_periods(severity: pd.DataFrame) -> Iterator[Finding]:
    for row in severity[severity["volatility_ratio"] < NO_CRISIS].itertuples():
        detail = (
            "This stress period was no crisis for the assets: their volatility was "
            f"{row.volatility_ratio:.2f} times that of the whole testing window. So this "
            "horizon's models are not selected under real stress. Choose other factors, or name "
            "the dates under `stress.periods`."
        )
        subject, span = f"LH{row.liquidity_horizon}", (iso(row.start), iso(row.end))
        yield Finding("warning", subject, "mild-stress-period", detail, *span)


def _worst_starts(inputs: MonthlyInputs[int]) -> Arrays:
    index = StressIndex(inputs.history["measures"])
    return {"start": index.worst_starts(inputs.by_origin["windows"], inputs.settings)}


def _search(study: Study, returns: pd.DataFrame, calendar: Days) -> _Search:
    start = study.evaluation.start
    last = np.datetime64(study.last_origin or calendar[-1])
    calendar = calendar[(calendar >= np.datetime64(study.testing_start)) & (calendar <= last)]
    origins = np.flatnonzero(calendar >= np.datetime64(start))
    if not len(origins):
        raise DataError(
            f"evaluation: there is no trading day with prices from {start} to its end. "
            "Move evaluation.start, or add later prices."
        )
    window = TestingWindow(study.testing_start, start, study.stress.must_cover)
    if window.length(calendar) < study.stress.days:
        raise StudyError(
            f"testing_start: the {window.length(calendar)} trading days up to evaluation.start "
            f"cannot hold a stress period of {study.stress.days} days. Move testing_start back."
        )
    moves = returns.set_axis(as_days(returns.index)).reindex(calendar).to_numpy()
    return _Search(calendar, origins, window.ranges(calendar, origins, days=1), moves)


def _window_findings(study: Study, calendar: Days) -> Iterator[Finding]:
    must_cover = study.stress.must_cover
    if calendar[0] > np.datetime64(must_cover) + 7:
        detail = (
            f"The testing window starts on {calendar[0]}, but Basel's method looks back to "
            f"{must_cover}. The stress periods behind ES_BCBS may miss an earlier crisis. A "
            "book's stressed ES is not affected. Move testing_start back, if the prices allow."
        )
        yield Finding("warning", "testing window", "late-testing-window", detail)
    if study.last_origin and calendar[-1] < np.datetime64(study.last_origin) - 7:
        detail = (
            f"The prices end on {calendar[-1]}, so evaluation stops before {study.last_origin}."
        )
        yield Finding("warning", "evaluation", "evaluation-cut-short", detail)
    if study.cutoff and study.last_origin != study.cutoff:
        detail = (
            f"The study's evaluation.end is {study.last_origin}, so the latest figures are of that "
            f"day and not of {study.cutoff}. Remove evaluation.end to follow `as_of`."
        )
        yield Finding("warning", "evaluation", "latest-is-not-as-of", detail)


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


def _none_found(horizon: int, origins: Days, days: int) -> Iterator[Finding]:
    detail = (
        f"The risk factors have too few values, or do not vary, in every {days} days of the "
        "testing window. So there is no stress period, and the models selected on all days (UC) "
        "are used."
    )
    return on_days(origins, "warning", f"LH{horizon}", "no-stress-period", detail)

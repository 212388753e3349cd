"""Which assets are forecast, over which origins, and why the others are not."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tailset.analysis.evaluated import LEAST_PAST_ORIGINS
from tailset.analysis.origins import Origins, least_returns, origins_of
from tailset.analysis.returns import Returns, split_series
from tailset.core.errors import DataError
from tailset.core.findings import Finding
from tailset.models.catalogue import parse_model
from tailset.study.schema import Study

FULL, SHORT_HISTORY, STALE, NOT_FORECAST = "full", "short-history", "stale", "not-forecast"
_COLUMNS = ("asset", "status", "returns", "first_origin", "last_origin", "reason")
_MOST_NAMED = 5
_PANEL_ONLY = "Only the panel models can forecast it so far."
_NOT_FULL_YET = "is not full yet."


def coverage_table(study: Study, returns: pd.DataFrame, faults: pd.DataFrame) -> pd.DataFrame:
    """A row per asset. Raises if no asset can be forecast.

    `faults` has the columns asset, status and reason for those read as stale or unusable.
    """
    known = {row.asset: (row.status, row.reason) for row in faults.itertuples()}
    rows = []
    for name, series in split_series(returns[study.asset_names]).items():
        origins = origins_of(series, study)
        status, reason = known.get(name, (FULL, ""))
        if status != NOT_FORECAST and not len(origins.evaluated):
            status, reason = NOT_FORECAST, why_not_forecast(series, study)
        elif status == FULL and (reason := _why_short(series, origins, study)):
            status = SHORT_HISTORY
        days = series.dates[origins.evaluated]
        first, last = (str(days[0]), str(days[-1])) if len(days) else ("", "")
        rows.append((name, status, _count(series, study), first, last, reason))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if (table["status"] == NOT_FORECAST).all():
        causes = [f"{row.asset}: {row.reason}" for row in table.head(_MOST_NAMED).itertuples()]
        if len(table) > _MOST_NAMED:
            causes.append(f"... and {len(table) - _MOST_NAMED} more.")
        raise DataError("\n  ".join(["no asset can be forecast.", *causes]))
    return table


def coverage_findings(table: pd.DataFrame) -> Iterator[Finding]:
    """A short history is only a note once every model forecasts from a full window."""
    for row in table[table["status"].isin([NOT_FORECAST, SHORT_HISTORY])].itertuples():
        lasts = row.status == NOT_FORECAST or row.reason.endswith((_PANEL_ONLY, _NOT_FULL_YET))
        span = row.first_origin, row.last_origin
        yield Finding("warning" if lasts else "note", row.asset, row.status, row.reason, *span)


def why_not_forecast(series: Returns, study: Study) -> str:
    """The cause and its remedy, for a series that has no evaluation origin."""
    count, start, least = _count(series, study), study.evaluation.start, least_returns(study)
    to_test = 0 if study.panel_models else LEAST_PAST_ORIGINS
    if count and not series.values[:count].any():
        return "Its price never moves."
    if len(series.dates) and series.dates[-1] < np.datetime64(start):
        return (
            f"Its returns end on {series.dates[-1]}, before evaluation.start ({start}). Move "
            "evaluation.start back."
        )
    if count >= least + to_test:
        return (
            "Its price moves on too few days between testing_start and the end of evaluation. "
            "Move testing_start back, or evaluate for longer."
        )
    needs = f"The history is too short: it has {count} returns up to the last origin, and needs"
    if study.panel_models:
        return f"{needs} {least}."
    return (
        f"{needs} {least} for a first forecast and {to_test} more to test the models. To need "
        "fewer, set `forecasting.min_window` or `recipe: market`, or use models with shorter "
        "windows, such as garch-t-250."
    )


def _count(series: Returns, study: Study) -> int:
    """Its returns up to the last origin."""
    if study.last_origin is None:
        return len(series.dates)
    return int(series.dates.searchsorted(np.datetime64(study.last_origin), side="right"))


def _why_short(series: Returns, origins: Origins, study: Study) -> str:
    """Empty if every model forecasts from testing_start on, and has a full window in evaluation."""
    together = origins.rolling if study.rolling_models else origins.forecast
    if not len(together):
        return _PANEL_ONLY
    window = max((parse_model(name).window for name in study.rolling_models), default=0)
    causes = []
    if series.dates.searchsorted(np.datetime64(study.testing_start)) < together[0]:
        day = series.dates[together[0]]
        causes.append(
            f"Some models have no forecast before {day}, so they are compared on fewer days."
        )
    if origins.evaluated[0] + 1 < window:
        fills = origins.forecast[-1] >= window - 1
        state = f"is not full before {series.dates[window - 1]}." if fills else _NOT_FULL_YET
        causes.append(f"The models' window of {window} returns {state}")
    return " ".join(causes)

"""Which days are origins."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from tailset.analysis.evaluated import evaluation_origins
from tailset.analysis.returns import Returns
from tailset.core.arrays import Days, Ints
from tailset.models.catalogue import parse_model
from tailset.models.options import Options
from tailset.models.panel.names import LEAST_HISTORY
from tailset.study.schema import Study


@dataclass(frozen=True)
class Origins:
    """Positions in a series' dates: where any model forecasts, where the models that are fitted to
    it alone do, and where selectors do. The last two are part of the first."""

    forecast: Ints
    rolling: Ints
    evaluated: Ints


def origins_between(dates: Days, least_history: int, first: date | None, last: date | None) -> Ints:
    """The positions in `dates` that have `least_history` returns, from the start of the month of
    `first` up to `last`. Fits are chained within a month, so they always begin with a whole one."""
    start = int(dates.searchsorted(np.datetime64(first.replace(day=1)))) if first else 0
    end = int(dates.searchsorted(np.datetime64(last), side="right")) if last else len(dates)
    return np.arange(max(start, least_history - 1), end)


def rolling_history(study: Study) -> int:
    """The returns that the models of one series need. They all begin on the same day."""
    options = Options(**dict(study.forecasting))
    return max(
        (parse_model(name).least_history(options) for name in study.rolling_models), default=0
    )


def least_returns(study: Study) -> int:
    """The returns that a series needs for its first forecast by any model."""
    return LEAST_HISTORY if study.panel_models else rolling_history(study)


def origins_of(returns: Returns, study: Study) -> Origins:
    """They begin early enough for the ten-day targets' first testing window, if the history allows,
    and not before the series has moved."""
    dates, moves = returns.dates, np.flatnonzero(returns.values)
    least = max(least_returns(study), moves[0] + 1 if len(moves) else len(dates) + 1)
    first_day = study.testing_start - timedelta(days=21)
    forecast = origins_between(dates, least, first_day, study.last_origin)
    rolling = (
        forecast[forecast >= rolling_history(study) - 1] if study.rolling_models else forecast[:0]
    )
    evaluated = dates.searchsorted(evaluation_origins(dates[forecast], study))
    return Origins(forecast, rolling, evaluated)

"""What stands in for any model's forecast that failed or is unsound."""

from dataclasses import replace

import numpy as np

from tailset.core.arrays import Floats
from tailset.models.definition import ModelData, ModelForecast
from tailset.models.filters import Filter, unestimated_parameters
from tailset.models.options import (
    CAPPED,
    CONSTANT,
    ES,
    FLOORED,
    LAGGING,
    OK,
    RISKMETRICS,
    SHORT_WINDOW,
    UNMOVED_VOLATILITY,
    Options,
)
from tailset.models.prediction import predict
from tailset.models.soundness import Limits
from tailset.models.windows import Windows


def made_sound(
    forecast: ModelForecast, data: ModelData, limits: Limits, options: Options
) -> ModelForecast:
    """The forecast with ES <= VaR < 0 everywhere, and a status that says how that was reached.

    An unsound forecast is replaced by RiskMetrics or, if that is unsound too, by a normal law with
    the window's constant volatility.
    """
    values = forecast.values.copy()
    status = np.full(limits.expected.shape, forecast.status, np.int8)
    was_capped = limits.cap(values, where=limits.after_crash)
    status[was_capped] = CAPPED
    # A model that has marked itself as lagging does so by design.
    is_unsound = ~limits.is_credible(values) | (limits.is_lagging(values) & (status != LAGGING))
    # The fits describe the first target.
    fits = {name: np.where(is_unsound[0], np.nan, fit) for name, fit in forecast.fits.items()}
    # Where only the VaR is at fault, the ES may hold a real crash that the fallback has forgotten.
    own_es = np.where(values[:, ES] >= limits.worst_es, values[:, ES], np.nan)
    for fallback_status, volatility in ((RISKMETRICS, "riskmetrics"), (CONSTANT, "constant")):
        rows = np.flatnonzero(is_unsound.any(axis=0))
        if len(rows) == 0:
            break
        fallback = np.full_like(values, np.nan)
        windows, outcomes = data.windows.take(rows), data.outcomes[:, rows]
        fallback[..., rows] = _normal_law(volatility, windows, outcomes, options)
        limits.cap(fallback)
        is_last_resort = fallback_status == CONSTANT
        is_replaced = is_unsound & (limits.is_credible(fallback) | is_last_resort)
        fallback[:, ES] = np.fmin(fallback[:, ES], own_es)
        np.copyto(values, fallback, where=is_replaced[:, None])
        status[is_replaced] = fallback_status
        is_unsound[is_replaced] = False
    if options.mean != "zero":
        was_floored = limits.floor(values)
        status[was_floored] = FLOORED
    is_short = data.windows.sizes < data.windows.size
    status[(status == OK) & is_short] = SHORT_WINDOW
    return ModelForecast(values, fits, status)


def unmoved_forecast(windows: Windows, outcomes: Floats, options: Options) -> Floats:
    """A nominal forecast for windows without a move, which say nothing about the risk."""
    count = len(windows.origins)
    nominal = replace(
        windows,
        scale=np.full(count, UNMOVED_VOLATILITY),
        backcast=np.ones(count),
        mean=np.zeros(count),
        slope=np.zeros(count),
    )
    return _normal_law("constant", nominal, outcomes, options)


def _normal_law(volatility: str, windows: Windows, outcomes: Floats, options: Options) -> Floats:
    """Targets by QUANTITIES by origins, from a filter that estimates nothing."""
    spec = Filter(volatility, "normal", windows.size)
    parameters = unestimated_parameters(spec, windows.scale, options.riskmetrics_decay)
    values: Floats = predict(spec, windows, parameters, ["fitted"], outcomes, options)[0]
    return values

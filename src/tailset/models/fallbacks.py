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
    """The forecast with ES <= VaR < 0 everywhere, and a status that says how."""
    values = forecast.values.copy()
    status = np.full(limits.expected.shape, forecast.status, np.int8)
    status[limits.cap(values, where=limits.after_crash)] = CAPPED
    unsound = ~limits.allow(values) | (limits.lag(values) & (status != LAGGING))
    fits = {name: np.where(unsound[0], np.nan, column) for name, column in forecast.fits.items()}
    # Where only the VaR is at fault, the ES may hold a real crash that the stand-in has forgotten.
    own_es = np.where(values[:, ES] >= limits.expected - limits.largest_es, values[:, ES], np.nan)
    for to, volatility in ((RISKMETRICS, "riskmetrics"), (CONSTANT, "constant")):
        rows = np.flatnonzero(unsound.any(axis=0))
        if len(rows):
            other = np.full_like(values, np.nan)
            windows, outcomes = data.windows.take(rows), data.outcomes[:, rows]
            other[..., rows] = _normal_law(volatility, windows, outcomes, options)
            limits.cap(other)
            replaced = unsound & (limits.allow(other) | (to == CONSTANT))
            other[:, ES] = np.fmin(other[:, ES], own_es)
            np.copyto(values, other, where=replaced[:, None])
            status[replaced], unsound[replaced] = to, False
    if options.mean != "zero":
        status[limits.floor(values)] = FLOORED
    status[(status == OK) & (data.windows.sizes < data.windows.size)] = SHORT_WINDOW
    return ModelForecast(values, fits, status)


def unmoved_forecast(windows: Windows, outcomes: Floats, options: Options) -> Floats:
    """A nominal forecast for windows without a move, which say nothing about the risk."""
    ones = np.ones(len(windows.origins))
    nominal = replace(
        windows, scale=UNMOVED_VOLATILITY * ones, backcast=ones, mean=0 * ones, slope=0 * ones
    )
    return _normal_law("constant", nominal, outcomes, options)


def _normal_law(volatility: str, windows: Windows, outcomes: Floats, options: Options) -> Floats:
    spec = Filter(volatility, "normal", windows.size)
    parameters = unestimated_parameters(spec, windows.scale, options.riskmetrics_decay)
    values: Floats = predict(spec, windows, parameters, ["fitted"], outcomes, options)[0]
    return values

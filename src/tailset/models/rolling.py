"""Every model's forecast at every origin, with a fallback wherever one is unsound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Days, Floats, Ints
from tailset.core.errors import DataError
from tailset.core.months import begins_month
from tailset.models.definition import Model, ModelData
from tailset.models.fallbacks import made_sound, unmoved_forecast
from tailset.models.options import FIT_COLUMNS, QUANTITIES, TOO_SHORT, UNMOVED, Options
from tailset.models.outcomes import outcomes
from tailset.models.soundness import Limits
from tailset.models.windows import Windows


@dataclass(frozen=True)
class Forecasts:
    """`values` is targets by QUANTITIES by origins by models; `status` lacks the second axis.

    `fits` has each of FIT_COLUMNS, origins by models, and describes the first target. A model that
    fell back to a simpler one has NaN there.
    """

    values: Floats
    status: NDArray[np.int8]
    fits: dict[str, NDArray[Any]]


def rolling_forecasts(
    returns: Floats,
    dates: Days,
    origins: Ints,
    models: Sequence[Model],
    options: Options,
    inputs: Mapping[str, Floats] = MappingProxyType({}),
    history: Ints | None = None,
    series: Ints | None = None,
) -> Forecasts:
    """Refit each model at each of the `origins`, which are ascending positions in `returns`.

    `inputs` holds the further series that the models name, aligned with `returns`.

    Where `returns` is several series end to end, `history` says how many returns each origin has
    behind it, and NaN must follow a series as far as its outcomes reach. Origins with different
    numbers in `series` share nothing, so each series gets the result that it gets alone. Without
    `series`, fits resume from one into the next, as suits the versions of one book.

    A forecast depends only on the windows of its own month's origins up to itself. So any whole
    months, with any other models, give the same result to the bit. It is NaN before a model's
    least history, and elsewhere has ES <= VaR < 0.
    """
    history = origins + 1 if history is None else history
    chains = _chains(dates[origins], series)
    realised = np.array([outcomes(returns, origins, target) for target in options.targets])
    shape = (len(origins), len(models))
    status = np.full((len(options.targets), *shape), TOO_SHORT, np.int8)
    fits = {name: status[0] if name == "status" else np.full(shape, np.nan) for name in FIT_COLUMNS}
    values = np.full((len(options.targets), len(QUANTITIES), *shape), np.nan)
    groups: dict[tuple[type[Model], int, int], list[int]] = {}
    for column, model in enumerate(models):
        key = type(model), model.window, model.least_history(options)
        groups.setdefault(key, []).append(column)
    for (kind, window, least_history), columns in groups.items():
        group = [models[column] for column in columns]
        needed = _needed_inputs(group[0], inputs, len(returns))
        rows = np.flatnonzero(history >= least_history)
        windows = Windows.ending_at(returns, origins[rows], window, history[rows], options.mean)
        if np.isnan(windows.scale).any():
            day = dates[windows.origins[np.isnan(windows.scale)][0]]
            raise DataError(f"a return is missing in the window that ends on {day}")
        # Under a fitted mean, rounding leaves tiny shocks in returns that are all equal.
        moves = windows.scale > np.maximum(1e-100, 1e-12 * np.abs(windows.mean))
        if len(flat := np.flatnonzero(~moves)):
            nominal = unmoved_forecast(windows.take(flat), realised[:, rows[flat]], options)
            values[:, :, rows[flat, None], columns] = nominal[..., None]
            status[:, rows[flat, None], columns] = UNMOVED
        rows, windows = rows[moves], windows.take(np.flatnonzero(moves))
        if not len(rows):
            continue
        data = ModelData(
            returns, dates, needed, origins[rows], windows, realised[:, rows], chains[rows]
        )
        limits = Limits.of(windows, options)
        for column, forecast in zip(columns, kind.forecast(group, data, options), strict=True):
            sound = made_sound(forecast, data, limits, options)
            values[:, :, rows, column], status[:, rows, column] = sound.values, sound.status
            for name, fitted in sound.fits.items():
                fits[name][rows, column] = fitted
    return Forecasts(values, status, fits)


def _chains(days: Days, series: Ints | None) -> Ints:
    """A number for each origin, which rises where a month or a series begins."""
    begins = begins_month(days)[: len(days)]
    begins[1:] |= days[1:] <= days[:-1]
    if series is not None:
        begins[1:] |= series[1:] != series[:-1]
    return np.cumsum(begins)


def _needed_inputs(model: Model, inputs: Mapping[str, Floats], days: int) -> dict[str, Floats]:
    for name in model.inputs:
        if len(inputs.get(name, ())) != days:
            raise DataError(f"{model.name} needs the series '{name}', with a value for each return")
    return {name: inputs[name] for name in model.inputs}

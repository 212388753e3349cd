"""Every model's forecast at every origin, with a fallback wherever one is unsound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.core.errors import DataError
from tailset.core.months import begins_month
from tailset.models.definition import Model, ModelData, ModelForecast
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


class _Group(NamedTuple):
    """Models that agree in these have the same windows, and may share their work."""

    kind: type[Model]
    window: int
    least_history: int


def rolling_forecasts(
    returns: Floats,
    dates: Days,
    origins: Ints,
    models: Sequence[Model],
    options: Options,
    inputs: Mapping[str, Floats] = MappingProxyType({}),
    history: Ints | None = None,
    series: Ints | None = None,
    realised: Floats | None = None,
) -> Forecasts:
    """Refit each model at each of the `origins`, which are ascending positions in `returns`.

    `inputs` holds the further series that the models name, aligned with `returns`. `realised`,
    targets by origins, has the outcomes at which `pit` is taken: by default those of `returns`.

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
    if realised is None:
        realised = np.array([outcomes(returns, origins, target) for target in options.targets])
    result = _no_forecasts(len(options.targets), len(origins), len(models))
    for group, columns in _grouped(models, options).items():
        members = [models[column] for column in columns]
        own_inputs = _needed_inputs(members[0], inputs, len(returns))
        rows = np.flatnonzero(history >= group.least_history)
        windows = Windows.ending_at(
            returns, origins[rows], group.window, history[rows], options.mean
        )
        _refuse_missing_returns(windows, dates)

        has_moved = _has_moved(windows)
        if not has_moved.all():
            flat_rows, flat_windows = rows[~has_moved], windows.take(np.flatnonzero(~has_moved))
            nominal = unmoved_forecast(flat_windows, realised[:, flat_rows], options)
            result.values[:, :, flat_rows[:, None], columns] = nominal[..., None]
            result.status[:, flat_rows[:, None], columns] = UNMOVED
        if not has_moved.any():
            continue

        rows, windows = rows[has_moved], windows.take(np.flatnonzero(has_moved))
        data = ModelData(
            returns, dates, own_inputs, origins[rows], windows, realised[:, rows], chains[rows]
        )
        limits = Limits.of(windows, options)
        forecasts = group.kind.forecast(members, data, options)
        for column, forecast in zip(columns, forecasts, strict=True):
            _enter(made_sound(forecast, data, limits, options), result, rows, column)
    return result


def _no_forecasts(targets: int, origins: int, models: int) -> Forecasts:
    """NaN everywhere, with the status TOO_SHORT."""
    values = np.full((targets, len(QUANTITIES), origins, models), np.nan)
    status = np.full((targets, origins, models), TOO_SHORT, np.int8)
    fits: dict[str, NDArray[Any]] = {
        name: np.full((origins, models), np.nan) for name in FIT_COLUMNS
    }
    # A view, so it follows whatever is written to `status`.
    fits["status"] = status[0]
    return Forecasts(values, status, fits)


def _enter(forecast: ModelForecast, result: Forecasts, rows: Ints, column: int) -> None:
    """Write one model's forecast to its `column` of `result`, at the origins in `rows`."""
    result.values[:, :, rows, column] = forecast.values
    result.status[:, rows, column] = forecast.status
    for name, fitted in forecast.fits.items():
        result.fits[name][rows, column] = fitted


def _grouped(models: Sequence[Model], options: Options) -> dict[_Group, list[int]]:
    """The positions in `models` of each group's members."""
    groups: dict[_Group, list[int]] = {}
    for column, model in enumerate(models):
        group = _Group(type(model), model.window, model.least_history(options))
        groups.setdefault(group, []).append(column)
    return groups


def _refuse_missing_returns(windows: Windows, dates: Days) -> None:
    is_incomplete = np.isnan(windows.scale)
    if is_incomplete.any():
        day = dates[windows.origins[is_incomplete][0]]
        raise DataError(f"a return is missing in the window that ends on {day}")


def _has_moved(windows: Windows) -> Bools:
    """True for the windows that hold any shock."""
    # Under a fitted mean, rounding leaves tiny shocks in returns that are all equal.
    rounding = np.maximum(1e-100, 1e-12 * np.abs(windows.mean))
    return np.asarray(windows.scale > rounding)


def _chains(days: Days, series: Ints | None) -> Ints:
    """A number for each origin, which rises where a month or a series begins."""
    begins = begins_month(days)[: len(days)]
    # Dates that go back begin another series.
    begins[1:] |= days[1:] <= days[:-1]
    if series is not None:
        begins[1:] |= series[1:] != series[:-1]
    return np.cumsum(begins)


def _needed_inputs(model: Model, inputs: Mapping[str, Floats], days: int) -> dict[str, Floats]:
    """The `inputs` that the model names, each checked to have a value for all `days`."""
    for name in model.inputs:
        if len(inputs.get(name, ())) != days:
            raise DataError(f"{model.name} needs the series '{name}', with a value for each return")
    return {name: inputs[name] for name in model.inputs}

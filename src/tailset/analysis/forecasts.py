"""From a series' returns to every model's forecasts and fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailset.analysis.returns import Returns
from tailset.core.arrays import Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.core.findings import Finding
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.models.catalogue import parse_model
from tailset.models.events.multipliers import SCALED, Multipliers
from tailset.models.findings import forecast_findings
from tailset.models.options import QUANTITIES, TOO_SHORT, Options
from tailset.models.outcomes import outcomes
from tailset.study.schema import Study

_COLUMNS = tuple(dict.fromkeys(("var", "es", "realised", "status", *QUANTITIES)))


@dataclass(frozen=True)
class Fitted:
    """Grids of origins by models: the `forecasts` of each target, and the `fits` behind them."""

    forecasts: ByTarget
    fits: Grid


class _Settings(NamedTuple):
    models: tuple[str, ...]
    options: Options


def model_options(study: Study) -> Options:
    targets = tuple(study.targets)
    return Options(targets, study.level, study.engine, **dict(study.forecasting), seed=study.seed)


def fit_series(
    returns: Returns,
    origins: Ints,
    models: Sequence[str],
    options: Options,
    inputs: Mapping[str, Floats] | None = None,
    reuse: Reuse = afresh,
    starts: Ints | int = 0,
    series: Ints | int = 0,
    multipliers: Multipliers | None = None,
) -> Fitted:
    """Refit the `models` at the `origins`, which are positions in `returns`.

    `inputs` has any further series that a model names, with a value for each return. Where
    `returns` is several series end to end, `starts` says where each origin's own begins. Fits
    resume from one into the next, unless their numbers in `series` differ. With `multipliers`,
    the models are fitted to the returns over these, and their forecasts are scaled back up.
    """
    parsed = [parse_model(name) for name in models]
    # A forecast reads its window and the return that just left it, and its
    # `pit` the returns up to its outcome.
    back = max(model.window for model in parsed)
    ahead = max(TARGET_DAYS[target] for target in options.targets) + 1
    firsts = np.maximum(origins - back, starts)
    spans = np.column_stack([firsts, np.minimum(origins + ahead, len(returns.dates))])
    history: Arrays = {"dates": returns.dates, "returns": returns.values}
    history |= {f"input {name}": (inputs or {})[name] for model in parsed for name in model.inputs}
    by_origin: Arrays = {"back": origins - firsts, "series": np.broadcast_to(series, origins.shape)}
    if multipliers:
        history["returns"] = returns.values / multipliers.own
        by_origin["outcomes"] = np.column_stack(
            [multipliers.ordinary_outcomes(returns.values, origins, t) for t in options.targets]
        )
    days, labels = returns.dates[origins], {"model": list(models)}
    monthly = MonthlyInputs(_Settings(tuple(models), options), days, history, spans, by_origin)
    arrays = reuse("forecast", _refit, monthly)
    values, status = arrays.pop("forecasts"), arrays.pop("statuses")
    forecasts = {}
    for place, target in enumerate(options.targets):
        columns = dict(zip(QUANTITIES, values[:, place].swapaxes(0, 1), strict=True))
        if multipliers:
            scale = multipliers.of_target(target)[origins, None]
            columns |= {name: scale * columns[name] for name in SCALED}
        columns["status"] = status[:, place]
        columns["realised"] = outcomes(returns.values, origins, target)[:, None]
        forecasts[target] = Grid(days, labels, {name: columns[name] for name in _COLUMNS})
    return Fitted(forecasts, Grid(days, labels, arrays))


def _refit(inputs: MonthlyInputs[_Settings]) -> Arrays:
    # Only a month that must be computed should wait for the kernels to load.
    from tailset.models.rolling import rolling_forecasts

    history, back = dict(inputs.history), inputs.by_origin["back"]
    dates, returns = history.pop("dates"), history.pop("returns")
    given_outcomes = inputs.by_origin.get("outcomes")
    new = rolling_forecasts(
        returns,
        dates,
        inputs.spans[:, 0] + back,
        [parse_model(name) for name in inputs.settings.models],
        inputs.settings.options,
        inputs={name.removeprefix("input "): values for name, values in history.items()},
        history=back + 1,
        series=inputs.by_origin["series"],
        realised=None if given_outcomes is None else given_outcomes.T,
    )
    by_origin: Arrays = {
        "forecasts": np.moveaxis(new.values, 2, 0),
        "statuses": new.status.swapaxes(0, 1),
    }
    return by_origin | new.fits


def assemble(days: Days, realised: Floats, parts: Sequence[Grid], order: Sequence[str]) -> Grid:
    """One target's forecasts on `days`, from grids of several models each.

    The models of `order` come first, and then any others. Where one has no forecast it is NaN.
    """
    supplied = [name for part in parts for name in part.labels["model"]]
    grid = Grid(days, {"model": list(dict.fromkeys([*order, *supplied]))}, {})
    if len(parts) == 1 and parts[0].shape == grid.shape and "realised" in parts[0].values:
        return parts[0]
    for column in _COLUMNS:
        missing = np.int8(TOO_SHORT) if column == "status" else np.nan
        grid.values[column] = np.full(grid.shape, missing)
    grid.values["realised"] = realised[:, None]
    for part in parts:
        kept = np.isin(part.origins, days)
        rows = days.searchsorted(part.origins[kept])[:, None]
        models = grid.positions("model", part.labels["model"])
        for column in part.values.keys() - {"realised"}:
            grid.values[column][rows, models] = part.values[column][kept]
    return grid


def with_multiplier(grid: Grid, multiplier: Floats) -> Grid:
    """The forecasts, with a column that says by how much events scaled those of each origin."""
    return replace(grid, values=grid.values | {"multiplier": multiplier[:, None]})


def fit_findings(
    name: str,
    returns: Returns,
    origins: Ints,
    models: Sequence[str],
    options: Options,
    forecasts: ByTarget,
) -> list[Finding]:
    """What a user should know about the `models` that were fitted to this series alone.

    `origins` are their positions in `returns`. `forecasts` needs only the column `status`, and may
    have further origins and models.
    """
    days, statuses = returns.dates[origins], []
    for grid in forecasts.values():
        rows = grid.origins.searchsorted(days)
        statuses.append(grid.values["status"][rows][:, grid.positions("model", models)])
    parsed = [parse_model(model) for model in models]
    return forecast_findings(
        name, returns.values, returns.dates, origins, parsed, options, np.array(statuses, np.int8)
    )

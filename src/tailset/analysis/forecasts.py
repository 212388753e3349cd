"""From a series' returns to every model's forecasts and fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailset.analysis.returns import Returns
from tailset.core.arrays import Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.models.catalogue import parse_model
from tailset.models.options import QUANTITIES, TOO_SHORT, Options
from tailset.models.outcomes import outcomes
from tailset.study.schema import Study

_COLUMNS = tuple(dict.fromkeys(("var", "es", "realised", "status", *QUANTITIES)))


@dataclass(frozen=True)
class Fitted:
    """Grids of origins by models: the `forecasts` of each target, and the `fits` behind them."""

    forecasts: ByTarget
    fits: Grid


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
) -> Fitted:
    """Refit the `models` at the `origins`, which are positions in `returns`.

    `inputs` has any further series that a model names, with a value for each return. Where
    `returns` is several series end to end, `starts` says where each origin's own begins. Fits
    resume from one into the next, unless their numbers in `series` differ.
    """
    parsed = [parse_model(name) for name in models]
    needed = {name: (inputs or {})[name] for model in parsed for name in model.inputs}
    # A forecast reads its window and the return that just left it, and its
    # `pit` the returns up to its outcome.
    back = max(model.window for model in parsed)
    ahead = max(TARGET_DAYS[target] for target in options.targets) + 1
    firsts = np.maximum(origins - back, starts)
    spans = np.column_stack([firsts, np.minimum(origins + ahead, len(returns.dates))])
    history: Arrays = {"dates": returns.dates, "returns": returns.values}
    history |= {f"input {name}": values for name, values in needed.items()}
    days, labels = returns.dates[origins], {"model": list(models)}
    by_origin = {"back": origins - firsts, "series": np.broadcast_to(series, origins.shape)}
    monthly = MonthlyInputs((tuple(models), options), days, history, spans, by_origin)
    arrays = reuse("forecast", _refit, monthly)
    values, status = arrays.pop("forecasts"), arrays.pop("statuses")
    forecasts = {}
    for place, target in enumerate(options.targets):
        columns = dict(zip(QUANTITIES, values[:, place].swapaxes(0, 1), strict=True))
        columns |= {"status": status[:, place]}
        columns["realised"] = outcomes(returns.values, origins, target)[:, None]
        forecasts[target] = Grid(days, labels, {name: columns[name] for name in _COLUMNS})
    return Fitted(forecasts, Grid(days, labels, arrays))


def _refit(inputs: MonthlyInputs[tuple[tuple[str, ...], Options]]) -> Arrays:
    from tailset.models.rolling import rolling_forecasts

    (models, options), history = inputs.settings, dict(inputs.history)
    dates, returns = history.pop("dates"), history.pop("returns")
    further = {name.removeprefix("input "): values for name, values in history.items()}
    parsed, back = [parse_model(name) for name in models], inputs.by_origin["back"]
    origins, series = inputs.spans[:, 0] + back, inputs.by_origin["series"]
    new = rolling_forecasts(returns, dates, origins, parsed, options, further, back + 1, series)
    by_origin: Arrays = {
        "forecasts": np.moveaxis(new.values, 2, 0),
        "statuses": new.status.swapaxes(0, 1),
    }
    return by_origin | new.fits


def assemble(days: Days, realised: Floats, parts: Sequence[Grid], order: Sequence[str]) -> Grid:
    """One target's forecasts on `days`, from grids of several models each.

    The models of `order` come first, and then any others. Where one has no forecast it is NaN.
    """
    names = list(
        dict.fromkeys([*order, *(name for part in parts for name in part.labels["model"])])
    )
    if (
        len(parts) == 1
        and parts[0].shape == (len(days), len(names))
        and "realised" in parts[0].values
    ):
        return parts[0]
    grid = Grid(days, {"model": names}, {})
    for column in _COLUMNS:
        grid.values[column] = np.full(
            grid.shape, np.int8(TOO_SHORT) if column == "status" else np.nan
        )
    grid.values["realised"] = realised[:, None]
    for part in parts:
        kept = np.isin(part.origins, days)
        where = (
            days.searchsorted(part.origins[kept])[:, None],
            grid.positions("model", part.labels["model"]),
        )
        for column in part.values.keys() - {"realised"}:
            grid.values[column][where] = part.values[column][kept]
    return grid

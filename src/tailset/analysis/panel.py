"""The panel models' forecasts for a study's assets."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from typing import IO

import numpy as np
from numpy.typing import NDArray

from tailset.analysis.origins import origins_of
from tailset.analysis.panel_coefficients import PanelSettings, yearly_fits
from tailset.analysis.panel_inputs import PanelInputs
from tailset.analysis.returns import Returns
from tailset.core.arrays import Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.models.options import QUANTITIES, Options
from tailset.models.panel.rolling import Forecast, model_forecast, side_by_side
from tailset.models.panel.rows import temporary_file
from tailset.study.schema import Study

# A period has about so many. That bounds the memory, and a new day rewrites only the last's cache.
_ORIGINS_AT_ONCE = 400_000


def panel_origins(inputs: PanelInputs, study: Study) -> dict[str, Ints]:
    """Each asset's origins in the study."""
    return {
        name: origins_of(Returns(series.days, series.returns), study).forecast
        for name, series in inputs.assets.items()
    }


def forecast_assets(
    inputs: PanelInputs,
    origins: Mapping[str, Ints],
    models: Sequence[str],
    options: Options,
    reuse: Reuse = afresh,
) -> dict[str, ByTarget]:
    """Grids of origins by `models`, with QUANTITIES and status, for each asset that has `origins`.

    These are ascending positions among an asset's own returns. All the inputs' assets are fitted
    together, with or without origins.
    """
    return dict(each_forecast(inputs, origins, models, options, reuse))


def each_forecast(
    inputs: PanelInputs,
    origins: Mapping[str, Ints],
    models: Sequence[str],
    options: Options,
    reuse: Reuse = afresh,
) -> Iterator[tuple[str, ByTarget]]:
    """The items of `forecast_assets`, with one asset or a few years of all in memory at a time."""
    offsets: dict[str, list[int]] = {name: [] for name in inputs.assets}
    with temporary_file() as file:
        for name, piece in _pieces(inputs, origins, models, options, reuse):
            offsets[name].append(file.tell())
            pickle.dump(piece, file)
        for name in filter(offsets.get, inputs.assets):
            values, status = side_by_side(_joined(file, offsets[name]), models)
            if adjustment := inputs.adjustments.get(name):
                values, status = adjustment.restore(values, status, origins[name], options.targets)
            days = inputs.assets[name].days[origins[name]]
            yield name, panel_grids(days, options.targets, models, values, status)


def panel_grids(
    days: Days,
    targets: Sequence[str],
    models: Sequence[str],
    values: Floats,
    status: NDArray[np.int8],
) -> ByTarget:
    """`values` is targets by QUANTITIES by origins by models. `status` is targets by origins by
    models, or has no first axis if it is the same for all targets."""
    status = np.broadcast_to(status, (len(targets), len(days), len(models)))
    grids = {}
    for place, target in enumerate(targets):
        columns = dict(zip(QUANTITIES, values[place], strict=True), status=status[place])
        grids[target] = Grid(days, {"model": list(models)}, columns)
    return grids


def origin_days(inputs: PanelInputs, origins: Mapping[str, Ints], ahead: int = 0) -> Days:
    """Each asset's days `ahead` of its `origins`, or else its last; one asset's after another's."""
    days = [
        inputs.assets[name].days.take(origins[name] + ahead, mode="clip")
        for name in _with_origins(inputs, origins)
    ]
    return np.concatenate([np.array([], "M8[D]"), *days])


def _with_origins(inputs: PanelInputs, origins: Mapping[str, Ints]) -> list[str]:
    return [name for name in inputs.assets if len(origins.get(name, ()))]


def _pieces(
    inputs: PanelInputs,
    origins: Mapping[str, Ints],
    models: Sequence[str],
    options: Options,
    reuse: Reuse,
) -> Iterator[tuple[str, dict[str, Forecast]]]:
    """Period after period, each asset's name and its forecasts by model."""
    # A forecast reads all that came before it, and its `pit` reads on to its outcome.
    ahead = max(TARGET_DAYS[target] for target in options.targets)
    days, read_until = origin_days(inputs, origins), origin_days(inputs, origins, ahead)
    counts = [len(origins.get(name, ())) for name in inputs.assets]
    by_origin: Arrays = {"owner": np.repeat(np.arange(len(counts), dtype=np.int32), counts)}
    if inputs.adjustments and len(days):
        by_origin["outcomes"] = np.concatenate(
            [
                inputs.adjustments[name].outcomes(origins[name], options.targets)
                for name in _with_origins(inputs, origins)
            ]
        )
    fits = yearly_fits(inputs, days, models, options, reuse)
    for period, rows in enumerate(_periods(days), 1):
        by_date, forecasts = rows[np.argsort(days[rows], kind="stable")], {}
        of_period = {name: array[by_date] for name, array in by_origin.items()}
        for model, by_year in fits.items():
            monthly = MonthlyInputs(
                PanelSettings(model, Options(options.targets, options.level), bool(inputs.implied)),
                days[by_date],
                {"rows": inputs.history},
                inputs.spans_to(read_until[by_date]),
                of_period,
                {year: fit.coefficients for year, fit in by_year.items()},
            )
            forecasts[model] = Forecast(**reuse(f"{model}-{period}", _forecast, monthly))
        rows_by_owner = _by_owner(of_period["owner"], len(counts))
        for name, own_rows in zip(inputs.assets, rows_by_owner, strict=True):
            if len(own_rows):
                yield name, {model: each.take(own_rows) for model, each in forecasts.items()}


def _periods(days: Days) -> Iterator[Ints]:
    """The positions of `days`, in runs of whole years. No later day moves a cut."""
    years = days.astype("M8[Y]").astype(np.int16)
    years -= years.min(initial=0)
    counts = np.bincount(years)
    period_of_year = (counts.cumsum() - counts) // _ORIGINS_AT_ONCE
    for period in np.unique(period_of_year[counts > 0]):
        yield np.flatnonzero((period_of_year == period)[years])


def _by_owner(owners: NDArray[np.int32], count: int) -> list[Ints]:
    """The positions among `owners` of each of `count` assets."""
    ends = np.bincount(owners, minlength=count).cumsum()
    return np.split(np.argsort(owners, kind="stable"), ends[:-1])


def _joined(file: IO[bytes], offsets: Sequence[int]) -> dict[str, Forecast]:
    """Each model's forecast, from the pieces that were pickled at these `offsets`."""
    pieces = []
    for offset in offsets:
        file.seek(offset)
        pieces.append(pickle.load(file))
    return {
        model: Forecast(
            np.concatenate([piece[model].values for piece in pieces]),
            np.concatenate([piece[model].status for piece in pieces]),
        )
        for model in pieces[0]
    }


def _forecast(monthly: MonthlyInputs[PanelSettings]) -> Arrays:
    settings = monthly.settings
    history = monthly.history["rows"][: monthly.spans.max()]
    inputs = PanelInputs.from_history(history, settings.with_implied)
    series = inputs.assets.values()
    rows_by_owner = _by_owner(monthly.by_origin["owner"], len(series))
    origins = [
        one.days.searchsorted(monthly.origins[rows])
        for one, rows in zip(series, rows_by_owner, strict=True)
    ]
    order, outcomes = np.concatenate(rows_by_owner), monthly.by_origin.get("outcomes")
    new = model_forecast(
        series,
        origins,
        inputs.market,
        settings.model,
        settings.options,
        monthly.by_year,
        None if outcomes is None else outcomes[order],
    )
    return new.take(np.argsort(order))._asdict()

"""The panel models' forecasts and coefficients for a study's assets."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailset.analysis.origins import origins_of
from tailset.analysis.panel_inputs import PanelInputs
from tailset.analysis.returns import Returns
from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.core.findings import Finding, on_days
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.models.options import NO_RANGE, QUANTITIES, UNMOVED, Options
from tailset.models.panel.names import USES_RANGES
from tailset.models.panel.rolling import (
    Forecast,
    model_forecast,
    models_to_fit,
    panel_fits,
    side_by_side,
)
from tailset.models.panel.rows import LEAST_MOVING, Numbers, day_numbers, temporary_file
from tailset.models.panel.terms import Sizes, has_range, priors
from tailset.models.panel.timed_returns import STALE_AFTER, Series, end_of_day, latest_values
from tailset.study.schema import Study

COEFFICIENT_COLUMNS = ["model", "target", "year", "outcomes", "term", "coefficient"]
# A doubt about fewer of the origins is only a note, unless it concerns the latest.
_RARE_SHARE = 0.01
# A period has about so many. That bounds the memory, and a new day rewrites only the last's cache.
_ORIGINS_AT_ONCE = 400_000


@dataclass(frozen=True)
class _Settings:
    model: str
    options: Options
    with_implied: bool


class _Fit(NamedTuple):
    """One year's, by targets."""

    outcomes: Ints
    coefficients: Floats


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
    # A forecast reads all that came before it, and its `pit` reads on to its outcome.
    ahead = max(TARGET_DAYS[target] for target in options.targets)
    days, read_until = (
        origin_days(inputs, origins),
        day_numbers(origin_days(inputs, origins, ahead)),
    )
    counts = [len(origins.get(name, ())) for name in inputs.assets]
    owners = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    fits, pieces = _fits(inputs, days, models, options, reuse), [list[int]() for _ in counts]
    with temporary_file() as file:
        for period, rows in enumerate(_periods(days), 1):
            by_date, fitted = rows[np.argsort(days[rows], kind="stable")], {}
            for model, by_year in fits.items():
                monthly = MonthlyInputs(
                    _Settings(model, Options(options.targets, options.level), bool(inputs.implied)),
                    days[by_date],
                    {"rows": inputs.history},
                    _up_to(inputs, read_until[by_date]),
                    {"owner": owners[by_date]},
                    {year: fit.coefficients for year, fit in by_year.items()},
                )
                fitted[model] = Forecast(**reuse(f"{model}-{period}", _forecast, monthly))
            for own, places in zip(pieces, _by_owner(owners[by_date], len(counts)), strict=True):
                if len(places):
                    own.append(file.tell())
                    pickle.dump({model: each.take(places) for model, each in fitted.items()}, file)
        each_days = np.split(days, np.cumsum(counts)[:-1])
        for name, own, own_days in zip(inputs.assets, pieces, each_days, strict=True):
            if own:
                values, status = side_by_side(_joined(file, own), models)
                yield name, panel_grids(own_days, options.targets, models, values, status)


def panel_grids(
    days: Days,
    targets: Sequence[str],
    models: Sequence[str],
    values: Floats,
    status: NDArray[np.int8],
) -> ByTarget:
    """`values` is targets by QUANTITIES by origins by models, and `status` origins by models."""
    return {
        target: Grid(
            days, {"model": list(models)}, dict(zip(QUANTITIES, own, strict=True), status=status)
        )
        for target, own in zip(targets, values, strict=True)
    }


def origin_days(inputs: PanelInputs, origins: Mapping[str, Ints], ahead: int = 0) -> Days:
    """Each asset's days `ahead` of its `origins`, or else its last; one asset's after another's."""
    asked = (name for name in inputs.assets if len(origins.get(name, ())))
    days = (inputs.assets[name].days.take(origins[name] + ahead, mode="clip") for name in asked)
    return np.concatenate([np.array([], "M8[D]"), *days])


def coefficient_table(
    inputs: PanelInputs,
    origins: Days,
    models: Sequence[str],
    options: Options,
    reuse: Reuse = afresh,
) -> pd.DataFrame:
    """The coefficients behind the assets' forecasts, for each year that holds any of `origins`."""
    rows = [
        (model, target, year, fit.outcomes[column], term, value)
        for model, by_year in _fits(inputs, origins, models, options, reuse).items()
        for column, target in enumerate(options.targets)
        for year, fit in by_year.items()
        for term, value in zip(
            priors(USES_RANGES[model], bool(inputs.implied)), fit.coefficients[column], strict=True
        )
    ]
    return pd.DataFrame(rows, columns=COEFFICIENT_COLUMNS)


def panel_findings(inputs: PanelInputs, forecasts: Mapping[str, ByTarget]) -> Iterator[Finding]:
    """Where the `forecasts` lacked an input, or met a series that the model does not suit."""
    any_range = any(has_range(one).any() for one in inputs.assets.values())
    unranged, unseen = [np.array([], "M8[D]")], [np.array([], "M8[D]")]
    for name, by_target in forecasts.items():
        grid, series = next(iter(by_target.values())), inputs.assets[name]
        fell_back = grid.origins[(grid.values["status"] == NO_RANGE).any(axis=1)]
        if any_range:
            detail = "No usable high and low on these days, so `panel-range` is `panel`."
            yield from on_days(fell_back, "note", name, "fallback-no-range", detail)
        else:
            unranged.append(fell_back)
        unmoved = grid.origins[(grid.values["status"] == UNMOVED).any(axis=1)]
        detail = "The price has never moved, so the panel models assume a usual move of 1%."
        yield from on_days(unmoved, "warning", name, "panel-unmoved", detail)
        yield from beyond_reach(name, series, grid.origins)
        if inputs.implied:
            closes = series.closes[series.days.searchsorted(grid.origins)]
            seen = latest_values(inputs.implied.closes, inputs.implied.levels, closes)
            unseen.append(grid.origins[np.isnan(seen)])
    detail = "No asset has highs and lows, so `panel-range` is `panel`."
    days = np.unique(np.concatenate(unranged))
    yield from on_days(days, "note", "panel-range", "fallback-no-range", detail)
    detail = f"It has no value in the {STALE_AFTER} up to these origins, so its terms are zero."
    days = np.unique(np.concatenate(unseen))
    yield from on_days(days, "warning", "panel", "no-implied-volatility", detail)
    yield from _untimed(inputs)


def beyond_reach(name: str, series: Series, origins: Days) -> Iterator[Finding]:
    """The `origins` at which a series lies outside the panel models' bounds."""
    sizes, at = Sizes(series.returns), series.days.searchsorted(origins)

    def record(hit: Bools, kind: str, detail: str) -> Iterator[Finding]:
        matters = hit[-1] or hit.mean() > _RARE_SHARE
        return on_days(origins[hit], "warning" if matters else "note", name, kind, detail)

    detail = (
        "Its last moves were over 7 times its long-run size. If that lasts, as after a merger, the "
        "panel models understate the risk for some days; compare them with the other models."
    )
    yield from record(sizes.has_outrun()[at], "panel-lagging", detail)
    detail = (
        f"The price has lately moved on fewer than {LEAST_MOVING:.0%} of days. The panel models "
        "assume that share, and so overstate the risk while it stays this idle."
    )
    yield from record(sizes.moving_share()[at] < LEAST_MOVING, "panel-idle", detail)


def _untimed(inputs: PanelInputs) -> Iterator[Finding]:
    """A close that is taken for the day's last sees all the others, which may be too much."""
    late = [
        name for name, one in inputs.assets.items() if (one.closes == end_of_day(one.days)).all()
    ]
    if late and (inputs.implied or len(late) < len(inputs.assets)):
        detail = (
            "These are taken to close at midnight UTC, and so see every other close of their day. "
            f"If one closes earlier, set its `calendar` to its exchange: {', '.join(late)}."
        )
        yield Finding("note", "panel", "closing-time", detail, count=len(late))


def _fits(
    inputs: PanelInputs, origins: Days, models: Sequence[str], options: Options, reuse: Reuse
) -> dict[str, dict[int, _Fit]]:
    """By model, and by each year that holds any of `origins`."""
    origins, fits = np.unique(origins), {}
    firsts = origins[np.unique(origins.astype("M8[Y]"), return_index=True)[1]]
    for model in models_to_fit(inputs.assets.values(), models) if len(firsts) else ():
        settings = _Settings(model, Options(options.targets), bool(inputs.implied))
        monthly = MonthlyInputs(
            settings, firsts, {"rows": inputs.history}, _up_to(inputs, day_numbers(firsts))
        )
        new = reuse(f"{model}-coefficients", _fit, monthly)
        each = map(_Fit, new["outcomes"], new["coefficients"])
        fits[model] = {day.year: fit for day, fit in zip(firsts.tolist(), each, strict=True)}
    return fits


def _up_to(inputs: PanelInputs, days: Numbers) -> NDArray[np.int32]:
    """For each of `days`, the span of the history's rows up to and including it."""
    spans = np.zeros((len(days), 2), np.int32)
    spans[:, 1] = inputs.history["day"].searchsorted(days, side="right")
    return spans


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


def _joined(file: IO[bytes], places: Sequence[int]) -> dict[str, Forecast]:
    """Each model's forecast, from the pieces that were pickled at these `places`."""
    pieces = []
    for place in places:
        file.seek(place)
        pieces.append(pickle.load(file))
    by_model = {model: zip(*(each[model] for each in pieces), strict=True) for model in pieces[0]}
    return {model: Forecast(*map(np.concatenate, parts)) for model, parts in by_model.items()}


def _forecast(monthly: MonthlyInputs[_Settings]) -> Arrays:
    settings, history = monthly.settings, monthly.history["rows"][: monthly.spans.max()]
    inputs = PanelInputs.from_history(history, settings.with_implied)
    series = inputs.assets.values()
    places = _by_owner(monthly.by_origin["owner"], len(series))
    origins = [
        one.days.searchsorted(monthly.origins[rows])
        for one, rows in zip(series, places, strict=True)
    ]
    new = model_forecast(
        series, origins, inputs.market, settings.model, settings.options, monthly.by_year
    )
    return new.take(np.argsort(np.concatenate(places)))._asdict()


def _fit(monthly: MonthlyInputs[_Settings]) -> Arrays:
    settings, years = monthly.settings, monthly.origins.astype("M8[Y]")
    inputs = PanelInputs.from_history(monthly.history["rows"], settings.with_implied)
    outcomes, coefficients = panel_fits(
        inputs.assets.values(), years, inputs.market, settings.model, settings.options.targets
    )
    return {"outcomes": outcomes, "coefficients": coefficients}

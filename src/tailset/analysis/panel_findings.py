"""What a user should know about the panel models' forecasts. Nothing here changes a number."""

from collections.abc import Iterator, Mapping

import numpy as np

from tailset.analysis.panel_inputs import PanelInputs
from tailset.core.arrays import Bools, Days
from tailset.core.findings import Finding, on_days
from tailset.core.grids import ByTarget
from tailset.models.options import FLOORED, NO_RANGE, UNMOVED
from tailset.models.panel.rows import LEAST_MOVING
from tailset.models.panel.terms import Sizes, has_range
from tailset.models.panel.timed_returns import STALE_AFTER, Series, end_of_day, latest_values

# A doubt about fewer of the origins is only a note, unless it concerns the latest.
_RARE_SHARE = 0.01
_NO_DAYS = np.array([], "M8[D]")


def panel_findings(inputs: PanelInputs, forecasts: Mapping[str, ByTarget]) -> Iterator[Finding]:
    """Where the `forecasts` lacked an input, or met a series that the model does not suit.

    Their grids need only the column `status`.
    """
    any_range = any(has_range(one).any() for one in inputs.assets.values())
    without_range, without_implied = [_NO_DAYS], [_NO_DAYS]
    for name, by_target in forecasts.items():
        series, origins = inputs.assets[name], next(iter(by_target.values())).origins
        fell_back = origins[_has_status(by_target, NO_RANGE)]
        if any_range:
            detail = (
                "There is no usable high and low on these days, so the model `panel-range` gives "
                "the same forecast as `panel`."
            )
            yield from on_days(fell_back, "note", name, "fallback-no-range", detail)
        else:
            without_range.append(fell_back)
        unmoved = origins[_has_status(by_target, UNMOVED)]
        detail = "The price has never moved, so the panel models assume a usual move of 1%."
        yield from on_days(unmoved, "warning", name, "panel-unmoved", detail)
        yield from floored(name, by_target)
        yield from beyond_reach(name, series, origins)
        if inputs.implied:
            closes = series.closes[series.days.searchsorted(origins)]
            levels = latest_values(inputs.implied.closes, inputs.implied.levels, closes)
            without_implied.append(origins[np.isnan(levels)])
    detail = (
        "No asset has highs and lows, so the model `panel-range` gives the same forecast as "
        "`panel`."
    )
    days = np.unique(np.concatenate(without_range))
    yield from on_days(days, "note", "panel-range", "fallback-no-range", detail)
    detail = (
        f"The implied volatility has no value in the {STALE_AFTER} up to these days, so the panel "
        "models forecast without it. Update that factor's data."
    )
    days = np.unique(np.concatenate(without_implied))
    yield from on_days(days, "warning", "panel", "no-implied-volatility", detail)
    yield from _unknown_closing_times(inputs)


def floored(name: str, forecasts: ByTarget) -> Iterator[Finding]:
    """The origins at which the panel models' `forecasts` would have been gains."""
    origins = next(iter(forecasts.values())).origins
    detail = (
        "The expected gain is larger than the risk, so the VaR would be a gain. It is set to a "
        "very small loss instead. This affects the panel models."
    )
    return _on_origins(origins, _has_status(forecasts, FLOORED), name, "floored", detail)


def beyond_reach(name: str, series: Series, origins: Days) -> Iterator[Finding]:
    """The `origins` at which a series lies outside the panel models' bounds."""
    sizes, rows = Sizes(series.returns), series.days.searchsorted(origins)
    detail = (
        "The latest moves were over 7 times as large as usual. If that lasts, as after a merger, "
        "the panel models understate the risk for some days. Compare their ES with that of the "
        "other models."
    )
    yield from _on_origins(origins, sizes.has_outrun()[rows], name, "panel-lagging", detail)
    detail = (
        f"The price has lately moved on fewer than {LEAST_MOVING:.0%} of days. The panel models "
        "assume that it moves at least that often, so they overstate its risk."
    )
    is_idle = sizes.moving_share()[rows] < LEAST_MOVING
    yield from _on_origins(origins, is_idle, name, "panel-idle", detail)


def _has_status(forecasts: ByTarget, status: int) -> Bools:
    """The origins at which any model has this status, for any target."""
    by_target = [(grid.values["status"] == status).any(axis=1) for grid in forecasts.values()]
    return np.asarray(np.any(by_target, axis=0))


def _on_origins(
    origins: Days, affected: Bools, name: str, kind: str, detail: str
) -> Iterator[Finding]:
    matters = affected[-1] or affected.mean() > _RARE_SHARE
    return on_days(origins[affected], "warning" if matters else "note", name, kind, detail)


def _unknown_closing_times(inputs: PanelInputs) -> Iterator[Finding]:
    """A close that is taken for the day's last sees all the others, which may be too much."""
    late = [
        name for name, one in inputs.assets.items() if (one.closes == end_of_day(one.days)).all()
    ]
    if late and (inputs.implied or len(late) < len(inputs.assets)):
        detail = (
            "These assets are assumed to close at midnight UTC, so their forecasts use all other "
            f"closes of the same day: {', '.join(late)}. If one closes earlier, set its "
            "`calendar` to its exchange."
        )
        yield Finding("note", "panel", "closing-time", detail, count=len(late))

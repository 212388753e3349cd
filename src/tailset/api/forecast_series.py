"""The work of `tailset.forecast` on one series: its origins, and then each model's forecasts."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from tailset.analysis.forecasts import assemble, fit_findings, fit_series
from tailset.analysis.origins import origins_between
from tailset.analysis.returns import Returns
from tailset.api import checks, own_models
from tailset.api.forecasts import Forecast, from_grids
from tailset.api.own_models import Function
from tailset.api.returns import daily_returns
from tailset.core.arrays import Ints
from tailset.core.errors import DataError
from tailset.core.findings import Finding
from tailset.core.grids import Grid
from tailset.market.quality import stale_runs
from tailset.models.catalogue import PANEL_MODELS, parse_model
from tailset.models.events.multipliers import Multipliers
from tailset.models.options import Options
from tailset.models.outcomes import outcomes
from tailset.models.panel.names import LEAST_HISTORY


@dataclass(frozen=True)
class Request:
    """The checked arguments of one call. `models` has all the names, with those of `functions`."""

    models: list[str]
    functions: dict[str, Function]
    window: int
    options: Options
    start: date | None
    end: date | None
    check_unit: bool

    @property
    def panel_models(self) -> list[str]:
        return [name for name in self.models if name in PANEL_MODELS and name not in self.functions]

    def least_history(self, model: str) -> int:
        if model in self.functions:
            return self.window
        if model in PANEL_MODELS:
            return LEAST_HISTORY
        return parse_model(model).least_history(self.options)

    def remedy(self, model: str) -> str:
        """What to do about a history that is too short for the `model`."""
        if model in self.functions:
            return (
                "Give a longer history, or a smaller `window` (the number of returns that your "
                "function gets)."
            )
        if model in PANEL_MODELS:
            return "Give a longer history."
        if self.options.min_window:
            return "Give a longer history, or a smaller min_window (at least 100)."
        return "Give a longer history, set min_window, or use shorter windows, as in garch-t-250."


@dataclass(frozen=True)
class Planned:
    """A series that can be forecast: by which models, and at which of its positions."""

    subject: str
    series: pd.Series
    models: list[str]
    origins: Ints
    findings: list[Finding]


class Plans(NamedTuple):
    """All `sound` series, which the panel is fitted to; those of them that have origins; and a
    finding for each series that is set aside."""

    sound: dict[Hashable, pd.Series]
    planned: dict[Hashable, Planned]
    findings: list[Finding]


def plan_series(table: pd.DataFrame, request: Request) -> Plans:
    """Raises if no column of the `table` can be forecast."""
    plans, many, refusals = Plans({}, {}, []), table.shape[1] > 1, []
    for name, column in table.items():
        subject = str(name) if many else "returns"
        try:
            plans.sound[name], found = daily_returns(column, subject, request.check_unit, many)
            plans.planned[name] = _planned(subject, plans.sound[name], request, found, many)
        except DataError as error:
            refusals.append(error)
            detail = f"Set aside: {error}".replace(f" {subject}:", "", 1)
            plans.findings.append(Finding("warning", subject, "not-forecast", detail))
    if not plans.planned:
        raise refusals[0]
    return plans


def _planned(
    subject: str, series: pd.Series, request: Request, findings: list[Finding], many: bool
) -> Planned:
    dates, models = checks.as_dates(series.index, subject), request.models
    longest = max(models, key=request.least_history)
    least, panel = request.least_history(longest), request.panel_models
    if many and panel and LEAST_HISTORY <= checks.between(dates, None, request.end).sum() < least:
        detail = (
            f"{longest} needs {least} returns, and this series has fewer. Only the panel models "
            "forecast it."
        )
        findings = [*findings, Finding("warning", subject, "short-history", detail)]
        models, longest, least = panel, panel[0], LEAST_HISTORY
    if len(dates) < least:
        raise DataError(
            f"{subject}: there are {len(dates)} returns, and {longest} needs {least}. "
            + request.remedy(longest)
        )
    origins = origins_between(dates, least, request.start, request.end)
    if not checks.between(dates[origins], request.start, None).any():
        raise DataError(
            f"start, end: no origin lies between them. With {longest}, these "
            f"returns allow origins from {dates[least - 1]} to {dates[-1]}."
        )
    return Planned(subject, series, models, origins, findings)


def forecast_series(
    asset: Hashable,
    planned: Planned,
    panel_grids: list[Grid],
    multipliers: Multipliers | None,
    request: Request,
) -> Forecast:
    """All the models' forecasts, of which those of the panel are given."""
    series, origins, options = planned.series, planned.origins, request.options
    returns = Returns(checks.as_dates(series.index, "returns"), series.to_numpy())
    findings = [*planned.findings, *stale_runs(planned.subject, returns.dates, returns.values)]
    built_in = [name for name in planned.models if name not in request.functions]
    target, parts, fits = options.targets[0], panel_grids, None
    if rolling := [name for name in built_in if name not in PANEL_MODELS]:
        fitted = fit_series(returns, origins, rolling, options, multipliers=multipliers)
        parts, fits = [fitted.forecasts[target], *parts], fitted.fits
        findings += fit_findings(
            planned.subject, returns, origins, rolling, options, fitted.forecasts
        )
    realised = outcomes(returns.values, origins, target)
    grid = assemble(returns.dates[origins], realised, parts, built_in)
    made = from_grids(asset, target, options.level, grid, fits, series.index[origins], findings)
    if multipliers:
        multiplier = pd.Series(multipliers.of_target(target)[origins], made.var.index)
        made = replace(made, multiplier=multiplier.rename("multiplier"))
        series = series / multipliers.own
    made = made._part(made.var.index[checks.between(grid.origins, request.start, None)], built_in)
    for name in planned.models:
        if name in request.functions:
            made = _with_function(made, name, series, request)
    return made.select(planned.models)


def _with_function(made: Forecast, name: str, ordinary: pd.Series, request: Request) -> Forecast:
    """`ordinary` has the returns that a function sees: over their multipliers, if there are any."""
    own = own_models.apply(name, request.functions[name], ordinary, made.var.index, request.window)
    if made.multiplier is not None:
        own = {quantity: values * made.multiplier for quantity, values in own.items()}
    try:
        return made._with(name, own, request.check_unit)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None

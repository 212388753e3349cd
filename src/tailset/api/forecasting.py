"""`tailset.forecast`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from tailset.analysis.forecasts import assemble, fit_series, model_options
from tailset.analysis.origins import origins_between
from tailset.analysis.panel import forecast_assets, panel_findings
from tailset.analysis.returns import Returns
from tailset.api import checks, own_models
from tailset.api.display import progress_bar, warn
from tailset.api.forecasts import Forecast, from_grids
from tailset.api.many_forecasts import Forecasts
from tailset.api.own_models import Entry, Function
from tailset.api.returns import daily_returns, panel_inputs
from tailset.core.arrays import Ints
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding
from tailset.core.grids import ByTarget, Grid
from tailset.market.quality import stale_runs
from tailset.models.catalogue import PANEL_MODELS, PAPER_MODELS, parse_model
from tailset.models.findings import forecast_findings
from tailset.models.options import Options
from tailset.models.outcomes import outcomes
from tailset.models.panel.names import LEAST_HISTORY
from tailset.study.forecasting import Forecasting


def forecast(
    returns: pd.Series | pd.DataFrame,
    *,
    models: Sequence[Entry] = PAPER_MODELS,
    target: str = "day1",
    level: float = 0.025,
    start: str | date | None = None,
    end: str | date | None = None,
    window: int = 500,
    min_window: int | None = None,
    mean: str = "zero",
    quantile: str = "linear",
    ranges: pd.DataFrame | pd.Series | None = None,
    implied_volatility: pd.Series | None = None,
    calendars: Mapping[Hashable, str] | None = None,
    engine: str = "numba",
    riskmetrics_decay: float = 0.97,
    evt_share: float = 0.1,
    paths: int = 8192,
    volatility_cap: float = 10,
    seed: int = 0,
    check_unit: bool = True,
    progress: bool | None = None,
) -> Forecast | Forecasts:
    """Each model's VaR and ES at every origin, the last day that a forecast uses.

    Parameters
    ----------
    returns : Series or DataFrame
        Daily percent log returns on a DatetimeIndex; a column per series.
    models : list
        Names such as garch-t-1000 or panel, functions, and pairs of a name and a function. A
        function gets the last `window` returns and gives (var, es) or (var, es, var99), as
        negative percent returns for this target and level.
    target : {"day1", "day10", "sum10"}
        The next day's return, the tenth day's alone, or the sum of the next ten.
    level : float
        The tail probability.
    start, end : str or date, optional
        The first and last origin. None comes before every model has the history that it needs.
    window : int
        The returns that a function gets.
    min_window, mean, quantile, engine, riskmetrics_decay, evt_share, paths, volatility_cap, seed
        A study's settings of these names.
    ranges, implied_volatility, calendars : optional
        For the panel models: 100 ln(high / low), shaped as `returns`; a series such as the VIX; and
        exchange codes by series name, where a name or the dates would not tell when it closes.
    check_unit : bool
        Refuse returns so calm that they look like fractions.
    progress : bool, optional
        Show a bar during long work; by default in a terminal or a notebook.

    Returns
    -------
    Forecast
        For several columns a mapping of them by name, in which a series that cannot be forecast is
        set aside with a warning.

    References
    ----------
    Bauer and Kazak (2025), Conditional Method Confidence Set. docs/models.md defines each model.
    """
    names, functions = own_models.split_models(models)
    built_in = [name for name in names if name not in functions]
    study = checks.study_options(
        **({} if functions and not built_in else {"models": built_in}),
        targets=[target],
        level=level,
        engine=engine,
        seed=seed,
        forecasting=checks.checked(
            Forecasting,
            min_window=min_window,
            mean=mean,
            quantile=quantile,
            riskmetrics_decay=riskmetrics_decay,
            evt_share=evt_share,
            paths=paths,
            volatility_cap=volatility_cap,
        ),
    )
    if not isinstance(window, int | np.integer) or window < 1:
        raise StudyError(f"window is {window!r}; give the number of returns that a function gets.")
    span = checks.day(start, "start"), checks.day(end, "end")
    request = _Request(names, functions, window, model_options(study), *span, check_unit)
    panel = [name for name in built_in if name in PANEL_MODELS]
    if not panel and not (ranges is None and implied_volatility is None):
        raise StudyError("ranges, implied_volatility: only the panel models read them. Add one.")

    table = checks.numbers(returns, "returns")
    checks.as_dates(table.index, "returns")
    known = [*table, getattr(implied_volatility, "name", None)]
    checks.refuse_unknown("calendars", "series", list(calendars or ()), known)
    series, listed, findings = _list_series(table, request)
    with progress_bar(len(listed) + bool(panel), progress) as advance:
        grids: Mapping[Any, ByTarget] = {}
        if panel:
            inputs, found = panel_inputs(series, ranges, implied_volatility, calendars or {}, study)
            origins: dict[Any, Ints] = {name: each.origins for name, each in listed.items()}
            grids = forecast_assets(inputs, origins, panel, request.options)
            findings += [*found, *panel_findings(inputs, grids)]
            advance()
        made = {}
        for name, each in listed.items():
            of_panel = list(grids.get(name, {}).values())
            made[name] = _forecast(name, each, of_panel, request)
            advance()
    everything = tuple(dict.fromkeys([*findings, *(f for m in made.values() for f in m.findings)]))
    warn(everything)
    if table.shape[1] > 1:
        return Forecasts(made, everything)
    asset, only = made.popitem()
    named = getattr(returns, "name", asset) is not None
    return replace(only, findings=everything, asset=asset if named else None)


@dataclass(frozen=True)
class _Request:
    models: list[str]
    functions: dict[str, Function]
    window: int
    options: Options
    start: date | None
    end: date | None
    check_unit: bool

    def least_history(self, model: str) -> int:
        if model in self.functions:
            return self.window
        if model in PANEL_MODELS:
            return LEAST_HISTORY
        return parse_model(model).least_history(self.options)


@dataclass(frozen=True)
class _Listed:
    """A series that can be forecast: by which models, and at which of its positions."""

    subject: str
    series: pd.Series
    models: list[str]
    origins: Ints
    findings: list[Finding]


def _list_series(
    table: pd.DataFrame, request: _Request
) -> tuple[dict[Hashable, pd.Series], dict[Hashable, _Listed], list[Finding]]:
    """All sound series, which the panel is fitted to; those with origins; and what is set aside."""
    many, series, listed, refusals = table.shape[1] > 1, {}, {}, {}
    for name, column in table.items():
        subject = str(name) if many else "returns"
        try:
            series[name], found = daily_returns(column, subject, request.check_unit, many)
            listed[name] = _with_origins(subject, series[name], request, found, many)
        except DataError as error:
            refusals[subject] = error
    if not listed:
        raise next(iter(refusals.values()))
    findings = [
        Finding("warning", name, "not-forecast", f"Set aside: {error}".replace(f" {name}:", "", 1))
        for name, error in refusals.items()
    ]
    return series, listed, findings


def _with_origins(
    subject: str, series: pd.Series, request: _Request, findings: list[Finding], many: bool
) -> _Listed:
    dates, models = checks.as_dates(series.index, subject), request.models
    longest = max(models, key=request.least_history)
    least = request.least_history(longest)
    panel = [name for name in models if name in PANEL_MODELS and name not in request.functions]
    if many and panel and LEAST_HISTORY <= checks.between(dates, None, request.end).sum() < least:
        detail = f"{longest} needs {least} returns, so it has the panel's forecasts alone."
        findings = [*findings, Finding("warning", subject, "short-history", detail)]
        models, longest, least = panel, panel[0], LEAST_HISTORY
    if len(dates) < least:
        raise DataError(
            f"{subject}: there are {len(dates)}, and {longest} needs {least}. Give a longer "
            "history, set min_window, or use shorter windows, as in garch-t-250."
        )
    origins = origins_between(dates, least, request.start, request.end)
    if not checks.between(dates[origins], request.start, None).any():
        raise DataError(
            f"start, end: no origin lies between them. With {longest}, these "
            f"returns allow origins from {dates[least - 1]} to {dates[-1]}."
        )
    return _Listed(subject, series, models, origins, findings)


def _forecast(asset: Hashable, listed: _Listed, parts: list[Grid], request: _Request) -> Forecast:
    series, origins, options, fits = listed.series, listed.origins, request.options, None
    dates, values = returns = Returns(checks.as_dates(series.index, "returns"), series.to_numpy())
    findings = [*listed.findings, *stale_runs(listed.subject, dates, values)]
    built_in, target = [m for m in listed.models if m not in request.functions], options.targets[0]
    if rolling := [name for name in built_in if name not in PANEL_MODELS]:
        fitted = fit_series(returns, origins, rolling, options)
        parts, fits = [fitted.forecasts[target], *parts], fitted.fits
        parsed, status = list(map(parse_model, rolling)), parts[0].values["status"][None]
        findings += forecast_findings(
            listed.subject, values, dates, origins, parsed, options, status
        )
    grid = assemble(dates[origins], outcomes(values, origins, target), parts, built_in)
    made = from_grids(asset, target, options.level, grid, fits, series.index[origins], findings)
    made = made._part(made.var.index[checks.between(grid.origins, request.start, None)], built_in)
    for name in filter(request.functions.__contains__, listed.models):
        own = own_models.apply(
            name, request.functions[name], series, made.var.index, request.window
        )
        try:
            made = made._with(name, own, request.check_unit)
        except DataError as error:
            raise DataError(f"{name}: {error}") from None
    return made.select(listed.models)

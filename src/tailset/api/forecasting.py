"""`tailset.forecast`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.forecasts import model_options
from tailset.analysis.panel import forecast_assets
from tailset.analysis.panel_findings import panel_findings
from tailset.api import checks, own_models
from tailset.api.display import progress_bar, warn
from tailset.api.forecast_events import Learned, learn_events
from tailset.api.forecast_series import Request, forecast_series, plan_series
from tailset.api.forecasts import Forecast
from tailset.api.many_forecasts import Forecasts
from tailset.api.own_models import Entry
from tailset.api.returns import panel_inputs
from tailset.core.arrays import Ints
from tailset.core.errors import StudyError
from tailset.core.grids import ByTarget
from tailset.models.catalogue import PAPER_MODELS
from tailset.study.forecasting import Forecasting
from tailset.study.schema import Study


class _FurtherData(NamedTuple):
    """The arguments that hold data besides the returns."""

    ranges: pd.DataFrame | pd.Series | None
    implied_volatility: pd.Series | None
    events: pd.DataFrame | str | Path | None
    calendars: Mapping[Hashable, str]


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
    events: pd.DataFrame | str | Path | None = None,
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
    ranges, implied_volatility : optional
        For the panel models: 100 ln(high / low), shaped as `returns`; and a series such as the VIX.
    events : DataFrame or path, optional
        Scheduled events, past and coming, with the columns asset and date, and perhaps time and
        kind. Every model and function then sees the returns over each day's multiplier, and its
        forecast is scaled by that of the days ahead. See docs/events.md.
    calendars : mapping, optional
        Exchange codes by series name, where a name or the dates would not tell when it trades.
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
    first, last = checks.day(start, "start"), checks.day(end, "end")
    request = Request(names, functions, window, model_options(study), first, last, check_unit)
    further = _FurtherData(ranges, implied_volatility, events, calendars or {})
    table = _checked_table(returns, further, request)
    made = _forecast_all(table, further, request, study, progress)
    warn(made.findings)
    if table.shape[1] > 1:
        return made
    (only,) = made.values()
    is_named = getattr(returns, "name", only.asset) is not None
    return replace(only, findings=made.findings, asset=only.asset if is_named else None)


def _checked_table(returns: object, further: _FurtherData, request: Request) -> pd.DataFrame:
    for_panel = further.ranges is not None or further.implied_volatility is not None
    if for_panel and not request.panel_models:
        raise StudyError(
            "ranges, implied_volatility: only the panel models read them. Add a panel model to "
            "`models`, or leave these arguments out."
        )
    table = checks.numbers(returns, "returns")
    checks.as_dates(table.index, "returns")
    known = [*table, getattr(further.implied_volatility, "name", None)]
    checks.refuse_unknown("calendars", "series", list(further.calendars), known)
    return table


def _forecast_all(
    table: pd.DataFrame,
    further: _FurtherData,
    request: Request,
    study: Study,
    progress: bool | None,
) -> Forecasts:
    sound, planned, findings = plan_series(table, request)
    learned = Learned({}, [])
    if further.events is not None:
        learned = learn_events(further.events, sound, further.calendars, study)
    findings += learned.findings
    made = {}
    with progress_bar(len(planned) + bool(request.panel_models), progress) as advance:
        grids: Mapping[Any, ByTarget] = {}
        if request.panel_models:
            inputs, found = panel_inputs(
                sound,
                further.ranges,
                further.implied_volatility,
                further.calendars,
                learned.multipliers,
                study,
            )
            origins: dict[Any, Ints] = {name: each.origins for name, each in planned.items()}
            grids = forecast_assets(inputs, origins, request.panel_models, request.options)
            findings += [*found, *panel_findings(inputs, grids)]
            advance()
        for name, each in planned.items():
            of_panel = list(grids.get(name, {}).values())
            multipliers = learned.multipliers.get(name)
            made[name] = forecast_series(name, each, of_panel, multipliers, request)
            findings += made[name].findings
            advance()
    return Forecasts(made, tuple(dict.fromkeys(findings)))

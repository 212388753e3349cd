"""`tailset.fz_loss` and `tailset.backtest`."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tailset.analysis.evaluation import backtests_at_each_level
from tailset.api import checks
from tailset.api.display import warn
from tailset.api.forecasts import Forecast
from tailset.api.many_forecasts import Forecasts
from tailset.api.results import Backtests
from tailset.api.supplied import Supplied, supplied
from tailset.api.terms import RiskFrame, Terms, carrying
from tailset.core.arrays import Floats
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding, on_days
from tailset.scoring.backtests import TRAFFIC_LIGHT, check_series
from tailset.scoring.losses import LOSSES
from tailset.scoring.verdict import verdict

_Values: TypeAlias = pd.DataFrame | pd.Series | None


def fz_loss(
    realised: Forecast | pd.Series,
    var: _Values = None,
    es: _Values = None,
    *,
    level: float | None = None,
    days: int | None = None,
    loss: str = "fz",
    check_unit: bool = True,
) -> pd.DataFrame | pd.Series:
    """The Fissler-Ziegel loss of each forecast. Lower is better.

    Parameters
    ----------
    realised : Forecast or Series
        A result of `forecast`, alone; or percent returns, each labelled by its forecast's origin.
    var, es : Series or DataFrame
        Percent returns with es <= var < 0, on the index of `realised`; a column per model.
    level, days : optional
        The tail probability, and the days until an outcome is known. By default those that the
        arguments carry from a `Forecast`; else 0.025 and 1, with a warning if the data disagree.
    loss : {"fz", "fz0"}
        The paper's loss, or the one that ranks models alike in any unit.
    check_unit : bool
        Refuse a VaR that looks like a fraction, or is not in the unit of `realised`.

    Returns
    -------
    Series or DataFrame
        Shaped as `var`, and NaN where the outcome is. It carries the level and the days on.

    References
    ----------
    Fissler and Ziegel (2016), Higher order elicitability and Osband's principle.
    Patton, Ziegel and Chen (2019), Dynamic semiparametric models for expected shortfall.
    """
    function = LOSSES[checks.study_options(loss=loss).loss]
    given = _gather(realised, {"var": var, "es": es}, level, days, check_unit)
    if "es" not in given.tables:
        raise StudyError("es is missing. The loss scores VaR and ES together.")
    quantiles, shortfalls = given.tables["var"], given.tables["es"]
    typical = np.nanmedian(quantiles)
    if check_unit and loss == "fz" and -typical < checks.LEAST_PERCENT_SCALE:
        raise DataError(
            f"var: its median is {typical:.2g}, so it looks like a fraction, and this loss depends "
            "on the unit. Give percent, or set loss='fz0' or check_unit=False."
        )
    outcomes = given.realised.to_numpy()[:, None]
    with np.errstate(invalid="ignore"):
        values = function(outcomes, quantiles.to_numpy(), shortfalls.to_numpy(), given.terms.level)
    losses = RiskFrame(values, quantiles.index, quantiles.columns)
    carrying(losses, replace(given.terms, loss=loss))
    warn(given.findings)
    return losses.iloc[:, 0].rename("loss") if _is_one_series(var) else losses


def backtest(
    realised: Forecast | pd.Series,
    var: _Values = None,
    es: _Values = None,
    *,
    level: float | None = None,
    var99: _Values = None,
    volatility: _Values = None,
    pit: _Values = None,
    days: int | None = None,
    seed: int = 0,
    check_unit: bool = True,
) -> Backtests:
    """A verdict on each model, from every test of VaR and ES that the given series allow.

    Parameters
    ----------
    realised, var, es, level, days, check_unit
        As for `fz_loss`, in any one unit; `es` is optional. Only every `days`-th origin is
        tested, so that no two outcomes overlap.
    var99, volatility, pit : Series or DataFrame, optional
        The 99% VaR, the volatility, and the forecast distribution function at the outcome.
    seed : int
        Seeds the bootstrap of the ES tests.

    Returns
    -------
    Backtests
        A DataFrame with a row per model and test, or per test for a series. The tests of a one-day
        `var99` are `traffic-light` and those ending in -99. `verdicts` judges all rows together.

    References
    ----------
    Kupiec (1995), Christoffersen (1998), McNeil and Frey (2000), Christoffersen and Pelletier
    (2004), Engle and Manganelli (2004), Acerbi and Szekely (2014), Du and Escanciano (2017), and
    Nolde and Ziegel (2017). docs/method.md describes each test.
    """
    series = {"var": var, "es": es, "var99": var99, "volatility": volatility, "pit": pit}
    given = _gather(realised, series, level, days, check_unit)
    terms, findings = given.terms, list(given.findings)
    models = given.tables["var"].columns
    is_testable = given.tables["var"].notna().all(axis=1) | given.realised.isna()
    detail = (
        "These origins are not tested, because not every model has a forecast for them. To test "
        "them, first `select` the models that have one."
    )
    findings += on_days(is_testable.index[~is_testable], "warning", "origins", "untested", detail)
    outcomes = given.realised.where(is_testable).to_numpy()
    forecasts = {name: np.ascontiguousarray(table.T) for name, table in given.tables.items()}
    _check_each_model(models, outcomes, forecasts, terms.days)
    seed = checks.study_options(seed=seed).seed
    parts = backtests_at_each_level(outcomes, forecasts, terms.level, terms.days, seed)
    rows = pd.concat(map(pd.DataFrame, parts)).sort_values("forecaster", kind="stable")
    if terms.assumed:
        detail = f"The tests use these terms: {terms}. If that is wrong, give `level` and `days`."
        findings.append(Finding("note", " and ".join(terms.assumed), "assumed", detail))
    index = _row_labels(rows, None if _is_one_series(var) else models, terms.level)
    result = Backtests(rows.drop(columns=["forecaster", "test"]).set_axis(index))
    result.verdicts = {models[place]: verdict(own) for place, own in rows.groupby("forecaster")}
    result.findings = tuple(findings)
    warn(findings)
    return result


def _check_each_model(
    models: pd.Index, outcomes: Floats, forecasts: dict[str, Floats], days: int
) -> None:
    """`forecasts` has each quantity as models by origins. A model may lack some quantities."""
    has_outcome = ~np.isnan(outcomes)
    for place, model in enumerate(models):
        series = {"realised": outcomes}
        for name, values in forecasts.items():
            if not np.isnan(values[place, has_outcome]).any():
                series[name] = values[place]
        try:
            check_series(series, days)
        except DataError as error:
            raise DataError(f"{model}: {error}") from None


def _row_labels(rows: pd.DataFrame, models: pd.Index | None, level: float) -> pd.Index:
    """Each row's test, after its model if there are `models`. Tests of var99 end in -99."""
    is_of_var99 = (rows["level"] != level) & (rows["test"] != TRAFFIC_LIGHT)
    tests = pd.Index(rows["test"].mask(is_of_var99, rows["test"] + "-99"))
    if models is None:
        return tests
    return pd.MultiIndex.from_arrays([models[rows["forecaster"]].rename("model"), tests])


def _is_one_series(var: Any) -> bool:
    return np.ndim(var) == 1


def _gather(
    realised: Forecast | pd.Series,
    series: dict[str, _Values],
    level: float | None,
    days: int | None,
    check_unit: bool,
) -> Supplied:
    """The checked outcomes and forecasts, from a Forecast or from the user's own `series`."""
    if isinstance(realised, Forecasts):
        raise StudyError(f"Give one series' forecast, as in forecasts[{next(iter(realised))!r}].")
    if not isinstance(realised, Forecast):
        return supplied(realised, series, level, days, check_unit)
    if any(each is not None for each in series.values()) or level not in (None, realised.level):
        raise StudyError("A forecast has its own VaR, ES and level. Leave these arguments out.")
    terms = Terms.of(realised.target, realised.level)
    if days is not None:
        terms = replace(terms, days=checks.whole_days(days))
    tables = {name: getattr(realised, name) for name in series}
    return Supplied(realised.realised, tables, terms, [])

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
    return losses.iloc[:, 0].rename("loss") if _is_one(var) else losses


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
    terms, models, findings = given.terms, given.tables["var"].columns, list(given.findings)
    complete = given.tables["var"].notna().all(axis=1) | given.realised.isna()
    detail = "Not tested, since not every model has a forecast. Use `select` to test the others."
    findings += on_days(complete.index[~complete], "warning", "origins", "untested", detail)
    outcomes = given.realised.where(complete).to_numpy()
    forecasts = {name: np.ascontiguousarray(table.T) for name, table in given.tables.items()}
    for place, model in enumerate(models):
        # Not every model of a Forecast has every quantity.
        own = {name: each[place] for name, each in forecasts.items()}
        own = {n: each for n, each in own.items() if not np.isnan(each[~np.isnan(outcomes)]).any()}
        try:
            check_series({"realised": outcomes} | own, terms.days)
        except DataError as error:
            raise DataError(f"{model}: {error}") from None
    seed = checks.study_options(seed=seed).seed
    parts = backtests_at_each_level(outcomes, forecasts, terms.level, terms.days, seed)
    rows = pd.concat(map(pd.DataFrame, parts)).sort_values("forecaster", kind="stable")
    verdicts = {models[place]: verdict(own) for place, own in rows.groupby("forecaster")}
    # A test's name stays a unique label.
    of_var99 = (rows["level"] != terms.level) & (rows["test"] != TRAFFIC_LIGHT)
    tests = pd.Index(rows["test"].mask(of_var99, rows["test"] + "-99"))
    labels = [models[rows["forecaster"]].rename("model"), tests]
    index = tests if _is_one(var) else pd.MultiIndex.from_arrays(labels)
    if terms.assumed:
        detail = f"The tests take {terms}."
        findings.append(Finding("note", " and ".join(terms.assumed), "assumed", detail))
    result = Backtests(rows.drop(columns=["forecaster", "test"]).set_axis(index))
    result.verdicts, result.findings = verdicts, tuple(findings)
    warn(findings)
    return result


def _is_one(var: Any) -> bool:
    return np.ndim(var) == 1


def _gather(
    realised: Forecast | pd.Series,
    series: dict[str, _Values],
    level: float | None,
    days: int | None,
    check_unit: bool,
) -> Supplied:
    if isinstance(realised, Forecasts):
        raise StudyError(f"Give one series' forecast, as in forecasts[{next(iter(realised))!r}].")
    if not isinstance(realised, Forecast):
        return supplied(realised, series, level, days, check_unit)
    if any(each is not None for each in series.values()) or level not in (None, realised.level):
        raise StudyError("A forecast brings its own series and level. Give it alone.")
    terms = Terms.of(realised.target, realised.level)
    if days is not None:
        terms = replace(terms, days=checks.whole_days(days))
    return Supplied(realised.realised, {n: getattr(realised, n) for n in series}, terms, [])

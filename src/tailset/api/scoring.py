"""`tailset.fz_loss` and `tailset.backtest`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailset.api import checks
from tailset.api.results import Forecast
from tailset.errors import DataError, StudyError
from tailset.scoring.backtests import backtest_table
from tailset.scoring.losses import LOSSES

# A VaR is a few times the returns' root mean square. One in another unit is 100 times off.
_VAR_IN_SCALES = (0.1, 30)
_ENOUGH_TO_JUDGE = 20


def fz_loss(
    realised: Forecast | pd.Series,
    var: pd.DataFrame | pd.Series | None = None,
    es: pd.DataFrame | pd.Series | None = None,
    *,
    level: float | None = None,
    loss: str = "fz",
    check_unit: bool = True,
) -> pd.DataFrame | pd.Series:
    """The Fissler-Ziegel loss of each forecast, shaped as `var`. Lower is better.

    Give the result of `forecast`, or outcomes with their VaR and ES on the same index, as percent
    returns with es <= var < 0. `level` is the forecast's own, else 0.025. `loss` is fz (the
    paper's) or fz0, which ranks models alike in any unit. The loss is NaN where the outcome is.
    """
    function = LOSSES[checks.study_options(loss=loss).loss]
    given = _gather(realised, {"var": var, "es": es}, level, check_unit)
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
        values = function(outcomes, quantiles.to_numpy(), shortfalls.to_numpy(), given.level)
    losses = pd.DataFrame(values, quantiles.index, quantiles.columns)
    if isinstance(realised, Forecast):
        losses.attrs["days"] = realised.days
    return losses.iloc[:, 0].rename("loss") if _is_one(var) else losses


def backtest(
    realised: Forecast | pd.Series,
    var: pd.DataFrame | pd.Series | None = None,
    es: pd.DataFrame | pd.Series | None = None,
    *,
    level: float | None = None,
    volatility: pd.DataFrame | pd.Series | None = None,
    pit: pd.DataFrame | pd.Series | None = None,
    days: int | None = None,
    seed: int = 0,
    check_unit: bool = True,
) -> pd.DataFrame:
    """A row per model and test, for every test that the given series allow.

    Arguments are as for `fz_loss`, in any one unit. `pit` is the forecast distribution function at
    the outcome. Outcomes are known after `days` (the forecast's own, else 1), and only every
    `days`-th origin is tested, so that none overlap.
    """
    series = {"var": var, "es": es, "volatility": volatility, "pit": pit}
    given = _gather(realised, series, level, check_unit)
    own_days = realised.days if isinstance(realised, Forecast) else 1
    days = checks.whole_days(own_days if days is None else days)
    seed = checks.study_options(seed=seed).seed
    results = {}
    for model in given.tables["var"]:
        own = {name: table[model] for name, table in given.tables.items()}
        if isinstance(realised, Forecast):
            # Not every model has a volatility and a distribution function.
            known = given.realised.notna()
            own = {name: values for name, values in own.items() if not values[known].hasnans}
        try:
            table = backtest_table(given.realised, **own, level=given.level, days=days, seed=seed)
        except DataError as error:
            raise DataError(f"{model}: {error}") from None
        results[model] = table.set_index("test")
    return results.popitem()[1] if _is_one(var) else pd.concat(results, names=["model"])


def _is_one(var: Any) -> bool:
    return np.ndim(var) == 1


@dataclass(frozen=True)
class _Given:
    realised: pd.Series
    tables: dict[str, pd.DataFrame]
    level: float


def _gather(
    realised: Forecast | pd.Series, series: dict[str, object], level: float | None, check_unit: bool
) -> _Given:
    given = {name: values for name, values in series.items() if values is not None}
    if isinstance(realised, Forecast):
        if given or level not in (None, realised.level):
            raise StudyError("A forecast brings its own series and level. Give it alone.")
        tables = {name: getattr(realised, name) for name in series}
        return _Given(realised.realised, tables, realised.level)
    level = 0.025 if level is None else level
    if not isinstance(level, float) or not 0 < level < 0.5:
        raise StudyError(f"level is {level!r}; give the tail probability, such as 0.025.")
    if "var" not in given:
        raise StudyError("var is missing. Give outcomes and forecasts, or a result of forecast().")
    outcomes, tables = checks.one_series(realised, "realised"), {}
    for name, values in given.items():
        table = checks.numbers(values, name)
        tables[name] = _matched(name, table, outcomes, tables.get("var", table).columns)
    _check_signs(tables)
    if check_unit:
        _check_same_unit(outcomes.dropna(), tables["var"])
    return _Given(outcomes, tables, level)


def _matched(name: str, table: pd.DataFrame, outcomes: pd.Series, models: pd.Index) -> pd.DataFrame:
    if not table.index.equals(outcomes.index):
        raise DataError(
            f"{name}: its index ({len(table)} rows) is not that of realised ({len(outcomes)}). "
            "Label each forecast and its outcome by the same origin."
        )
    if len(models) == table.shape[1] == 1:
        table = table.set_axis(models, axis=1)
    if set(table.columns) != set(models):
        raise DataError(f"{name}: its columns are not those of var. Give the same models in each.")
    table = table[models]
    if (missing := table.isna().to_numpy() & outcomes.notna().to_numpy()[:, None]).any():
        raise DataError(f"{name}: {checks.first_place(table, missing)}. Leave that origin out.")
    return table


def _check_signs(tables: dict[str, pd.DataFrame]) -> None:
    var = tables["var"]
    if (positive := (var >= 0).to_numpy()).any():
        raise DataError(
            f"var: {checks.first_place(var, positive)}. Give it as a return: -2.1 for a 2.1% loss."
        )
    if "es" in tables and (above := (tables["es"] > var).to_numpy()).any():
        place = checks.first_place(tables["es"], above)
        raise DataError(f"es: {place}, which is above var. Check their signs and their order.")


def _check_same_unit(outcomes: pd.Series, var: pd.DataFrame) -> None:
    if len(outcomes) < _ENOUGH_TO_JUDGE:
        return
    if (outcomes > 0).all():
        raise DataError("realised: all are positive, as prices are. Give returns.")
    scale = np.sqrt((outcomes**2).mean())
    least, most = (scale * multiple for multiple in _VAR_IN_SCALES)
    for model, typical in var.median().items():
        if not least <= -typical <= most:
            raise DataError(
                f"var: the median of '{model}' is {typical:.2g}, while realised varies by "
                f"{scale:.2g}. Give both in one unit; if they are, set check_unit=False."
            )

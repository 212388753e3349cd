"""The catalogue of backtests, and the table of their results."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailset.core.arrays import Bools, Floats, Ints
from tailset.core.conventions import BACKTEST_LEVEL
from tailset.core.errors import DataError, StudyError
from tailset.scoring import es_tests, var_tests
from tailset.scoring.traffic_light import WINDOW, zones
from tailset.scoring.trial import Result, Trial

Columns = dict[str, NDArray[Any]]


class Backtest(NamedTuple):
    run: Callable[[Trial], Result]
    needs: tuple[str, ...] = ()


TRAFFIC_LIGHT = "traffic-light"
BACKTESTS = {
    "kupiec": Backtest(var_tests.kupiec),
    "christoffersen": Backtest(var_tests.conditional_coverage),
    "christoffersen-independence": Backtest(var_tests.independence),
    "duration": Backtest(var_tests.duration),
    "dynamic-quantile": Backtest(var_tests.dynamic_quantile),
    TRAFFIC_LIGHT: Backtest(var_tests.traffic_light),
    "mcneil-frey": Backtest(es_tests.mcneil_frey, ("es",)),
    "mcneil-frey-standardised": Backtest(es_tests.mcneil_frey_standardised, ("es", "volatility")),
    "acerbi-szekely-z1": Backtest(es_tests.acerbi_szekely_z1, ("es",)),
    "acerbi-szekely-z2": Backtest(es_tests.acerbi_szekely_z2, ("es",)),
    "nolde-ziegel": Backtest(es_tests.nolde_ziegel, ("es",)),
    "nolde-ziegel-general": Backtest(es_tests.nolde_ziegel_general, ("es", "volatility")),
    "du-escanciano": Backtest(es_tests.du_escanciano, ("pit",)),
    "du-escanciano-conditional": Backtest(es_tests.du_escanciano_conditional, ("pit",)),
}

#: Below this many expected breaches the tests' reference laws are rough, and their power is low.
_SHORT_SAMPLE = 10
_VALID: dict[str, tuple[str, Callable[[Floats], NDArray[np.bool_]]]] = {
    "realised": ("a finite return", np.isfinite),
    "var": ("a finite quantile", np.isfinite),
    "var99": ("a finite quantile", np.isfinite),
    "es": ("negative, as a return", lambda es: np.isfinite(es) & (es < 0)),
    "volatility": ("positive", lambda volatility: np.isfinite(volatility) & (volatility > 0)),
    "pit": ("a probability", lambda pit: (pit >= 0) & (pit <= 1)),
}


def backtest_table(
    realised: ArrayLike,
    var: ArrayLike,
    es: ArrayLike | None = None,
    *,
    level: float,
    volatility: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    days: int = 1,
    seed: int = 0,
) -> pd.DataFrame:
    """Backtest one forecaster: a row for each test that the given series allow.

    Each series has a value per consecutive origin. `var` and `es` are returns in the unit of
    `realised`, so negative; `level` is their tail probability; `pit` is the forecast
    distribution function at the outcome. An outcome is known `days` origins later, and only every
    `days`-th origin is tested. Origins whose `realised` is NaN are left out; the column `days`
    counts those tested. Any other NaN is refused.
    """
    if not 0 < level < 0.5:
        raise StudyError(f"level is {level}; give the tail probability, such as 0.025.")
    if days < 1:
        raise StudyError(f"days is {days}; give the days until an outcome is known, at least 1.")
    given = {"realised": realised, "var": var, "es": es, "volatility": volatility, "pit": pit}
    series = {name: np.asarray(each, float) for name, each in given.items() if each is not None}
    check_series(series, days)
    outcomes = series.pop("realised")
    forecasts = {name: values[None] for name, values in series.items()}
    columns = backtest_columns(outcomes, forecasts, level=level, days=days, seed=seed)
    return pd.DataFrame(columns).drop(columns="forecaster")


def backtest_columns(
    realised: Floats, forecasts: Mapping[str, Floats], *, level: float, days: int, seed: int
) -> Columns:
    """`backtest_table` for many forecasters at once, whose row numbers are in `forecaster`.

    `forecasts` holds var and any of es, volatility and pit, each (forecasters, origins). A
    forecaster has no row for a test that needs a value it lacks.
    """
    tested = tested_origins(realised, days)
    if len(tested) < len(realised):
        forecasts = {name: np.take(values, tested, axis=1) for name, values in forecasts.items()}
    return trial_columns(Trial(level, seed, realised[tested], dict(forecasts)), days)


def trial_columns(trial: Trial, days: int) -> Columns:
    """`backtest_columns` for the origins that are tested, of outcomes known after `days` days."""
    distinct, twin = _distinct(trial.forecasts)
    everyone, level = trial.of(distinct), trial.level
    complete = {
        name: _VALID[name][1](each).all(axis=1) for name, each in everyone.forecasts.items()
    }

    @cache
    def among_able(needs: tuple[str, ...]) -> tuple[Bools, Trial]:
        able = np.all([complete[need] for need in ("var", *needs)], axis=0)
        return able, everyone if able.all() else everyone.of(np.flatnonzero(able))

    names = np.array(list(BACKTESTS), dtype=object)
    results = np.full((3, len(distinct), len(names)), np.nan)
    ran = np.zeros(results.shape[1:], bool)
    for index, (name, (run, needs)) in enumerate(BACKTESTS.items()):
        applies = name != TRAFFIC_LIGHT or (level == BACKTEST_LEVEL and days == 1)
        if not (applies and trial.days and set(needs) <= set(complete)):
            continue
        able, own = among_able(needs)
        ran[:, index] = able
        if len(own.hits):
            for column, values in zip(results[..., index], run(own), strict=True):
                column[able] = values

    forecaster, test = np.nonzero(ran[twin])
    statistic, p_value, p_one_sided = results[:, twin[forecaster], test]
    light = test == list(BACKTESTS).index(TRAFFIC_LIGHT)
    breaches = np.where(light, statistic, everyone.breaches[twin[forecaster]]).astype(np.int64)
    short = np.where(light, trial.days < WINDOW, trial.days * level < _SHORT_SAMPLE)
    return {
        "forecaster": forecaster,
        "test": names[test],
        "statistic": statistic,
        "p_value": p_value,
        "p_one_sided": p_one_sided,
        "level": np.full(len(test), level),
        "days": np.where(light, min(trial.days, WINDOW), trial.days),
        "breaches": breaches,
        "zone": np.where(light, zones(breaches), ""),
        "note": np.select([np.isnan(p_value), short], ["too few breaches", "short sample"], ""),
    }


def tested_origins(realised: Floats, days: int) -> Ints:
    """Every `days`-th origin from the first, so that no two overlap, if its outcome is known."""
    thinned = np.arange(0, len(realised), days)
    return thinned[~np.isnan(realised[thinned])]


def _distinct(forecasts: Mapping[str, Floats]) -> tuple[Ints, Ints]:
    """The rows of distinct forecasters, and for every forecaster its place among them."""
    # Comparing every value of every pair is dear, so only those with equal sums are compared.
    sums = np.column_stack([values.sum(axis=1) for values in forecasts.values()])
    first_of: dict[bytes, int] = {}
    firsts = np.array([first_of.setdefault(own.tobytes(), row) for row, own in enumerate(sums)])
    copies = np.flatnonzero(firsts != np.arange(len(firsts)))
    for values in forecasts.values():
        bits = values.view(f"u{values.itemsize}")
        differing = copies[(bits[copies] != bits[firsts[copies]]).any(axis=1)]
        firsts[differing] = differing
    distinct = np.flatnonzero(firsts == np.arange(len(firsts)))
    return distinct, distinct.searchsorted(firsts)


def check_series(series: Mapping[str, Floats], days: int) -> None:
    """Refuse one forecaster's realised, var and other series if no backtest can use them."""
    realised = series["realised"]
    for name, values in series.items():
        if values.ndim != 1 or values.shape != realised.shape:
            raise DataError(
                f"{name} has the shape {values.shape} and realised {realised.shape}. "
                "Give one-dimensional series with a value per origin."
            )
        wanted, is_valid = _VALID[name]
        wrong = np.flatnonzero(~is_valid(values) & ~np.isnan(realised))
        if len(wrong):
            raise DataError(
                f"{name}[{wrong[0]}] is {values[wrong[0]]}, but must be {wanted}. "
                "Correct it, or leave that origin out."
            )
    tested = tested_origins(realised, days)
    if not len(tested):
        raise DataError("realised holds no known outcome to test. Give a longer series.")
    if (series["var"][tested] > 0).all():
        raise DataError("var is positive throughout. Give it as a return: -2.1 for a 2.1% loss.")
    if "es" in series and (above := series["es"][tested] > series["var"][tested]).any():
        raise DataError(f"es[{tested[above][0]}] is above var. Were the two swapped?")

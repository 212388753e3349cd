"""The catalogue of backtests, and the table of their results."""

from collections.abc import Callable, Collection, Mapping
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
    """A test, and the forecasts that it reads besides the VaR."""

    run: Callable[[Trial], Result]
    needs: tuple[str, ...] = ()


class _Rule(NamedTuple):
    """What each value of a series must be, in words and as a check."""

    wanted: str
    is_valid: Callable[[Floats], Bools]


class _Distinct(NamedTuple):
    """The `rows` of the distinct forecasters, and for every forecaster its `place` among them."""

    rows: Ints
    place: Ints


class _Results(NamedTuple):
    """Each is forecasters by BACKTESTS."""

    has_run: Bools
    statistic: Floats
    p_value: Floats
    p_one_sided: Floats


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
_RULES = {
    "realised": _Rule("a finite return", np.isfinite),
    "var": _Rule("a finite quantile", np.isfinite),
    "var99": _Rule("a finite quantile", np.isfinite),
    "es": _Rule("negative, as a return", lambda es: np.isfinite(es) & (es < 0)),
    "volatility": _Rule("positive", lambda volatility: np.isfinite(volatility) & (volatility > 0)),
    "pit": _Rule("a probability", lambda pit: (pit >= 0) & (pit <= 1)),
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


def trial_columns(trial: Trial, days: int, tests: Collection[str] = BACKTESTS) -> Columns:
    """`backtest_columns` for a trial, whose origins are all tested, and for the named `tests`.

    Its outcomes are known `days` days after their origin.
    """
    if trial.level != BACKTEST_LEVEL or days != 1:
        tests = [name for name in tests if name != TRAFFIC_LIGHT]
    # Selectors often agree, and equal forecasts are tested only once.
    distinct = _distinct(trial.forecasts)
    distinct_trial = trial.of(distinct.rows)
    results = _run_tests(distinct_trial, tests)

    # From here on, arrays have a value per row of the table.
    forecaster, test = np.nonzero(results.has_run[distinct.place])
    place = distinct.place[forecaster]
    statistic, p_value = results.statistic[place, test], results.p_value[place, test]
    # The traffic light looks at the latest year alone, and its statistic is that year's breaches.
    is_light = test == list(BACKTESTS).index(TRAFFIC_LIGHT)
    breaches = np.where(is_light, statistic, distinct_trial.breaches[place]).astype(np.int64)
    is_short = np.where(is_light, trial.days < WINDOW, trial.days * trial.level < _SHORT_SAMPLE)
    return {
        "forecaster": forecaster,
        "test": np.array(list(BACKTESTS), dtype=object)[test],
        "statistic": statistic,
        "p_value": p_value,
        "p_one_sided": results.p_one_sided[place, test],
        "level": np.full(len(test), trial.level),
        "days": np.where(is_light, min(trial.days, WINDOW), trial.days),
        "breaches": breaches,
        "zone": np.where(is_light, zones(breaches), ""),
        "note": np.select([np.isnan(p_value), is_short], ["too few breaches", "short sample"], ""),
    }


def _run_tests(trial: Trial, tests: Collection[str]) -> _Results:
    """Run each of the `tests` on the forecasters that have every value that it reads."""
    shape = (trial.forecasters, len(BACKTESTS))
    results = _Results(
        has_run=np.zeros(shape, bool),
        statistic=np.full(shape, np.nan),
        p_value=np.full(shape, np.nan),
        p_one_sided=np.full(shape, np.nan),
    )
    if trial.days == 0:
        return results
    is_complete = {
        name: _RULES[name].is_valid(values).all(axis=1) for name, values in trial.forecasts.items()
    }
    # Tests with the same needs share a trial, which finds its breaches only once.
    trials: dict[tuple[str, ...], Trial] = {}
    for column, (name, test) in enumerate(BACKTESTS.items()):
        if name not in tests or not set(test.needs) <= set(is_complete):
            continue
        can_run = np.all([is_complete[need] for need in ("var", *test.needs)], axis=0)
        if not can_run.any():
            continue
        if test.needs not in trials:
            trials[test.needs] = trial if can_run.all() else trial.of(np.flatnonzero(can_run))
        result = test.run(trials[test.needs])
        results.has_run[:, column] = can_run
        results.statistic[can_run, column] = result.statistic
        results.p_value[can_run, column] = result.p_value
        results.p_one_sided[can_run, column] = result.p_one_sided
    return results


def tested_origins(realised: Floats, days: int) -> Ints:
    """The positions of every `days`-th origin from the first, so that no two outcomes overlap.

    Origins whose outcome is not known are left out.
    """
    thinned = np.arange(0, len(realised), days)
    return thinned[~np.isnan(realised[thinned])]


def _distinct(forecasts: Mapping[str, Floats]) -> _Distinct:
    """Find the forecasters whose forecasts are the same, to the bit, as an earlier one's."""
    # Comparing every value of every pair is slow, so only those with equal sums are compared.
    sums = np.column_stack([values.sum(axis=1) for values in forecasts.values()])
    rows = np.arange(len(sums))
    first_with_sums: dict[bytes, int] = {}
    original = np.empty_like(rows)
    for row, own_sums in enumerate(sums):
        original[row] = first_with_sums.setdefault(own_sums.tobytes(), row)
    copies = np.flatnonzero(original != rows)
    for values in forecasts.values():
        # As integers, so that NaN equals NaN.
        bits = values.view(f"u{values.itemsize}")
        false_copies = copies[(bits[copies] != bits[original[copies]]).any(axis=1)]
        original[false_copies] = false_copies
    distinct = np.flatnonzero(original == rows)
    return _Distinct(distinct, distinct.searchsorted(original))


def check_series(series: Mapping[str, Floats], days: int) -> None:
    """Raise DataError if one forecaster's `realised`, `var` or other series cannot be tested."""
    realised = series["realised"]
    for name, values in series.items():
        if values.ndim != 1 or values.shape != realised.shape:
            raise DataError(
                f"{name} has the shape {values.shape} and realised {realised.shape}. "
                "Give one-dimensional series with a value per origin."
            )
        wanted, is_valid = _RULES[name]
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
    if "es" in series:
        above_var = tested[series["es"][tested] > series["var"][tested]]
        if len(above_var):
            raise DataError(
                f"es[{above_var[0]}] is above var, but the ES must be the larger loss. Were the "
                "two swapped?"
            )

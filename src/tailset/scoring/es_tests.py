"""Backtests of ES. Notation: return r, VaR v, ES e, volatility s, level a, n days, x breaches."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from tailset.core.arrays import Floats, Ints
from tailset.scoring.trial import Result, Trial, ratio
from tailset.scoring.var_tests import LAGS, at_least

RESAMPLES = 1000
#: Tests that estimate a variance from the breaches give no p-value with fewer of them.
FEWEST_BREACHES = 10


class _Moments(NamedTuple):
    """Nolde and Ziegel's V1 and V2, forecasters by days. Correct forecasts give each the mean 0."""

    of_var: Floats
    of_es: Floats


def mcneil_frey(trial: Trial) -> Result:
    """The t statistic of r - e on the days of a breach, against its centred bootstrap."""
    return _zero_mean_test(trial, _breach_returns(trial) - _at_breaches(trial, "es"))


def mcneil_frey_standardised(trial: Trial) -> Result:
    """The same for (r - e)/s."""
    beyond_es = _breach_returns(trial) - _at_breaches(trial, "es")
    return _zero_mean_test(trial, beyond_es / _at_breaches(trial, "volatility"))


def acerbi_szekely_z1(trial: Trial) -> Result:
    """Z1 = 1 - (1/x) sum I r/e. It is a mean over breaches, so McNeil-Frey's bootstrap tests it."""
    residuals = 1 - _breach_returns(trial) / _at_breaches(trial, "es")
    test = _zero_mean_test(trial, residuals)
    return Result(_mean_by_forecaster(trial, residuals), test.p_value, test.p_one_sided)


def acerbi_szekely_z2(trial: Trial) -> Result:
    """Z2 = 1 - S/(na) with S = sum I r/e.

    Under the null x is binomial and each r/e has mean 1. Taking r/e as c = mean(v/e) plus an
    exponential excess, S given x = k is kc + (1-c) Gamma(k). The count dominates the variance,
    so the shape assumed for the excess matters little.
    """
    days, level = trial.days, trial.level
    total = _sum_by_forecaster(trial, _breach_returns(trial) / _at_breaches(trial, "es"))
    var_over_es = (trial.forecasts["var"] / trial.forecasts["es"]).mean(axis=1)
    least_ratio = np.minimum(var_over_es, 1 - 1e-9)[:, None]
    # Every number of breaches that is not negligibly rare, and its probability.
    expected = days * level
    most_breaches = min(days, int(expected + 8 * np.sqrt(expected)) + 10)
    counts = np.arange(1, most_breaches + 1)
    chances = at_least(counts, days, level) - np.append(at_least(counts[1:], days, level), 0)
    excess = np.maximum(total[:, None] - counts * least_ratio, 0) / (1 - least_ratio)
    chance_of_more = (chances * special.gammaincc(counts, excess)).sum(axis=1)
    p_one_sided = np.where(trial.breaches > 0, chance_of_more, 1)
    p_value = np.clip(2 * np.minimum(p_one_sided, 1 - chance_of_more), 0, 1)
    return Result(1 - total / expected, p_value, p_one_sided)


def nolde_ziegel(trial: Trial) -> Result:
    """n mean(V)' inv(mean VV') mean(V), chi-square(2), with V = (a - I, e - v + I(v - r)/a).

    Understated risk lowers V1 and raises V2, so the one-sided test looks at -V1 and V2.
    """
    of_var, of_es = _moments(trial)
    var_score, es_score = _score(of_var), _score(of_es)
    lengths = np.sqrt((of_var**2).sum(axis=1) * (of_es**2).sum(axis=1))
    cosine = ratio((of_var * of_es).sum(axis=1), lengths)
    # The quadratic form is V1's part, plus that of V2 which V1 does not explain.
    unexplained = ratio((es_score - cosine * var_score) ** 2, np.round(1 - cosine**2, 14))
    statistic = var_score**2 + unexplained
    p_one_sided = _hommel([-var_score, es_score])
    return _if_enough_breaches(trial, statistic, special.chdtrc(2, statistic), p_one_sided)


def nolde_ziegel_general(trial: Trial) -> Result:
    """The same for ((v - e) V1/a + V2)/s, chi-square(1); one-sided: -V1, -|v| V1, V2, V2/s."""
    var, es = trial.forecasts["var"], trial.forecasts["es"]
    volatility = trial.forecasts["volatility"]
    of_var, of_es = _moments(trial)
    statistic = _score(((var - es) * of_var / trial.level + of_es) / volatility) ** 2
    one_sided_moments = (-of_var, -np.abs(var) * of_var, of_es, of_es / volatility)
    p_one_sided = _hommel([_score(moment) for moment in one_sided_moments])
    return _if_enough_breaches(trial, statistic, special.chdtrc(1, statistic), p_one_sided)


def du_escanciano(trial: Trial) -> Result:
    """U = sqrt(n) (mean H - a/2) / sqrt(a(1/3 - a/4)), normal, with H = max(a - pit, 0)/a."""
    level = trial.level
    surplus = _cumulative_violations(trial).mean(axis=1) - level / 2
    statistic = surplus * np.sqrt(trial.days / (level * (1 / 3 - level / 4)))
    return Result(statistic, 2 * special.ndtr(-np.abs(statistic)), special.ndtr(-statistic))


def du_escanciano_conditional(trial: Trial) -> Result:
    """n times the sum of four squared autocorrelations of H about a/2, chi-square(4)."""
    violations = _cumulative_violations(trial)
    centred = violations - trial.level / 2
    squares = np.zeros(len(centred))
    for lag in range(1, min(LAGS + 1, trial.days)):
        squares += (centred[:, lag:] * centred[:, :-lag]).mean(axis=1) ** 2
    statistic = ratio(trial.days * squares, (centred**2).mean(axis=1) ** 2)
    # Without a violation H is constant, and would pass for perfectly autocorrelated.
    statistic[~violations.any(axis=1) | (trial.days <= LAGS)] = np.nan
    return Result(statistic, special.chdtrc(LAGS, statistic))


def _cumulative_violations(trial: Trial) -> Floats:
    """H, forecasters by days: how deep in the tail the outcome lies, from 0 to 1."""
    return np.maximum(trial.level - trial.forecasts["pit"], 0) / trial.level


def _moments(trial: Trial) -> _Moments:
    var, es = trial.forecasts["var"], trial.forecasts["es"]
    shortfall = np.maximum(var - trial.realised, 0)
    return _Moments(
        of_var=trial.level - trial.hits.astype(float), of_es=es - var + shortfall / trial.level
    )


def _score(moment: Floats) -> Floats:
    """For each forecaster, sqrt(n) times the mean over the root mean square: about normal."""
    return ratio(moment.sum(axis=1), np.sqrt((moment**2).sum(axis=1)))


def _hommel(scores: list[Floats]) -> Floats:
    """Hommel's joint p-value that any of several normal scores is too large."""
    ordered = np.sort(special.ndtr(-np.array(scores)), axis=0)
    ranks = np.arange(1, len(scores) + 1)
    smallest = (ordered / ranks[:, None]).min(axis=0)
    return np.asarray(np.minimum(len(scores) * (1 / ranks).sum() * smallest, 1))


def _if_enough_breaches(
    trial: Trial, statistic: Floats, p_value: Floats, p_one_sided: Floats
) -> Result:
    """The result, without the p-values of forecasters that have too few breaches."""
    has_enough = trial.breaches >= FEWEST_BREACHES
    return Result(
        statistic, np.where(has_enough, p_value, np.nan), np.where(has_enough, p_one_sided, np.nan)
    )


def _breach_returns(trial: Trial) -> Floats:
    """The outcome at each of `trial.breached`."""
    return trial.realised[trial.breached.day]


def _at_breaches(trial: Trial, name: str) -> Floats:
    """The named forecast at each of `trial.breached`."""
    return trial.forecasts[name][trial.breached.forecaster, trial.breached.day]


def _sum_by_forecaster(trial: Trial, by_breach: Floats) -> Floats:
    return np.bincount(trial.breached.forecaster, by_breach, trial.forecasters).astype(float)


def _mean_by_forecaster(trial: Trial, by_breach: Floats) -> Floats:
    return ratio(_sum_by_forecaster(trial, by_breach), trial.breaches)


def _zero_mean_test(trial: Trial, residuals: Floats) -> Result:
    """Bootstrap the t statistic of the `residuals`, of which there is one for each breach."""
    breaches = trial.breaches
    mean = _mean_by_forecaster(trial, residuals)
    mean_square = _mean_by_forecaster(trial, residuals**2)
    statistic = _t_statistic(mean, mean_square, breaches)
    p_value = np.full(trial.forecasters, np.nan)
    p_one_sided = np.full(trial.forecasters, np.nan)
    tested = np.flatnonzero((breaches >= FEWEST_BREACHES) & np.isfinite(statistic))
    if len(tested) == 0:
        return Result(statistic, p_value, p_one_sided)

    # Those with equally many breaches go together, while their draws are in the cache.
    tested = tested[breaches[tested].argsort(kind="stable")]
    resampled = _resampled_t_statistics(trial, residuals, tested)
    is_finite = np.isfinite(resampled)
    usable = np.count_nonzero(is_finite, axis=1)
    resampled -= ratio(resampled.sum(axis=1, where=is_finite), usable)[:, None]
    observed = statistic[tested, None]
    p_value[tested] = ((np.abs(resampled) >= np.abs(observed)).sum(axis=1) + 1) / (usable + 1)
    p_one_sided[tested] = ((resampled <= observed).sum(axis=1) + 1) / (usable + 1)
    return Result(statistic, p_value, p_one_sided)


def _resampled_t_statistics(trial: Trial, residuals: Floats, forecasters: Ints) -> Floats:
    """These `forecasters` by RESAMPLES: the t statistic of each resample of their `residuals`."""
    counts = trial.breaches[forecasters]
    ends = trial.breaches.cumsum()[forecasters]
    powers = np.array([residuals, residuals**2])
    moments = np.empty((2, len(forecasters), RESAMPLES))
    # One product per forecaster and power: its result cannot depend on the others in the sample.
    for place, (count, end) in enumerate(zip(counts.tolist(), ends.tolist(), strict=True)):
        own_powers = powers[:, None, end - count : end]
        np.matmul(own_powers, _resampling_shares(count, trial.seed), out=moments[:, place, None])
    means, mean_squares = moments
    return _t_statistic(means, mean_squares, counts[:, None])


def _t_statistic(mean: Floats, mean_square: Floats, count: Ints) -> Floats:
    """NaN where the `count` values are all equal, but for rounding."""
    variance = mean_square - mean**2
    variance[variance <= 1e-12 * mean_square] = np.nan
    return np.asarray(mean * np.sqrt((count - 1) / variance))


@lru_cache(maxsize=128)
def _resampling_shares(count: int, seed: int) -> Floats:
    """The share of each resample (a column) that each observation (a row) makes up."""
    picks = np.random.default_rng([seed, count]).integers(count, size=(count, RESAMPLES))
    cells = (picks * RESAMPLES + np.arange(RESAMPLES)).ravel()
    return np.bincount(cells, minlength=count * RESAMPLES).reshape(count, RESAMPLES) / count

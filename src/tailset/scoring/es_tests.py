"""Backtests of ES. Notation: return r, VaR v, ES e, volatility s, level a, n days, x breaches."""

from functools import lru_cache

import numpy as np
from scipy import special

from tailset.core.arrays import Floats, Ints
from tailset.scoring.trial import Result, Trial, ratio
from tailset.scoring.var_tests import LAGS, at_least

RESAMPLES = 1000
#: Tests that estimate a variance from the breaches give no p-value with fewer of them.
FEWEST_BREACHES = 10


def mcneil_frey(trial: Trial) -> Result:
    """The t statistic of r - e on the days of a breach, against its centred bootstrap."""
    realised, es = _on_breaches(trial, "es")
    return _zero_mean_test(trial, realised - es)


def mcneil_frey_standardised(trial: Trial) -> Result:
    """The same for (r - e)/s."""
    realised, es, volatility = _on_breaches(trial, "es", "volatility")
    return _zero_mean_test(trial, (realised - es) / volatility)


def acerbi_szekely_z1(trial: Trial) -> Result:
    """Z1 = 1 - (1/x) sum I r/e. It is a mean over breaches, so McNeil-Frey's bootstrap tests it."""
    realised, es = _on_breaches(trial, "es")
    residuals = 1 - realised / es
    test = _zero_mean_test(trial, residuals)
    statistic = ratio(_totals(trial, residuals), trial.breaches)
    return Result(statistic, test.p_value, test.p_one_sided)


def acerbi_szekely_z2(trial: Trial) -> Result:
    """Z2 = 1 - S/(na) with S = sum I r/e.

    Under the null x is binomial and each r/e has mean 1. Taking r/e as c = mean(v/e) plus an
    exponential excess, S given x = k is kc + (1-c) Gamma(k). The count dominates the variance,
    so the shape assumed for the excess matters little.
    """
    days, level, es = trial.days, trial.level, trial.forecasts["es"]
    total = _totals(trial, np.divide(*_on_breaches(trial, "es")))
    floor = np.minimum((trial.forecasts["var"] / es).mean(axis=1), 1 - 1e-9)[:, None]
    expected = days * level
    counts = np.arange(1, min(days, int(expected + 8 * np.sqrt(expected)) + 10) + 1)
    chances = at_least(counts, days, level) - np.append(at_least(counts[1:], days, level), 0)
    excess = np.maximum(total[:, None] - counts * floor, 0) / (1 - floor)
    beyond = (chances * special.gammaincc(counts, excess)).sum(axis=1)
    worse = np.where(trial.breaches > 0, beyond, 1)
    p_value = np.clip(2 * np.minimum(worse, 1 - beyond), 0, 1)
    return Result(1 - total / expected, p_value, worse)


def nolde_ziegel(trial: Trial) -> Result:
    """n mean(V)' inv(mean VV') mean(V), chi-square(2), with V = (a - I, e - v + I(v - r)/a).

    Understated risk lowers V1 and raises V2, so the one-sided test looks at -V1 and V2.
    """
    for_var, for_es = _identification(trial)
    first, second = _score(for_var), _score(for_es)
    lengths = np.sqrt((for_var**2).sum(axis=1) * (for_es**2).sum(axis=1))
    cosine = ratio((for_var * for_es).sum(axis=1), lengths)
    statistic = first**2 + ratio((second - cosine * first) ** 2, np.round(1 - cosine**2, 14))
    return _if_enough(trial, statistic, special.chdtrc(2, statistic), _hommel([-first, second]))


def nolde_ziegel_general(trial: Trial) -> Result:
    """The same for ((v - e) V1/a + V2)/s, chi-square(1); one-sided: -V1, -|v| V1, V2, V2/s."""
    var, es, volatility = (trial.forecasts[name] for name in ("var", "es", "volatility"))
    for_var, for_es = _identification(trial)
    statistic = _score(((var - es) * for_var / trial.level + for_es) / volatility) ** 2
    moments = (-for_var, -np.abs(var) * for_var, for_es, for_es / volatility)
    one_sided = _hommel([_score(moment) for moment in moments])
    return _if_enough(trial, statistic, special.chdtrc(1, statistic), one_sided)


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
    return np.maximum(trial.level - trial.forecasts["pit"], 0) / trial.level


def _identification(trial: Trial) -> tuple[Floats, Floats]:
    var, es = trial.forecasts["var"], trial.forecasts["es"]
    shortfall = np.maximum(var - trial.realised, 0)
    return trial.level - trial.hits.astype(float), es - var + shortfall / trial.level


def _score(moment: Floats) -> Floats:
    """sqrt(n) times the mean over the root mean square."""
    return ratio(moment.sum(axis=1), np.sqrt((moment**2).sum(axis=1)))


def _hommel(scores: list[Floats]) -> Floats:
    """Hommel's joint p-value that any of several normal scores is too large."""
    ordered = np.sort(special.ndtr(-np.array(scores)), axis=0)
    ranks = np.arange(1, len(scores) + 1)
    smallest = (ordered / ranks[:, None]).min(axis=0)
    return np.asarray(np.minimum(len(scores) * (1 / ranks).sum() * smallest, 1))


def _if_enough(trial: Trial, statistic: Floats, p_value: Floats, one_sided: Floats) -> Result:
    enough = trial.breaches >= FEWEST_BREACHES
    return Result(statistic, np.where(enough, p_value, np.nan), np.where(enough, one_sided, np.nan))


def _on_breaches(trial: Trial, *names: str) -> list[Floats]:
    """The outcome and the named forecasts at each breach."""
    owner, day = trial.breached
    return [trial.realised[day], *(trial.forecasts[name][owner, day] for name in names)]


def _totals(trial: Trial, on_breaches: Floats) -> Floats:
    return np.bincount(trial.breached[0], on_breaches, len(trial.hits)).astype(float)


def _zero_mean_test(trial: Trial, residuals: Floats) -> Result:
    """Bootstrap the t statistic of the residuals, of which there is one for each breach."""
    breaches, powers = trial.breaches, np.array([residuals, residuals**2])
    mean, mean_square = (ratio(_totals(trial, each), breaches) for each in powers)
    statistic = _t_statistic(mean, mean_square, breaches)
    p_value, one_sided = np.full((2, len(breaches)), np.nan)
    rows = np.flatnonzero((breaches >= FEWEST_BREACHES) & np.isfinite(statistic))
    if not len(rows):
        return Result(statistic, p_value, one_sided)
    # Those with equally many breaches go together, while their shares are in the cache.
    rows = rows[breaches[rows].argsort(kind="stable")]
    counts, ends = breaches[rows], breaches.cumsum()[rows]
    moments = np.empty((2, len(rows), RESAMPLES))
    # One product per forecaster and power: its result cannot depend on the others in the sample.
    for place, (count, end) in enumerate(zip(counts.tolist(), ends.tolist(), strict=True)):
        own, shares = powers[:, None, end - count : end], _resampling_shares(count, trial.seed)
        np.matmul(own, shares, out=moments[:, place, None])
    resampled = _t_statistic(moments[0], moments[1], counts[:, None])
    finite = np.isfinite(resampled)
    usable = np.count_nonzero(finite, axis=1)
    resampled -= ratio(resampled.sum(axis=1, where=finite), usable)[:, None]
    observed = statistic[rows, None]
    p_value[rows] = ((np.abs(resampled) >= np.abs(observed)).sum(axis=1) + 1) / (usable + 1)
    one_sided[rows] = ((resampled <= observed).sum(axis=1) + 1) / (usable + 1)
    return Result(statistic, p_value, one_sided)


def _t_statistic(mean: Floats, mean_square: Floats, count: Ints) -> Floats:
    variance = mean_square - mean**2
    variance[variance <= 1e-12 * mean_square] = np.nan
    return np.asarray(mean * np.sqrt((count - 1) / variance))


@lru_cache(maxsize=128)
def _resampling_shares(count: int, seed: int) -> Floats:
    """The share of each resample (a column) that each observation (a row) makes up."""
    picks = np.random.default_rng([seed, count]).integers(count, size=(count, RESAMPLES))
    cells = (picks * RESAMPLES + np.arange(RESAMPLES)).ravel()
    return np.bincount(cells, minlength=count * RESAMPLES).reshape(count, RESAMPLES) / count

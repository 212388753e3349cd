"""Backtests of VaR. Notation: level a, n days, x breaches, I = 1 on the day of a breach."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import special

from tailset.core.arrays import Bools, Floats, Ints
from tailset.scoring.traffic_light import WINDOW
from tailset.scoring.trial import Result, Trial

LAGS = 4
#: Equal waits would drive the Weibull shape to infinity.
_LARGEST_SHAPE = 10
_NEWTON_STEPS = 8
#: The dynamic quantile test regresses on a constant, the VaR, a squared return, and the lags.
_REGRESSORS = 3 + LAGS


class _Waits(NamedTuple):
    """All forecasters' waits between breaches, with a value per wait."""

    forecaster: Ints
    log_days: Floats
    #: True if it both starts and ends on a breach. The others are censored.
    is_whole: Bools


def at_least(count: Ints, days: int, level: float) -> Floats:
    """The probability of at least `count` breaches in so many `days`, if the VaR is right."""
    return np.asarray(special.bdtrc(count - 1, days, level))


def kupiec(trial: Trial) -> Result:
    """LR = 2[x ln(x/(na)) + (n-x) ln((n-x)/(n(1-a)))], chi-square(1); one-sided: the binomial."""
    days, level, breaches = trial.days, trial.level, trial.breaches
    under_null = breaches * np.log(level) + (days - breaches) * np.log1p(-level)
    statistic = _likelihood_ratio(_bernoulli_fit(breaches, days), under_null)
    return Result(statistic, special.chdtrc(1, statistic), at_least(breaches, days, level))


def independence(trial: Trial) -> Result:
    """Christoffersen's LR of a first-order Markov chain against independence, chi-square(1)."""
    forecaster, day = trial.breached
    # Of the pairs of consecutive days, those with a breach on the first, the second, and both.
    pairs = trial.days - 1
    on_first = trial.breaches - trial.hits[:, -1]
    on_second = trial.breaches - trial.hits[:, 0]
    follows_breach = (day > 0) & trial.hits[forecaster, day - 1]
    on_both = np.bincount(forecaster[follows_breach], minlength=trial.forecasters)
    after_breach = _bernoulli_fit(on_both, on_first)
    after_none = _bernoulli_fit(on_second - on_both, pairs - on_first)
    statistic = _likelihood_ratio(after_breach + after_none, _bernoulli_fit(on_second, pairs))
    return Result(statistic, special.chdtrc(1, statistic))


def conditional_coverage(trial: Trial) -> Result:
    """Christoffersen's sum of the Kupiec and independence ratios, chi-square(2)."""
    statistic = kupiec(trial).statistic + independence(trial).statistic
    return Result(statistic, special.chdtrc(2, statistic))


def dynamic_quantile(trial: Trial) -> Result:
    """H'X (X'X)^+ X'H / (a(1-a)) with H = I - a, chi-square(rank X).

    X holds a constant, the VaR, the squared previous return and four lags of H.
    """
    if trial.days - LAGS <= _REGRESSORS:
        return Result(np.full(trial.forecasters, np.nan), np.full(trial.forecasters, np.nan))
    products = _regression_products(trial)
    # X'X, and X'H = X'I - a X'1.
    gram = products[:, :-1, :-1]
    moments = products[:, :-1, -1:] - trial.level * products[:, :-1, :1]
    # Columns of unit length make the rank independent of the returns' unit.
    length = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))[:, :, None]
    length = np.where(length > 0, length, 1)
    eigenvalues, axes = np.linalg.eigh(gram / length / length.swapaxes(1, 2))
    is_spanned = eigenvalues > 1e-10
    along_axes = (axes * (moments / length)).sum(axis=1)
    explained = (along_axes**2 / np.where(is_spanned, eigenvalues, np.inf)).sum(axis=1)
    statistic = explained / (trial.level * (1 - trial.level))
    return Result(statistic, special.chdtrc(is_spanned.sum(axis=1), statistic))


def _regression_products(trial: Trial) -> Floats:
    """Each forecaster's Z'Z, for the columns 1, VaR, squared return, four lags of I, and I.

    Beside a constant, lags of I span what lags of H do, and their products sum over breaches only.
    """
    var = trial.forecasts["var"]
    squares = np.roll(trial.realised, 1) ** 2
    products = np.zeros((trial.forecasters, _REGRESSORS + 1, _REGRESSORS + 1))
    dense = [np.ones((1, trial.days - LAGS)), var[:, LAGS:], squares[None, LAGS:]]
    for i, j in combinations_with_replacement(range(len(dense)), 2):
        products[:, i, j] = products[:, j, i] = np.einsum("...t,...t->...", dense[i], dense[j])

    lags = np.array([*range(1, LAGS + 1), 0])
    for column, lag in enumerate(lags, start=len(dense)):
        # This column is 1 on the days that come `lag` days after a breach, and else 0.
        day = trial.breached.day + lag
        is_regressed = (day >= LAGS) & (day < trial.days)
        forecaster, day = trial.breached.forecaster[is_regressed], day[is_regressed]
        cell = forecaster * trial.days + day
        lagged_hits = trial.hits.take(cell - lags[:, None])
        on_those_days = [np.ones(len(cell)), var.take(cell), squares[day], *lagged_hits]
        for other in range(column + 1):
            summed = np.bincount(forecaster, on_those_days[other], trial.forecasters)
            products[:, column, other] = products[:, other, column] = summed
    return products


def duration(trial: Trial) -> Result:
    """Christoffersen and Pelletier's LR of Weibull against exponential waits, chi-square(1).

    With k whole waits d between breaches, and the waits at both ends censored, the profile
    log-likelihood of the shape b is k ln b - k ln(sum of all d^b) + (b-1) sum of whole ln d.
    """
    forecaster, logs, is_whole = _waits(trial)
    whole_waits = np.where(trial.breaches > 2, trial.breaches - 1, np.nan)

    def per_whole_wait(terms: Floats) -> Floats:
        """Each forecaster's sum of `terms`, which have a value per wait, divided by k."""
        return np.asarray(np.bincount(forecaster, terms, trial.forecasters) / whole_waits)

    mean_whole_log = per_whole_wait(np.where(is_whole, logs, 0))

    def log_likelihood(shape: Floats) -> Floats:
        mass = per_whole_wait(np.exp(shape[forecaster] * logs))
        return np.asarray(whole_waits * (np.log(shape / mass) + (shape - 1) * mean_whole_log))

    exponential = np.ones(trial.forecasters)
    shape, squared_logs = exponential, logs**2
    for _ in range(_NEWTON_STEPS):
        powers = np.exp(shape[forecaster] * logs)
        mass = per_whole_wait(powers)
        mean = per_whole_wait(powers * logs) / mass
        mean_square = per_whole_wait(powers * squared_logs) / mass
        slope = 1 / shape - mean + mean_whole_log
        curvature = 1 / shape**2 + mean_square - mean**2
        shape = np.clip(shape + slope / curvature, shape / 2, _LARGEST_SHAPE)
    statistic = _likelihood_ratio(log_likelihood(shape), log_likelihood(exponential))
    return Result(statistic, special.chdtrc(1, statistic))


def _waits(trial: Trial) -> _Waits:
    """A wait starts on a breach or before the first day, and ends on a breach or the last day."""
    ends_wait = trial.hits.copy()
    ends_wait[:, -1] = True
    forecaster, last_day = np.divmod(np.flatnonzero(ends_wait), trial.days)
    is_first = np.diff(forecaster, prepend=-1) > 0
    days = np.where(is_first, last_day + 1, np.diff(last_day, prepend=0))
    is_whole = ~is_first & trial.hits[forecaster, last_day]
    # No wait comes before a breach on the very first day.
    is_wait = ~is_first | (last_day > 0)
    return _Waits(forecaster[is_wait], np.log(days[is_wait]), is_whole[is_wait])


def traffic_light(trial: Trial) -> Result:
    """The breaches of the latest 250 days, and the binomial chance of at least as many."""
    breaches = trial.hits[:, -WINDOW:].sum(axis=1)
    chance = at_least(breaches, min(trial.days, WINDOW), trial.level)
    return Result(breaches.astype(float), chance, chance)


def _bernoulli_fit(successes: Ints, trials: Ints | int) -> Floats:
    """The largest log-likelihood of independent trials, with 0 ln 0 = 0."""
    share = successes / np.maximum(trials, 1)
    return np.asarray(special.xlogy(successes, share) + special.xlog1py(trials - successes, -share))


def _likelihood_ratio(free: Floats, restricted: Floats) -> Floats:
    # Rounding can leave equal likelihoods a hair below zero, outside the chi-square's support.
    return np.maximum(2 * (free - restricted), 0)

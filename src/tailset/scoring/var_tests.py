"""Backtests of VaR. Notation: level a, n days, x breaches, I = 1 on the day of a breach."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from tailset.core.arrays import Floats, Ints
from tailset.scoring.traffic_light import WINDOW
from tailset.scoring.trial import Result, Trial

LAGS = 4
#: Equal waits would drive the Weibull shape to infinity.
_LARGEST_SHAPE = 10
_NEWTON_STEPS = 8


def at_least(count: Ints, days: int, level: float) -> Floats:
    """P(X >= count) for a binomial X."""
    return np.asarray(special.bdtrc(count - 1, days, level))


def kupiec(trial: Trial) -> Result:
    """LR = 2[x ln(x/(na)) + (n-x) ln((n-x)/(n(1-a)))], chi-square(1); one-sided: the binomial."""
    days, level, breaches = trial.days, trial.level, trial.breaches
    under_null = breaches * np.log(level) + (days - breaches) * np.log1p(-level)
    statistic = _likelihood_ratio(_bernoulli_fit(breaches, days), under_null)
    return Result(statistic, special.chdtrc(1, statistic), at_least(breaches, days, level))


def independence(trial: Trial) -> Result:
    """Christoffersen's LR of a first-order Markov chain against independence, chi-square(1)."""
    (owner, day), pairs = trial.breached, trial.days - 1
    first, second = trial.breaches - trial.hits[:, -1], trial.breaches - trial.hits[:, 0]
    both = np.bincount(owner[(day > 0) & trial.hits[owner, day - 1]], minlength=len(first))
    markov = _bernoulli_fit(both, first) + _bernoulli_fit(second - both, pairs - first)
    statistic = _likelihood_ratio(markov, _bernoulli_fit(second, pairs))
    return Result(statistic, special.chdtrc(1, statistic))


def conditional_coverage(trial: Trial) -> Result:
    """Christoffersen's sum of the Kupiec and independence ratios, chi-square(2)."""
    statistic = kupiec(trial).statistic + independence(trial).statistic
    return Result(statistic, special.chdtrc(2, statistic))


def dynamic_quantile(trial: Trial) -> Result:
    """H'X (X'X)^+ X'H / (a(1-a)) with H = I - a, chi-square(rank X).

    X holds a constant, the VaR, the squared previous return and four lags of H.
    """
    forecasters, rows = len(trial.hits), trial.days - LAGS
    if rows <= LAGS + 3:
        return Result(np.full(forecasters, np.nan), np.full(forecasters, np.nan))
    products = _regression_products(trial)
    gram, moments = (
        products[:, :-1, :-1],
        products[:, :-1, -1:] - trial.level * products[:, :-1, :1],
    )
    # Columns of unit length make the rank independent of the returns' unit.
    length = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))[:, :, None]
    length = np.where(length > 0, length, 1)
    eigenvalues, axes = np.linalg.eigh(gram / length / length.swapaxes(1, 2))
    spanned = eigenvalues > 1e-10
    along_axes = (axes * (moments / length)).sum(axis=1)
    explained = (along_axes**2 / np.where(spanned, eigenvalues, np.inf)).sum(axis=1)
    statistic = explained / (trial.level * (1 - trial.level))
    return Result(statistic, special.chdtrc(spanned.sum(axis=1), statistic))


def _regression_products(trial: Trial) -> Floats:
    """Each forecaster's Z'Z, for the columns 1, VaR, squared return, four lags of I, and I.

    Beside a constant, lags of I span what lags of H do, and their products sum over breaches only.
    """
    var, squares = trial.forecasts["var"], np.roll(trial.realised, 1) ** 2
    products, lags = np.zeros((len(var), LAGS + 4, LAGS + 4)), np.array([*range(1, LAGS + 1), 0])
    dense = np.ones((1, trial.days - LAGS)), var[:, LAGS:], squares[None, LAGS:]
    for i, j in combinations_with_replacement(range(3), 2):
        products[:, i, j] = products[:, j, i] = np.einsum("...t,...t->...", dense[i], dense[j])
    owners, days = trial.breached
    for column, lag in enumerate(lags, start=3):
        used = (days + lag >= LAGS) & (days + lag < trial.days)
        owner, day = owners[used], days[used] + lag
        cell = owner * trial.days + day
        values = None, var.take(cell), squares[day], *trial.hits.take(cell - lags[:, None])
        for other, each in enumerate(values[: column + 1]):
            summed = np.bincount(owner, each, len(var))
            products[:, column, other] = products[:, other, column] = summed
    return products


def duration(trial: Trial) -> Result:
    """Christoffersen and Pelletier's LR of Weibull against exponential waits, chi-square(1).

    With k whole waits d between breaches, and the waits at both ends censored, the profile
    log-likelihood of the shape b is k ln b - k ln(sum of all d^b) + (b-1) sum of whole ln d.
    """
    forecasters = len(trial.hits)
    # A wait ends on a breach or on the last day, and starts on a breach or before the first day.
    ends = trial.hits.copy()
    ends[:, -1] = True
    owner, day = np.divmod(np.flatnonzero(ends), trial.days)
    first = np.diff(owner, prepend=-1) > 0
    logs = np.log(np.where(first, day + 1, np.diff(day, prepend=0)))
    counts = ~first | (day > 0)
    whole = np.where(trial.breaches > 2, trial.breaches - 1, np.nan)
    whole_logs = logs * (~first & trial.hits[owner, day])
    owner, logs, whole_logs = owner[counts], logs[counts], whole_logs[counts]

    def total(terms: Floats) -> Floats:
        return np.asarray(np.bincount(owner, terms, forecasters) / whole)

    mean_log, squares = total(whole_logs), logs**2

    def profile(shape: Floats) -> Floats:
        powers = np.exp(shape[owner] * logs)
        return np.asarray(whole * (np.log(shape / total(powers)) + (shape - 1) * mean_log))

    shape = np.ones(forecasters)
    for _ in range(_NEWTON_STEPS):
        powers = np.exp(shape[owner] * logs)
        mass = total(powers)
        mean, mean_square = total(powers * logs) / mass, total(powers * squares) / mass
        step = (1 / shape - mean + mean_log) / (1 / shape**2 + mean_square - mean**2)
        shape = np.minimum(np.maximum(shape + step, shape / 2), _LARGEST_SHAPE)
    statistic = _likelihood_ratio(profile(shape), profile(np.ones(forecasters)))
    return Result(statistic, special.chdtrc(1, statistic))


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

"""How one series follows others: a regression without a constant, in which recent days weigh more.

Steps are percent log returns for a relative series, and else differences.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailset.core.arrays import Floats

HALF_LIFE = 500
#: With fewer days in common, a slope says too little.
LEAST_DAYS = 60
#: Closes further apart than this many minutes see different news, so five-day moves are compared.
_MINUTES_APART = 120
_WEEK = 5


@dataclass(frozen=True)
class Series:
    """`steps` has an entry for each trading day up to the origin, NaN where there is none.

    `closes_at` is the time of its close, in minutes from midnight UTC.
    """

    name: str
    steps: Floats
    closes_at: float


def slopes(
    drivers: Sequence[Series], targets: Sequence[Series], mixes: Floats | None = None
) -> Floats:
    """(targets, drivers): each target's step per step of each driver; NaN without enough days.

    With `mixes` (drivers, mixes), the targets respond only to these combinations of the drivers.
    """
    mixes = np.eye(len(drivers)) if mixes is None else mixes
    found = np.empty((len(targets), len(drivers)))
    lengths = np.array([_length([*drivers, target]) for target in targets], int)
    for length in np.unique(lengths).tolist():
        places = np.flatnonzero(lengths == length).tolist()
        causes = np.einsum("td,dm->tm", moves_over(drivers, length), mixes)
        effects = moves_over([targets[place] for place in places], length)
        found[places] = np.einsum("nm,dm->nd", _fit(causes, effects), mixes)
    return found


def mean_products(drivers: Sequence[Series]) -> Floats | None:
    """The drivers' weighted covariance about zero; None without enough days in common."""
    moves = moves_over(drivers, _length(drivers))
    weights = _weights(moves)
    if np.count_nonzero(weights) < LEAST_DAYS:
        return None
    known = np.nan_to_num(moves)
    return np.asarray(np.einsum("t,ti,tj->ij", weights / weights.sum(), known, known))


def moves_over(series: Sequence[Series], length: int) -> Floats:
    """(days, series): the sum of `length` steps; NaN unless there is a close at both ends."""
    steps = np.array([each.steps for each in series]).T
    levels = np.where(np.isnan(steps), np.nan, np.nancumsum(steps, axis=0))
    return np.asarray(levels[length:] - levels[:-length])


def _length(series: Sequence[Series]) -> int:
    times = [each.closes_at for each in series]
    return _WEEK if max(times) - min(times) > _MINUTES_APART else 1


def _weights(causes: Floats) -> Floats:
    """By day; 0 where any cause is missing."""
    ages = np.arange(len(causes))[::-1]
    return np.where(np.isnan(causes).any(axis=1), 0, 0.5 ** (ages / HALF_LIFE))


def _fit(causes: Floats, effects: Floats) -> Floats:
    """(effects, causes), each effect on the days that it has.

    `einsum` adds in one order however many threads there are, so a rerun gives the same bits.
    """
    weights, is_known = _weights(causes), ~np.isnan(effects)
    causes = np.nan_to_num(causes)
    weighted = causes * weights[:, None]
    squares = np.einsum("ti,tj->ijt", weighted, causes, order="C")
    by_effect = np.einsum("nt,ijt->nij", is_known.T.astype(float), squares)
    products = np.einsum("nt,it->ni", np.nan_to_num(effects).T, np.ascontiguousarray(weighted.T))
    fitted = np.einsum("nij,nj->ni", np.linalg.pinv(by_effect, hermitian=True), products)
    fitted[is_known[weights > 0].sum(axis=0) < LEAST_DAYS] = np.nan
    return np.asarray(fitted)

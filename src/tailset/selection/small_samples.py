"""What can be done for a confidence set on few or overlapping outcomes, and when nothing can."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tailset.core.arrays import Bools, Ints


class Correction(NamedTuple):
    """A test statistic is multiplied by `factor`, and read as Student's t with `freedom`."""

    factor: float
    freedom: float


UNCORRECTED = Correction(factor=1.0, freedom=math.inf)

#: The expected breaches from which each statistic kept the true model in 92% to 98% of runs.
_LEAST_BREACHES = {"max": 3, "range": 5}


def least_rows(overlap: int, level: float = 0.025, statistic: str = "max") -> int:
    """The rows of VaR and ES losses that a set needs, if each outcome sums `overlap` days.

    Without a breach the boldest model looks best, and no resampling can show otherwise. The
    breaches of overlapping sums come in runs, so (overlap + 1) / 2 rows count as one.
    """
    return round(_LEAST_BREACHES[statistic] / level * (overlap + 1) / 2)


def too_short(rows: ArrayLike, overlap: int, level: float = 0.025, statistic: str = "max") -> Bools:
    """True where a set on so many `rows` loses the true model too often to be trusted."""
    return np.asarray(np.asarray(rows) < least_rows(overlap, level, statistic))


def variance_correction(bootstrap: str, rows: int, block: int, overlap: int) -> Correction:
    """The correction for a bootstrap of `rows` rows, in blocks of `block` rows.

    A block bootstrap's variance is a kernel estimate: too low, and noisy where blocks are few. The
    factor undoes what is lost by centring, and by down-weighting the autocovariances of sums of
    `overlap` days. The degrees of freedom are the kernel's equivalent ones.
    """
    if bootstrap == "circular":
        lags = _two_sided_lags(min(rows, 2 * block + 1))
        weights = np.maximum(1 - lags / block, 0)
    else:
        lags = _two_sided_lags(rows)
        weights = (1 - 1 / block) ** lags
    autocorrelations = np.maximum(1 - lags / overlap, 0)
    share_of_variance = weights @ autocorrelations / overlap
    rows_after_centring = rows - weights.sum()
    return Correction(
        factor=math.sqrt(share_of_variance * rows_after_centring / rows),
        freedom=max(float(rows_after_centring / (weights @ weights)), 1.0),
    )


def _two_sided_lags(count: int) -> Ints:
    """The sizes of `count` lags around zero: 2, 1, 0, 1, 2."""
    return np.abs(np.arange(count) - count // 2)

"""What can be done for a confidence set on few or overlapping outcomes, and when nothing can."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tailset.core.arrays import Bools

#: A factor for the t statistic, and its degrees of freedom.
Correction = tuple[float, float]
UNCORRECTED = (1.0, math.inf)

#: The expected breaches from which each statistic kept the true model in 92% to 98% of runs.
_LEAST_BREACHES = {"max": 3, "range": 5}


def least_rows(overlap: int, level: float = 0.025, statistic: str = "max") -> int:
    """The rows of VaR and ES losses that a set needs, if each outcome sums `overlap` days.

    Without a breach the boldest model looks best, and no resampling can show otherwise. The
    breaches of overlapping sums come in runs, so (overlap + 1) / 2 rows count as one.
    """
    return round(_LEAST_BREACHES[statistic] / level * (overlap + 1) / 2)


def too_short(rows: ArrayLike, overlap: int, level: float = 0.025, statistic: str = "max") -> Bools:
    """Where a set on so many `rows` loses the true model too often to be trusted."""
    return np.asarray(np.asarray(rows) < least_rows(overlap, level, statistic))


def variance_correction(bootstrap: str, rows: int, block: int, overlap: int) -> Correction:
    """A block bootstrap's variance is a kernel estimate: too low, and noisy where blocks are few.

    The factor undoes what is lost by centring, and by down-weighting the autocovariances of sums
    of `overlap` days. The degrees of freedom are the kernel's equivalent ones.
    """
    circular = bootstrap == "circular"
    weighted = min(rows, 2 * block + 1) if circular else rows
    lags = np.abs(np.arange(weighted) - weighted // 2)
    weights = np.maximum(1 - lags / block, 0) if circular else (1 - 1 / block) ** lags
    captured = weights @ np.maximum(1 - lags / overlap, 0) / overlap
    spare = rows - weights.sum()
    return math.sqrt(captured * spare / rows), max(float(spare / (weights @ weights)), 1.0)

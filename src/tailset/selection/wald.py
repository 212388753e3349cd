"""The Giacomini-White test of equal conditional predictive ability, for several models."""

import math

import numpy as np

from tailset.arrays import Floats, Ints
from tailset.compiled.jit import helper, inlined, kernel

COVARIANCES = ("sample", "quarter", "half", "bartlett")
#: A variance this small, against those that it was computed from, is rounding error.
NEGLIGIBLE = 1e-11


def kernel_lags(covariance: str, rows: Ints, days: int) -> Ints:
    """The longest lag in the covariance. Bartlett's is Newey and West's, and covers the overlap."""
    if covariance == "bartlett":
        return np.maximum((4 * (rows / 100) ** (2 / 9)).astype(np.int64), days)
    return {"sample": 0 * rows, "quarter": rows // 4, "half": rows // 2}[covariance]


def wald_test(
    losses: Floats, instruments: Floats, lag: int = 0, bartlett: bool = False
) -> tuple[Floats, Floats]:
    """n mean(z)' inv(Omega) mean(z) and its p-value, for z = instruments (x) loss differences.

    Both arrays are samples by rows by columns. Omega is centred: the sample covariance, or with a
    `lag` the sum of autocovariances (divisor n) up to it, in full or with Bartlett's weights.
    """
    samples, rows, _ = losses.shape
    differences = np.diff(losses, axis=-1).swapaxes(1, 2)
    z = (differences[:, :, None] * instruments.swapaxes(1, 2)[:, None]).reshape(samples, -1, rows)
    means = z.mean(axis=-1)
    z -= means[..., None]
    covariances, divisor = z @ z.swapaxes(1, 2), rows - (lag == 0)
    noise = NEGLIGIBLE * covariances.diagonal(axis1=1, axis2=2) / divisor
    for k in range(1, lag + 1):
        lagged = z[..., k:] @ z[..., :-k].swapaxes(1, 2) * (1 - bartlett * k / (lag + 1))
        covariances += lagged + lagged.swapaxes(1, 2)
    results = np.empty((samples, 2, means.shape[1]))
    system = np.concatenate([covariances / divisor, means[..., None] * math.sqrt(rows)], axis=-1)
    _test_each(np.ascontiguousarray(system), np.ascontiguousarray(noise), results)
    return results[:, 0, -1], results[:, 1, -1]


@kernel
def _test_each(systems: Floats, noise: Floats, results: Floats) -> None:
    size = systems.shape[1]
    for sample in range(len(systems)):
        statistics, freedom = results[sample, 0], results[sample, 1]
        nested_statistics(systems[sample], noise[sample], size, statistics, freedom)
        freedom[-1] = chi_square_tail(statistics[-1], int(freedom[-1]))


@helper
def nested_statistics(
    system: Floats, noise: Floats, size: int, statistics: Floats, freedom: Floats
) -> bool:
    """The statistic and degrees of freedom of every leading block, from one LDL' factorisation.

    `system` holds Omega's upper triangle and then sqrt(n) mean(z) as a column; it is used up. A
    moment that merely repeats earlier ones is passed over. Returns whether Omega is indefinite.
    """
    statistic, count, indefinite = 0.0, 0, False
    for pivot in range(size):
        variance, mean = system[pivot, pivot], system[pivot, size]
        if abs(variance) > noise[pivot]:
            statistic += mean * mean / variance
            count += 1
            indefinite |= variance < 0
            upper, precision = system[pivot], 1 / variance
            for row in range(pivot + 1, size):
                factor, lower = upper[row] * precision, system[row]
                for column in range(np.uint64(row), np.uint64(size + 1)):
                    lower[column] -= factor * upper[column]
        elif mean * mean > noise[pivot] / NEGLIGIBLE:
            # A difference in loss that never varies is certain.
            statistic, count = math.inf, count + 1
        statistics[pivot], freedom[pivot] = statistic, count
    return indefinite


@inlined
def chi_square_tail(statistic: float, freedom: int) -> float:
    """P(X > statistic) by the finite series for whole degrees of freedom; 1 if it is negative."""
    if statistic <= 0:
        return 1.0
    if statistic > 1400:
        # The series would underflow. Wilson and Hilferty's cube root is accurate out here.
        variance = 2 / (9 * freedom)
        z = ((statistic / freedom) ** (1 / 3) - 1 + variance) / math.sqrt(variance)
        return 0.5 * math.erfc(z / math.sqrt(2))
    half = statistic / 2
    tail, term, order = 0.0, math.exp(-half), 1.0
    if freedom % 2:
        tail, order = math.erfc(math.sqrt(half)), 1.5
        term *= 2 * math.sqrt(half / math.pi)
    for _ in range(freedom // 2):
        tail += term
        term *= half / order
        order += 1
    return min(tail, 1.0)

"""The Giacomini-White test of equal conditional predictive ability, for several models."""

import math
from typing import NamedTuple

import numpy as np

from tailset.compiled.jit import inlined, kernel
from tailset.compiled.lanes import NARROW, load_narrow, store
from tailset.core.arrays import Floats, Ints
from tailset.selection.products import (
    INSIDE,
    Products,
    Side,
    Weights,
    empty_products,
    move_product,
)
from tailset.selection.wald_system import System, empty_system, form_system, nested_statistics

COVARIANCES = ("sample", "quarter", "half", "bartlett")


class WaldResult(NamedTuple):
    """A value per sample."""

    statistic: Floats
    p_value: Floats


def kernel_lags(covariance: str, rows: Ints, days: int) -> Ints:
    """The longest lag of a covariance estimate, for windows of so many `rows`.

    Bartlett's is Newey and West's rule, and at least the `days` by which outcomes overlap.
    """
    if covariance == "bartlett":
        return np.maximum((4 * (rows / 100) ** (2 / 9)).astype(np.int64), days)
    lags = {"sample": np.zeros_like(rows), "quarter": rows // 4, "half": rows // 2}
    return lags[covariance]


def wald_test(
    losses: Floats, instruments: Floats, lag: int = 0, bartlett: bool = False
) -> WaldResult:
    """n mean(z)' inv(Omega) mean(z) and its p-value, for z = instruments (x) loss differences.

    Both arrays are samples by rows by columns. Omega is centred: the sample covariance, or with a
    `lag` the sum of autocovariances (divisor n) up to it, in full or with Bartlett's weights.
    """
    samples, rows, models = losses.shape
    # The moments are tested as the losses of models that compete with one whose loss is zero. So
    # the columns are that model, the moments, and the ones.
    contestants = 1 + (models - 1) * instruments.shape[2]
    group_of_ones, lane_of_ones = divmod(contestants, NARROW)
    shape = (group_of_ones + 1, rows + 1, NARROW)
    moments = Side(excess=np.zeros(shape), running=np.zeros(shape))
    moments.excess[group_of_ones, :, lane_of_ones] = 1
    result = WaldResult(np.empty(samples), np.empty(samples))
    _test_each(
        np.ascontiguousarray(losses.swapaxes(1, 2), float),
        np.ascontiguousarray(instruments.swapaxes(1, 2), float),
        Weights(lag, bool(bartlett)),
        np.array([[0, rows]]),
        np.arange(contestants),
        moments,
        empty_products(1, contestants),
        empty_system(contestants, 1),
        result,
    )
    return result


@kernel
def _test_each(
    losses: Floats,
    instruments: Floats,
    weights: Weights,
    ranges: Ints,
    contestants: Ints,
    moments: Side,
    products: Products,
    system: System,
    result: WaldResult,
) -> None:
    """`losses` and `instruments` are samples by columns by rows. The one state has all rows."""
    state, all_rows, size = 0, ranges[0], len(contestants) - 1
    for sample in range(len(losses)):
        _fill_moments(losses[sample], instruments[sample], moments)
        move_product(products, state, INSIDE, all_rows, all_rows, weights, True, moments, moments)
        form_system(moments, moments, ranges, products, state, weights.lag, contestants, system)
        nested_statistics(system, size)
        statistic, freedom = system.statistics[size - 1], int(system.freedom[size - 1])
        result.statistic[sample] = statistic
        result.p_value[sample] = chi_square_tail(statistic, freedom)


@inlined
def _fill_moments(losses: Floats, instruments: Floats, moments: Side) -> None:
    """Put each instrument times each difference of neighbouring models in the columns from 1 on."""
    models, rows = losses.shape
    column = 0
    for model in range(models - 1):
        first, second = losses[model], losses[model + 1]
        for which in range(len(instruments)):
            column += 1
            instrument = instruments[which]
            values, lane = moments.excess[column // NARROW], column % NARROW
            for row in range(rows):
                values[row, lane] = (second[row] - first[row]) * instrument[row]
    for group in range(len(moments.excess)):
        values, running = moments.excess[group], moments.running[group]
        summed = load_narrow(running, 0)
        for row in range(rows):
            summed += load_narrow(values, row)
            store(running, row + 1, summed)


@inlined
def chi_square_tail(statistic: float, freedom: int) -> float:
    """P(X > statistic), by the finite series for whole degrees of freedom; 1 if statistic <= 0."""
    if statistic <= 0:
        return 1.0
    if statistic > 1400:
        # The series would underflow. Wilson and Hilferty's cube root is accurate out here.
        variance = 2 / (9 * freedom)
        z = ((statistic / freedom) ** (1 / 3) - 1 + variance) / math.sqrt(variance)
        return 0.5 * math.erfc(z / math.sqrt(2))
    half = statistic / 2
    tail, term, order = 0.0, math.exp(-half), 1.0
    if freedom % 2 == 1:
        tail, order = math.erfc(math.sqrt(half)), 1.5
        term *= 2 * math.sqrt(half / math.pi)
    for _ in range(freedom // 2):
        tail += term
        term *= half / order
        order += 1
    return min(tail, 1.0)

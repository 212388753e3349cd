"""The Giacomini-White test of equal conditional predictive ability, for several models."""

import math
from typing import NamedTuple

import numpy as np

from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import NARROW, aligned_empty, load_narrow, store
from tailset.core.arrays import Floats, Ints
from tailset.selection.products import Side, empty_products, entry, move_product
from tailset.selection.sums import total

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
    samples, rows, models = losses.shape
    size = (models - 1) * instruments.shape[2]
    # The moments are tested as the losses of models that compete with one whose loss is zero.
    side = np.zeros((2, (size + 1) // NARROW + 1, rows + 1, NARROW))
    side[0, (size + 1) // NARROW, :, (size + 1) % NARROW] = 1
    results = np.empty((2, samples))
    _test_each(
        np.ascontiguousarray(losses.swapaxes(1, 2), float),
        np.ascontiguousarray(instruments.swapaxes(1, 2), float),
        (lag, bool(bartlett)),
        (side[0], side[1]),
        empty_products(1, size + 1),
        (np.array([[0, rows]]), np.arange(size + 1), empty_system(size + 1, 1)),
        results,
    )
    return results[0], results[1]


class System(NamedTuple):
    """Room for one test. All rows are whole vectors.

    `omega` gets Omega's upper triangle and then sqrt(n) mean(z) as a column. A variance up to its
    moment's `noise` counts as none. `statistics` and `freedom` are those of each leading block.
    """

    omega: Floats
    noise: Floats
    statistics: Floats
    freedom: Floats
    factors: Floats
    centring: Floats
    differences: Floats


def empty_system(models: int, instruments: int) -> System:
    moments, columns = (NARROW * (n // NARROW + 1) for n in ((models - 1) * instruments, models))
    omega, factors, centring = (_zeros(rows, moments) for rows in (moments, moments, 2))
    differences = _zeros((2 * instruments - 1) * models, columns).reshape(-1, models, columns)
    noise, statistics, freedom = np.zeros((3, moments))
    return System(omega, noise, statistics, freedom, factors, centring, differences)


def _zeros(rows: int, width: int) -> Floats:
    matrix = aligned_empty(rows, width)
    matrix.fill(0)
    return matrix


@kernel
def _test_each(
    losses: Floats,
    instruments: Floats,
    weights: tuple[int, bool],
    side: Side,
    kept: tuple[Floats, Ints, Floats],
    work: tuple[Ints, Ints, System],
    results: Floats,
) -> None:
    (excess, running), (products, covered, scratch) = side, kept
    ranges, columns, system = work
    size, count, rows = len(columns) - 1, instruments.shape[1], ranges[0]
    for sample in range(len(losses)):
        for moment in range(size):
            first, second = losses[sample, moment // count], losses[sample, moment // count + 1]
            z, lane = excess[(moment + 1) // NARROW], (moment + 1) % NARROW
            instrument = instruments[sample, moment % count]
            for row in range(len(first)):
                z[row, lane] = (second[row] - first[row]) * instrument[row]
        for group in range(len(excess)):
            values, sums = excess[group], running[group]
            summed = load_narrow(sums, 0)
            for row in range(rows[1]):
                summed += load_narrow(values, row)
                store(sums, row + 1, summed)
        move_product(products[0, 0], covered[0, 0], rows, rows, weights, True, side, side, scratch)
        form_system((running, running), ranges, products, 0, weights[0], size + 1, columns, system)
        nested_statistics(system, size)
        results[0, sample] = statistic = system.statistics[size - 1]
        results[1, sample] = chi_square_tail(statistic, int(system.freedom[size - 1]))


@helper
def form_system(
    running: tuple[Floats, Floats],
    ranges: Ints,
    products: Floats,
    state: int,
    lag: int,
    ones: int,
    ranked: Ints,
    system: System,
) -> None:
    """Omega and sqrt(n) mean(z), for the differences between the best model and each other.

    A model's moments lie side by side, so the test of the best k models is a leading block. With
    a = sum of w(i - j) z_j and W = sum of w(i - j), centring gives P - m a' - a m' + W m m'.
    `running` has the sums of the window and of the state, and `ones` is their last column.
    """
    omega, noise, centring = system.omega, system.noise, system.centring
    means, offsets = centring[0], centring[1]
    whole, inside, across = products[0, 0], products[state, 0], products[state, 1]
    best, step = ranked[0], 2 if state else 1
    rows, size = ranges[0, 1] - ranges[0, 0], step * (len(ranked) - 1)
    # Omega is kept as a sum, without its divisor; the mean is scaled to match.
    scale = math.sqrt(rows * (rows - (lag == 0)))
    for i in range(size):
        model, in_state = (ranked[1 + i // 2], i % 2) if state else (ranked[1 + i], 0)
        start, end = ranges[state * in_state, 0], ranges[state * in_state, 1]
        sums = running[in_state]
        means[i] = (total(sums, model, start, end) - total(sums, best, start, end)) / rows
        weighted, own = (across, inside) if in_state else (whole, whole)
        offsets[i] = entry(weighted, ones, model) - entry(weighted, ones, best)
        offsets[i] -= 0.5 * entry(whole, ones, ones) * means[i]
        noise[i] = NEGLIGIBLE * (abs(entry(own, model, model)) + abs(entry(own, best, best)))
        omega[i, size] = means[i] * scale
    # Unsigned indices spare the tests for a negative one.
    of, others, one = system.differences, np.uint64(len(ranked) - 1), np.uint64(1)
    _of_differences(whole, best, of[0])
    if state:
        _of_differences(across, best, of[1])
        _of_differences(inside, best, of[2])
    for a in range(others):
        first = np.uint64(ranked[a + one])
        for b in range(a, others):
            second = np.uint64(ranked[b + one])
            if state:
                omega[a + a, b + b] = of[0, first, second]
                omega[a + a, b + b + one] = of[1, first, second]
                omega[a + a + one, b + b] = of[1, second, first]
                omega[a + a + one, b + b + one] = of[2, first, second]
            else:
                omega[a, b] = of[0, first, second]
    means[size] = offsets[size] = 0.0
    for k in range(size // NARROW + 1):
        mean, offset = load_narrow(centring, k), load_narrow(centring[1:], k)
        for i in range(min(size, NARROW * (k + 1))):
            at = i * (omega.shape[1] // NARROW) + k
            store(omega, at, load_narrow(omega, at) - (means[i] * offset + offsets[i] * mean))


@inlined
def _of_differences(product: Floats, base: int, out: Floats) -> None:
    """The products of the models' differences from the `base` model, as a plain matrix."""
    for group in range(len(product)):
        of_base = load_narrow(product[group], base) - entry(product, base, base)
        for row in range(len(out)):
            against = load_narrow(product[group], row) - entry(product, row, base)
            store(out, row * len(product) + group, against - of_base)


@helper
def nested_statistics(system: System, size: int) -> bool:
    """The statistic and degrees of freedom of every leading block, from one LDL' factorisation.

    Omega is used up. A moment that merely repeats earlier ones is passed over. Returns whether
    Omega is indefinite.
    """
    omega, noise, factors = system.omega, system.noise, system.factors
    statistic, count, indefinite = 0.0, 0, False
    stride = omega.shape[1] // NARROW
    # Whole vectors along the rows. What they leave outside the triangle is never read.
    for panel in range(0, size, NARROW):
        first, last = panel // NARROW, size // NARROW + 1
        for k in range(first, last if panel else 0):
            _subtract_earlier_rows(omega, factors, panel, k)
        for pivot in range(panel, min(panel + NARROW, size)):
            place = np.uint64(pivot)
            variance, mean, precision = omega[place, place], omega[place, np.uint64(size)], 0.0
            if abs(variance) > noise[place]:
                statistic += mean * mean / variance
                count += 1
                indefinite |= variance < 0
                precision = 1 / variance
            elif mean * mean > noise[place] / NEGLIGIBLE:
                # A difference in loss that never varies is certain.
                statistic, count = math.inf, count + 1
            system.statistics[place], system.freedom[place] = statistic, count
            for k in range(first, last):
                upper = load_narrow(omega, pivot * stride + k)
                store(factors, pivot * stride + k, upper * precision)
                for row in range(pivot + 1, panel + NARROW):
                    factor, lower = factors[place, np.uint64(row)], row * stride + k
                    store(omega, lower, load_narrow(omega, lower) - upper * factor)
    return indefinite


@inlined
def _subtract_earlier_rows(omega: Floats, factors: Floats, panel: int, k: int) -> None:
    """Eliminate with all rows before `panel` in vector k of the next eight, kept in registers."""
    rows, stride = omega[panel:], omega.shape[1] // NARROW
    a, b = load_narrow(rows, k), load_narrow(rows, k + stride)
    c, d = load_narrow(rows, k + 2 * stride), load_narrow(rows, k + 3 * stride)
    e, f = load_narrow(rows, k + 4 * stride), load_narrow(rows, k + 5 * stride)
    g, h = load_narrow(rows, k + 6 * stride), load_narrow(rows, k + 7 * stride)
    for pivot in range(panel):
        upper, by = load_narrow(omega, pivot * stride + k), factors[pivot, panel:]
        a, b, c, d = a - upper * by[0], b - upper * by[1], c - upper * by[2], d - upper * by[3]
        e, f, g, h = e - upper * by[4], f - upper * by[5], g - upper * by[6], h - upper * by[7]
    for row, left in enumerate((a, b, c, d, e, f, g, h)):
        store(rows, k + row * stride, left)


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

"""The linear algebra of the Wald test: form Omega and the mean moments, and solve for them.

The models are ranked, and a model's moments lie side by side. So the test of the best k models is
a leading block of Omega, and one factorisation gives all the nested tests.
"""

import math
from typing import NamedTuple

import numpy as np

from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import NARROW, aligned_empty, load_narrow, store
from tailset.core.arrays import Floats, Ints
from tailset.selection.products import ACROSS, END, INSIDE, START, Products, Side, entry
from tailset.selection.sums import total

#: A variance this small, against those that it was computed from, is rounding error.
_NEGLIGIBLE = 1e-11
# The matrices in `System.differences`, and the rows of `System.centring`.
_OF_WINDOW, _OF_ACROSS, _OF_INSIDE = range(3)
_MEANS, _OFFSETS = range(2)


class System(NamedTuple):
    """Room for one test. Every row is padded to whole vectors of NARROW."""

    #: Omega's upper triangle, and then sqrt(n) mean(z) as a further column.
    omega: Floats
    #: By moment: the largest variance that counts as none.
    noise: Floats
    #: By moment: the statistic and degrees of freedom of the leading block that ends with it.
    statistics: Floats
    freedom: Floats
    #: L' of the factorisation Omega = L D L'.
    factors: Floats
    #: Two rows by moment: the mean m, and the offset a - W m / 2 that centres Omega.
    centring: Floats
    #: For each product, models by models: that of the models' differences from the best one.
    differences: Floats


def empty_system(models: int, instruments: int) -> System:
    moments = _padded((models - 1) * instruments)
    columns = _padded(models)
    products = 2 * instruments - 1
    return System(
        omega=_zeros(moments, moments),
        noise=np.zeros(moments),
        statistics=np.zeros(moments),
        freedom=np.zeros(moments),
        factors=_zeros(moments, moments),
        centring=_zeros(2, moments),
        differences=_zeros(products * models, columns).reshape(products, models, columns),
    )


def _padded(count: int) -> int:
    """The least multiple of NARROW that has room for `count` columns and one more."""
    return NARROW * (count // NARROW + 1)


def _zeros(rows: int, width: int) -> Floats:
    matrix = aligned_empty(rows, width)
    matrix.fill(0)
    return matrix


@helper
def form_system(
    whole: Side,
    in_state: Side,
    ranges: Ints,
    products: Products,
    state: int,
    lag: int,
    ranked: Ints,
    system: System,
) -> None:
    """Fill `system.omega` for the differences in loss between the best model and each other.

    `ranges` is states by (START, END), and `ranked` has the models from the best on. In state 0,
    the whole window, a model has one moment. In any other it has two: on the window, and on the
    state. `whole` and `in_state` are the losses of each.
    """
    omega, noise = system.omega, system.noise
    means, offsets = system.centring[_MEANS], system.centring[_OFFSETS]
    of_window = products.values[0, INSIDE]
    inside, across = products.values[state, INSIDE], products.values[state, ACROSS]
    # The column of ones follows the last model.
    best, ones = ranked[0], system.differences.shape[1]
    instruments = 1 if state == 0 else 2
    size = instruments * (len(ranked) - 1)
    rows = ranges[0, END] - ranges[0, START]
    # Omega is kept as a sum, without its divisor; the mean is scaled to match.
    divisor = rows - 1 if lag == 0 else rows
    scale = math.sqrt(rows * divisor)
    for i in range(size):
        model = ranked[1 + i] if state == 0 else ranked[1 + i // 2]
        if state == 0 or i % 2 == 0:
            running, start, end = whole.running, ranges[0, START], ranges[0, END]
            with_window, with_itself = of_window, of_window
        else:
            running, start, end = in_state.running, ranges[state, START], ranges[state, END]
            with_window, with_itself = across, inside
        means[i] = (total(running, model, start, end) - total(running, best, start, end)) / rows
        offsets[i] = entry(with_window, ones, model) - entry(with_window, ones, best)
        offsets[i] -= 0.5 * entry(of_window, ones, ones) * means[i]
        squares = abs(entry(with_itself, model, model)) + abs(entry(with_itself, best, best))
        noise[i] = _NEGLIGIBLE * squares
        omega[i, size] = means[i] * scale
    _of_differences(of_window, best, system.differences[_OF_WINDOW])
    if state != 0:
        _of_differences(across, best, system.differences[_OF_ACROSS])
        _of_differences(inside, best, system.differences[_OF_INSIDE])
    _arrange_by_rank(system.differences, ranked, state, omega)
    _centre(omega, system.centring, size)


@inlined
def _of_differences(product: Floats, base: int, out: Floats) -> None:
    """Fill the plain matrix `out` with the products of the models' differences from `base`."""
    for group in range(len(product)):
        of_base = load_narrow(product[group], base) - entry(product, base, base)
        for row in range(len(out)):
            of_row = load_narrow(product[group], row) - entry(product, row, base)
            store(out, row * len(product) + group, of_row - of_base)


@inlined
def _arrange_by_rank(differences: Floats, ranked: Ints, state: int, omega: Floats) -> None:
    """Copy the `differences` to Omega's upper triangle, for all `ranked` models but the best."""
    # Unsigned indices spare the tests for a negative one.
    others, one = np.uint64(len(ranked) - 1), np.uint64(1)
    for a in range(others):
        first = np.uint64(ranked[a + one])
        for b in range(a, others):
            second = np.uint64(ranked[b + one])
            if state == 0:
                omega[a, b] = differences[_OF_WINDOW, first, second]
            else:
                row, column = a + a, b + b
                omega[row, column] = differences[_OF_WINDOW, first, second]
                omega[row, column + one] = differences[_OF_ACROSS, first, second]
                omega[row + one, column] = differences[_OF_ACROSS, second, first]
                omega[row + one, column + one] = differences[_OF_INSIDE, first, second]


@inlined
def _centre(omega: Floats, centring: Floats, size: int) -> None:
    """Turn the products P of `size` moments into P - m a' - a m' + W m m'.

    Here m is the mean of z, a is the sum of w(i - j) z_j, and W is the sum of w(i - j).
    """
    means, offsets = centring[_MEANS], centring[_OFFSETS]
    # The column after the moments is not part of Omega, and must stay as it is.
    means[size] = offsets[size] = 0.0
    vectors_per_row = omega.shape[1] // NARROW
    for k in range(size // NARROW + 1):
        mean, offset = load_narrow(centring[_MEANS:], k), load_narrow(centring[_OFFSETS:], k)
        for i in range(min(size, NARROW * (k + 1))):
            at = i * vectors_per_row + k
            store(omega, at, load_narrow(omega, at) - (means[i] * offset + offsets[i] * mean))


@helper
def nested_statistics(system: System, size: int) -> bool:
    """Fill `system.statistics` and `freedom` for `size` moments. True if Omega is indefinite.

    The factorisation overwrites Omega. A moment that merely repeats earlier ones is passed over.
    """
    omega, noise, factors = system.omega, system.noise, system.factors
    statistic, freedom, is_indefinite = 0.0, 0, False
    vectors_per_row = omega.shape[1] // NARROW
    # A panel is NARROW rows, worked on in whole vectors. What those leave outside the triangle is
    # never read.
    for panel in range(0, size, NARROW):
        first_vector, end_vector = panel // NARROW, size // NARROW + 1
        if panel > 0:
            for k in range(first_vector, end_vector):
                _subtract_earlier_rows(omega, factors, panel, k)
        for pivot in range(panel, min(panel + NARROW, size)):
            moment = np.uint64(pivot)
            variance, mean = omega[moment, moment], omega[moment, np.uint64(size)]
            precision = 0.0
            if abs(variance) > noise[moment]:
                statistic += mean * mean / variance
                freedom += 1
                is_indefinite |= variance < 0
                precision = 1 / variance
            elif mean * mean > noise[moment] / _NEGLIGIBLE:
                # A difference in loss that never varies is certain.
                statistic = math.inf
                freedom += 1
            system.statistics[moment], system.freedom[moment] = statistic, freedom
            for k in range(first_vector, end_vector):
                upper = load_narrow(omega, pivot * vectors_per_row + k)
                store(factors, pivot * vectors_per_row + k, upper * precision)
                for row in range(pivot + 1, panel + NARROW):
                    factor, at = factors[moment, np.uint64(row)], row * vectors_per_row + k
                    store(omega, at, load_narrow(omega, at) - upper * factor)
    return is_indefinite


@inlined
def _subtract_earlier_rows(omega: Floats, factors: Floats, panel: int, k: int) -> None:
    """In vector k of the panel's eight rows, eliminate with all rows before the panel.

    The eight vectors a to h stay in registers meanwhile.
    """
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

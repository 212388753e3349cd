"""Kernel-weighted products of losses over two ranges of rows, kept up to date as the ranges move.

    P(A, B) = sum over i in A, j in B of w(i - j) x_i y_j'

y is x, or x with the rows outside a state set to zero.
The inner sum over j comes from running sums for the truncated kernel, so the cost does not grow
with the lag. Because x ends in a one, P also holds the sums that are needed to centre it.
"""

import math

import numpy as np

from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import NARROW, aligned_empty, fma, load_narrow, store
from tailset.core.arrays import Floats, Ints

#: The rows of scratch space: a range is worked through in pieces that stay in the fastest cache.
PIECE = 64

#: The longest lag, and whether the weights are Bartlett's rather than all 1.
Weights = tuple[int, bool]
#: One side of a product: the `excess` and `running` arrays of its LossSums.
Side = tuple[Floats, Floats]


def empty_products(states: int, models: int) -> tuple[Floats, Ints, Floats]:
    """Two products for each state, the ranges that they cover, and scratch space."""
    groups = models // NARROW + 1
    shape = (states, 2, groups, groups * NARROW, NARROW)
    products = aligned_empty(math.prod(shape[:-1]), NARROW).reshape(shape)
    products.fill(0)
    scratch = aligned_empty(groups * PIECE, NARROW).reshape(groups, PIECE, NARROW)
    return products, np.zeros((states, 2, 2, 2), np.int64), scratch


@inlined
def entry(product: Floats, row: int, column: int) -> float:
    """A product is stored as groups of columns by rows by NARROW."""
    # Unsigned indices spare the tests for a negative one.
    group, lane = np.uint64(column) // np.uint64(NARROW), np.uint64(column) % np.uint64(NARROW)
    return float(product[group, np.uint64(row), lane])


@helper
def move_product(
    product: Floats,
    ranges: Ints,
    left: Ints,
    right: Ints,
    weights: Weights,
    afresh: bool,
    x: Side,
    y: Side,
    scratch: Floats,
) -> None:
    """Turn P(ranges[0], ranges[1]) into P(left, right), and note the new ranges."""
    if afresh or right[0] >= ranges[1, 1] or right[1] <= ranges[1, 0]:
        for group in range(len(product)):
            for row in range(product.shape[1]):
                for lane in range(NARROW):
                    product[group, row, lane] = 0.0
        ranges[0, 0], ranges[0, 1] = left[0], left[1]
        ranges[1, 0] = ranges[1, 1] = right[0]
    for side in range(2):
        fixed = x if side else y
        for end in range(2):
            old, new = ranges[side, end], (right if side else left)[end]
            sign = 1.0 if (new > old) == (end == 1) else -1.0
            for first in range(min(old, new), max(old, new), PIECE):
                count = min(PIECE, max(old, new) - first)
                _weighted_sums(fixed, first, count, ranges[1 - side], weights, sign, scratch)
                if side:
                    _add_products(product, scratch, 0, y[0], first, count)
                else:
                    _add_products(product, x[0], first, scratch, 0, count)
            ranges[side, end] = new


@inlined
def _weighted_sums(
    side: Side, first: int, count: int, other: Ints, weights: Weights, sign: float, out: Floats
) -> None:
    """For each of `count` rows i, the sum of w(i - j) x_j over the `other` range."""
    lag, bartlett = weights
    (excess, running), start, end = side, other[0], other[1]
    for i in range(first, first + count):
        low = min(max(i - lag, start), end)
        high = max(min(i + lag + 1, end), low)
        for group in range(len(out)):
            if not bartlett:
                summed = load_narrow(running[group], high) - load_narrow(running[group], low)
            elif lag == 0:
                summed = load_narrow(excess[group], i) * (high - low)
            else:
                summed = load_narrow(excess[group], i) * 0.0
                for j in range(low, high):
                    weight = 1 - abs(i - j) * (1 / (lag + 1))
                    summed = fma(load_narrow(excess[group], j), weight, summed)
            store(out[group], i - first, summed * sign)


@helper
def _add_products(
    product: Floats, left: Floats, left_row: int, right: Floats, right_row: int, count: int
) -> None:
    """Add left' right over `count` rows. Eight sums at a time keep the multiplier busy."""
    for group in range(len(product)):
        for left_group in range(len(left)):
            result, columns = product[group, left_group * NARROW :], right[group]
            a, b = load_narrow(result, 0), load_narrow(result, 1)
            c, d = load_narrow(result, 2), load_narrow(result, 3)
            e, f = load_narrow(result, 4), load_narrow(result, 5)
            g, h = load_narrow(result, 6), load_narrow(result, 7)
            factors = left[left_group, left_row:]
            for i in range(count):
                values = load_narrow(columns, right_row + i)
                a, b = fma(values, factors[i, 0], a), fma(values, factors[i, 1], b)
                c, d = fma(values, factors[i, 2], c), fma(values, factors[i, 3], d)
                e, f = fma(values, factors[i, 4], e), fma(values, factors[i, 5], f)
                g, h = fma(values, factors[i, 6], g), fma(values, factors[i, 7], h)
            for row, summed in enumerate((a, b, c, d, e, f, g, h)):
                store(result, row, summed)

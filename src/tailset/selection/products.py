"""Kernel-weighted products of losses over two ranges of rows, kept up to date as the ranges move.

    P(A, B) = sum over i in A, j in B of w(i - j) x_i y_j'

x is a row of `LossSums.excess`. y is x, or x with the rows outside a state set to zero. For the
truncated kernel the inner sum over j comes from running sums, so the cost does not grow with the
lag. Because x ends in a one, P also holds the sums that are needed to centre it.
"""

import math
from typing import NamedTuple

import numpy as np

from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import NARROW, aligned_empty, fma, load_narrow, store
from tailset.core.arrays import Floats, Ints

#: A range of rows is an array of its first row and one past its last.
START, END = 0, 1
#: A state's two products: P(state, state) and P(window, state).
INSIDE, ACROSS = 0, 1
# A product's two ranges: A and B.
_LEFT, _RIGHT = 0, 1
# A range is worked through in pieces of so many rows, which stay in the fastest cache.
_PIECE = 64


class Weights(NamedTuple):
    """w is zero beyond `lag`. Up to there it is Bartlett's weight, or else 1."""

    lag: int
    is_bartlett: bool


class Side(NamedTuple):
    """x or y, as the fields of `LossSums` with the same names."""

    excess: Floats
    running: Floats


class Products(NamedTuple):
    """The two products of each state. State 0 is the whole window, and has only INSIDE."""

    #: States by (INSIDE, ACROSS) by a product, which `entry` reads.
    values: Floats
    #: States by (INSIDE, ACROSS) by (A, B) by (START, END): the rows that `values` cover now.
    ranges: Ints
    #: Groups by _PIECE by NARROW.
    scratch: Floats


def empty_products(states: int, models: int) -> Products:
    groups = models // NARROW + 1
    shape = (states, 2, groups, groups * NARROW, NARROW)
    values = aligned_empty(math.prod(shape[:-1]), NARROW).reshape(shape)
    values.fill(0)
    scratch = aligned_empty(groups * _PIECE, NARROW).reshape(groups, _PIECE, NARROW)
    return Products(values, np.zeros((states, 2, 2, 2), np.int64), scratch)


@inlined
def entry(product: Floats, row: int, column: int) -> float:
    """One number of a product, which is stored as groups of columns by rows by NARROW."""
    # Unsigned indices spare the tests for a negative one.
    group, lane = np.uint64(column) // np.uint64(NARROW), np.uint64(column) % np.uint64(NARROW)
    return float(product[group, np.uint64(row), lane])


@helper
def move_product(
    products: Products,
    state: int,
    which: int,
    left: Ints,
    right: Ints,
    weights: Weights,
    afresh: bool,
    x: Side,
    y: Side,
) -> None:
    """Make one of the `products` P(left, right), by adding and taking off the rows that differ.

    `which` is INSIDE or ACROSS. With `afresh`, it is summed from nothing.
    """
    product, ranges = products.values[state, which], products.ranges[state, which]
    scratch = products.scratch
    if afresh or right[START] >= ranges[_RIGHT, END] or right[END] <= ranges[_RIGHT, START]:
        _clear(product)
        ranges[_LEFT, START], ranges[_LEFT, END] = left[START], left[END]
        ranges[_RIGHT, START] = ranges[_RIGHT, END] = right[START]
    for side in range(2):
        if side == _LEFT:
            wanted, other_side, other_range = left, y, ranges[_RIGHT]
        else:
            wanted, other_side, other_range = right, x, ranges[_LEFT]
        for edge in range(2):
            old, new = ranges[side, edge], wanted[edge]
            grows = new > old if edge == END else new < old
            sign = 1.0 if grows else -1.0
            for first in range(min(old, new), max(old, new), _PIECE):
                count = min(_PIECE, max(old, new) - first)
                _weighted_sums(other_side, first, count, other_range, weights, sign, scratch)
                if side == _LEFT:
                    _add_products(product, x.excess, first, scratch, 0, count)
                else:
                    _add_products(product, scratch, 0, y.excess, first, count)
            ranges[side, edge] = new


@inlined
def _clear(product: Floats) -> None:
    for group in range(len(product)):
        for row in range(product.shape[1]):
            for lane in range(NARROW):
                product[group, row, lane] = 0.0


@inlined
def _weighted_sums(
    side: Side, first: int, count: int, other: Ints, weights: Weights, sign: float, out: Floats
) -> None:
    """Fill `out` with `sign` times the sum of w(i - j) x_j over the rows j of the range `other`.

    It gets a row for each of `count` rows i, from `first` on.
    """
    lag, is_bartlett = weights
    excess, running = side
    start, end = other[START], other[END]
    for i in range(first, first + count):
        low = min(max(i - lag, start), end)
        high = max(min(i + lag + 1, end), low)
        for group in range(len(out)):
            if not is_bartlett:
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
    """Add left' right to `product`, over `count` rows from `left_row` and `right_row` on.

    Eight sums at a time keep the multiplier busy.
    """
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

"""Kernel-weighted products of losses over two ranges of rows, kept up to date as the ranges move.

    P(A, B) = sum over i in A, j in B of w(i - j) x_i x_j'

The inner sum over j comes from running sums for the truncated kernel, so the cost does not grow
with the lag. Because x ends in a one, P also holds the sums that are needed to centre it.
"""

from tailset.arrays import Floats, Ints
from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import NARROW, fma, load_narrow, store
from tailset.selection.sums import LossSums

#: The rows of scratch space: a range is worked through in pieces that stay in the fastest cache.
PIECE = 64

#: The longest lag, and whether the weights are Bartlett's rather than all 1.
Weights = tuple[int, bool]


@inlined
def entry(product: Floats, row: int, column: int) -> float:
    """A product is stored as groups of columns by rows by NARROW."""
    return float(product[column // NARROW, row, column % NARROW])


@helper
def move_product(
    product: Floats,
    ranges: Ints,
    left: Ints,
    right: Ints,
    weights: Weights,
    afresh: bool,
    sums: LossSums,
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
        for end in range(2):
            old, new = ranges[side, end], (right if side else left)[end]
            sign = 1.0 if (new > old) == (end == 1) else -1.0
            for first in range(min(old, new), max(old, new), PIECE):
                count = min(PIECE, max(old, new) - first)
                _weighted_sums(sums, first, count, ranges[1 - side], weights, sign, scratch)
                if side:
                    _add_products(product, scratch, 0, sums.excess, first, count)
                else:
                    _add_products(product, sums.excess, first, scratch, 0, count)
            ranges[side, end] = new


@inlined
def _weighted_sums(
    sums: LossSums, first: int, count: int, other: Ints, weights: Weights, sign: float, out: Floats
) -> None:
    """For each of `count` rows i, the sum of w(i - j) x_j over the `other` range."""
    lag, bartlett = weights
    for group in range(len(out)):
        running, excess, result = sums.running[group], sums.excess[group], out[group]
        for i in range(first, first + count):
            low = min(max(i - lag, other[0]), other[1])
            high = max(min(i + lag + 1, other[1]), low)
            summed = load_narrow(running, high) - load_narrow(running, low)
            if bartlett:
                summed *= 0.0
                for j in range(low, high):
                    summed = fma(load_narrow(excess, j), 1 - abs(i - j) * (1 / (lag + 1)), summed)
            store(result, i - first, summed * sign)


@helper
def _add_products(
    product: Floats, left: Floats, left_row: int, right: Floats, right_row: int, count: int
) -> None:
    """Add left' right over `count` rows, four rows of the product at a time."""
    for group in range(len(product)):
        result, columns = product[group], right[group]
        for row in range(0, len(result), 4):
            a, b = load_narrow(result, row), load_narrow(result, row + 1)
            c, d = load_narrow(result, row + 2), load_narrow(result, row + 3)
            factors, lane = left[row // NARROW, left_row:], row % NARROW
            for i in range(count):
                values = load_narrow(columns, right_row + i)
                a = fma(values, factors[i, lane], a)
                b = fma(values, factors[i, lane + 1], b)
                c = fma(values, factors[i, lane + 2], c)
                d = fma(values, factors[i, lane + 3], d)
            store(result, row, a)
            store(result, row + 1, b)
            store(result, row + 2, c)
            store(result, row + 3, d)

"""The mean losses of a window's resamples: exact, or quicker and to within a known noise.

With every block summed beforehand, a draw costs one read per group of models. The reads are
scattered, so their speed is that of the cache that holds the blocks. Block sums rounded to 32-bit
integers take half the room, add up without further error, and serve all windows of a history.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import (
    NARROW,
    Lanes,
    add_unsigned,
    aligned_empty,
    at_least,
    from_unsigned,
    load_narrow,
    prefetch,
    store,
    to_unsigned,
)
from tailset.core.arrays import Floats, Ints
from tailset.selection.bootstrap import Resamples
from tailset.selection.random_rows import Rows
from tailset.selection.sums import LossSums

#: The first row, and one past the last.
Window = tuple[int, int]

#: The groups of models whose rounded blocks are added in one pass over the draws.
_TOGETHER = 3
#: The steps in the largest possible block sum, such that four blocks add up within 32 bits.
_STEPS = 2.0**30 - 1
#: No step is finer than this share of the coarsest, so that the rounding of doubles stays far less.
_FINEST = 1e-3


class RoundedBlocks(NamedTuple):
    """The sum of the block that starts at each row, in whole `steps` of its model.

    `table` is rows by groups by NARROW, and `steps` groups by NARROW.
    """

    table: NDArray[np.uint32]
    steps: Floats


NOT_ROUNDED = RoundedBlocks(np.empty((0, 0, NARROW), np.uint32), np.empty((0, NARROW)))


def rounded_blocks(sums: LossSums, start: int, end: int, length: int) -> RoundedBlocks:
    """The blocks of `length` rows, for windows within the rows `start` to `end`."""
    groups = _TOGETHER * math.ceil(sums.losses.shape[1] / (_TOGETHER * NARROW))
    table = aligned_empty(end * groups, NARROW, np.uint32).view(np.uint32)
    rounded = RoundedBlocks(table.reshape(end, groups, NARROW), np.zeros((groups, NARROW)))
    _round_all(sums.running, sums.losses.shape[1], start, end, length, rounded)
    return rounded


@kernel
def _round_all(
    running: Floats, models: int, start: int, end: int, length: int, rounded: RoundedBlocks
) -> None:
    steps = rounded.steps
    for group in range(min(len(running), len(steps))):
        peak, own = load_narrow(steps, group), running[group]
        for row in range(start, end - length + 1):
            peak = at_least(_wrapped_sum(own, row, row + length), peak)
        # A block that wraps round a window has a part of two others.
        store(steps, group, 2 * peak / _STEPS)
    by_model = steps.reshape(-1)
    finest = max(_FINEST * by_model[:models].max(), 1e-300)
    for model in range(len(by_model)):
        by_model[model] = max(by_model[model], finest)
    _round(running, (start, end), start, end - length + 1, length, rounded)


@helper
def _round(
    running: Floats, window: Window, first: int, last: int, length: int, rounded: RoundedBlocks
) -> None:
    """Enter the blocks that start at the rows `first` to `last`, as they are in the window."""
    start, end = window
    for group in range(min(len(running), len(rounded.steps))):
        scale, own = 1 / load_narrow(rounded.steps, group), running[group, start : end + 1]
        for row in range(first, last):
            block = _wrapped_sum(own, row - start, row - start + length)
            store(rounded.table[row], group, to_unsigned(block * scale + 0.5))


@helper
def resample(
    running: Floats,
    window: Window,
    resamples: Resamples,
    models: Ints,
    scratch: Floats,
    errors: Floats,
) -> None:
    """By how much each resample's mean loss differs from the window's, for the ascending `models`.

    `scratch` has a vector for each row of the window, and one more.
    """
    (start, end), (length, starts, offsets, ranges) = window, resamples
    rows, first = end - start, 0
    for group in range(models[-1] // NARROW + 1):
        own, last = running[group, start : end + 1], _end_of(models, first, group + 1)
        for row in range(rows if starts.shape[1] else 0):
            store(scratch, row, _wrapped_sum(own, row, row + length))
        for b in range(len(starts)):
            summed = _sum_of_rows(scratch, starts[b], _wrapped_sum(own, rows, 0))
            for i in range(offsets[b], offsets[b + 1]):
                summed += _wrapped_sum(own, int(ranges[i, 0]), int(ranges[i, 1]))
            store(scratch, rows, summed * (1 / rows))
            _hand_out(scratch[rows:], group, models[first:last], errors[first:], b)
        first = last


@helper
def resample_roughly(
    running: Floats,
    window: Window,
    resamples: Resamples,
    rounded: RoundedBlocks,
    models: Ints,
    scratch: Floats,
    errors: Floats,
    noise: Floats,
) -> None:
    """`resample` for circular blocks, each model's errors right to within its `noise`."""
    (start, end), (length, starts, _, ranges) = window, resamples
    table, steps, rows, first = rounded.table[start:], rounded.steps, end - start, 0
    # The window's last blocks wrap round, unlike those of a longer one. They are put back below.
    _round(running, window, end - length + 1, end, length, rounded)
    for group in range(0, models[-1] // NARROW + 1, _TOGETHER):
        last, groups = _end_of(models, first, group + _TOGETHER), len(running) - group
        for b in range(len(starts)):
            begin, finish = int(ranges[b, 0]), int(ranges[b, 1])
            for k in range(min(_TOGETHER, groups)):
                prefetch(running[group + k], start + begin)
                prefetch(running[group + k], start + finish)
            for k, whole in enumerate(_sums_of_rounded(table, starts[b], group)):
                if k < groups:
                    own = running[group + k, start : end + 1]
                    rest = _wrapped_sum(own, begin, finish) + _wrapped_sum(own, rows, 0)
                    store(scratch, k, (whole * load_narrow(steps, group + k) + rest) * (1 / rows))
            _hand_out(scratch, group, models[first:last], errors[first:], b)
        first = last
    _round(running, (0, running.shape[1] - 1), end - length + 1, end, length, rounded)
    for place, model in enumerate(models):
        noise[place] = steps[model // NARROW, model % NARROW] / 2 * starts.shape[1] / rows


@inlined
def _end_of(models: Ints, place: int, group: int) -> int:
    """The first place, from `place` on, whose model is in this `group` or a later one."""
    while place < len(models) and models[place] < group * NARROW:
        place += 1
    return place


@inlined
def _hand_out(vectors: Floats, group: int, models: Ints, errors: Floats, resample: int) -> None:
    """Give each model its lane of the `vectors`, which begin with this `group`.

    They are read as one long row.
    """
    for place in range(len(models)):
        errors[place, np.uint64(resample)] = vectors[0, np.uint64(models[place] - group * NARROW)]


@inlined
def _wrapped_sum(running: Floats, begin: int, finish: int) -> Lanes:
    rows = len(running) - 1
    if finish <= rows:
        return load_narrow(running, finish) - load_narrow(running, begin)
    wrapped = load_narrow(running, finish - rows) - load_narrow(running, 0)
    return wrapped + (load_narrow(running, rows) - load_narrow(running, begin))


@inlined
def _sum_of_rows(table: Floats, rows: Rows, a: Lanes) -> Lanes:
    """Add these rows of the table to `a`. Four partial sums keep the adder busy."""
    b = c = d = a * 0.0
    for quartet in range(len(rows) // 4):
        i = 4 * quartet
        a += load_narrow(table, rows[np.uint64(i)])
        b += load_narrow(table, rows[np.uint64(i + 1)])
        c += load_narrow(table, rows[np.uint64(i + 2)])
        d += load_narrow(table, rows[np.uint64(i + 3)])
    for i in range(len(rows) - len(rows) % 4, len(rows)):
        a += load_narrow(table, rows[i])
    return (a + b) + (c + d)


@inlined
def _sums_of_rounded(table: NDArray[np.uint32], rows: Rows, group: int) -> tuple[Lanes, ...]:
    """The sums of these rows of the table, for three groups from `group` on."""
    a = b = c = from_unsigned(load_narrow(table[0], 0)) * 0.0
    for quartet in range(len(rows) // 4):
        a += _sum_of_four(table, rows, 4 * quartet, group)
        b += _sum_of_four(table, rows, 4 * quartet, group + 1)
        c += _sum_of_four(table, rows, 4 * quartet, group + 2)
    for row in rows[len(rows) - len(rows) % 4 :]:
        a += from_unsigned(load_narrow(table[row], group))
        b += from_unsigned(load_narrow(table[row], group + 1))
        c += from_unsigned(load_narrow(table[row], group + 2))
    return a, b, c


@inlined
def _sum_of_four(table: NDArray[np.uint32], rows: Rows, first: int, group: int) -> Lanes:
    summed = load_narrow(table[rows[np.uint64(first)]], group)
    for i in range(1, 4):
        summed = add_unsigned(summed, load_narrow(table[rows[np.uint64(first + i)]], group))
    return from_unsigned(summed)

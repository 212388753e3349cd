"""Resampling from rounded block sums: quicker, and right to within a known noise.

A resample's reads are scattered, so their speed is that of the cache that holds the blocks. Block
sums rounded to 32-bit integers take half the room, add up without further error, and serve all
windows of a history. Only `screening` uses them.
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
from tailset.selection.resampling import (
    Window,
    copy_to_errors,
    first_place_in,
    minus_total,
    wrapped_sum,
)
from tailset.selection.sums import LossSums

#: The groups of models whose rounded blocks are added in one pass over the draws.
GROUPS_PER_PASS = 3
#: The steps in the largest possible block sum, such that four blocks add up within 32 bits.
_MOST_STEPS = 2.0**30 - 1
#: No step is finer than this share of the coarsest, so that the rounding of doubles stays far less.
_FINEST_STEP = 1e-3


class RoundedBlocks(NamedTuple):
    """The sum of the block that starts at each row, in whole `steps` of its model.

    `table` is rows by groups by NARROW, and `steps` groups by NARROW.
    """

    table: NDArray[np.uint32]
    steps: Floats


def rounded_blocks(sums: LossSums, start: int, end: int, length: int) -> RoundedBlocks:
    """The blocks of `length` rows, for windows within the rows `start` to `end`."""
    models = sums.losses.shape[1]
    groups = GROUPS_PER_PASS * math.ceil(models / (GROUPS_PER_PASS * NARROW))
    table = aligned_empty(end * groups, NARROW, np.uint32).view(np.uint32)
    rounded = RoundedBlocks(table.reshape(end, groups, NARROW), np.zeros((groups, NARROW)))
    _choose_steps_and_round(sums.running, models, start, end, length, rounded)
    return rounded


@kernel
def _choose_steps_and_round(
    running: Floats, models: int, start: int, end: int, length: int, rounded: RoundedBlocks
) -> None:
    steps = rounded.steps
    for group in range(min(len(running), len(steps))):
        largest_block = load_narrow(steps, group)
        of_group = running[group]
        for row in range(start, end - length + 1):
            largest_block = at_least(wrapped_sum(of_group, row, row + length), largest_block)
        # A block that wraps round a window has a part of two others.
        store(steps, group, 2 * largest_block / _MOST_STEPS)
    step_by_model = steps.reshape(-1)
    finest = max(_FINEST_STEP * step_by_model[:models].max(), 1e-300)
    for model in range(len(step_by_model)):
        step_by_model[model] = max(step_by_model[model], finest)
    _round(running, (start, end), start, end - length + 1, length, rounded)


@helper
def _round(
    running: Floats, window: Window, first: int, last: int, length: int, rounded: RoundedBlocks
) -> None:
    """Enter the blocks that start at the rows `first` to `last`, wrapping round the window."""
    start, end = window
    for group in range(min(len(running), len(rounded.steps))):
        steps_per_unit = 1 / load_narrow(rounded.steps, group)
        in_window = running[group, start : end + 1]
        for row in range(first, last):
            block = wrapped_sum(in_window, row - start, row - start + length)
            store(rounded.table[row], group, to_unsigned(block * steps_per_unit + 0.5))


@helper
def resample_roughly(
    running: Floats,
    window: Window,
    resamples: Resamples,
    rounded: RoundedBlocks,
    models: Ints,
    scratch: Floats,
    errors: Floats,
) -> None:
    """`resample` for circular blocks, with `errors` that are right to within `rounding_noise`.

    `scratch` has room for GROUPS_PER_PASS vectors.
    """
    start, end = window
    length, starts, _, ranges = resamples
    rows = end - start
    table, steps = rounded.table[start:], rounded.steps
    # The window's last blocks wrap round, unlike those of a longer one. They are put back below.
    _round(running, window, end - length + 1, end, length, rounded)
    first = 0
    for group in range(0, models[-1] // NARROW + 1, GROUPS_PER_PASS):
        last = first_place_in(group + GROUPS_PER_PASS, models, first)
        groups_left = len(running) - group
        for b in range(len(starts)):
            # The short range that fills the resample up is summed exactly.
            begin, finish = int(ranges[b, 0]), int(ranges[b, 1])
            for k in range(min(GROUPS_PER_PASS, groups_left)):
                prefetch(running[group + k], start + begin)
                prefetch(running[group + k], start + finish)
            for k, whole_steps in enumerate(_sums_of_rounded(table, starts[b], group)):
                if k < groups_left:
                    in_window = running[group + k, start : end + 1]
                    rest = wrapped_sum(in_window, begin, finish) + minus_total(in_window)
                    summed = whole_steps * load_narrow(steps, group + k) + rest
                    store(scratch, k, summed * (1 / rows))
            copy_to_errors(scratch, group, models[first:last], errors[first:], b)
        first = last
    all_rows = (0, running.shape[1] - 1)
    _round(running, all_rows, end - length + 1, end, length, rounded)


@inlined
def rounding_noise(
    rounded: RoundedBlocks, resamples: Resamples, rows: int, models: Ints, noise: Floats
) -> None:
    """Fill `noise` with the most that rounding can move a resampled mean of each of `models`."""
    blocks = resamples.starts.shape[1]
    for place, model in enumerate(models):
        half_step = rounded.steps[model // NARROW, model % NARROW] / 2
        noise[place] = half_step * blocks / rows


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
    """The sum of four of the `rows` of the table, from place `first` on, for one group."""
    summed = load_narrow(table[rows[np.uint64(first)]], group)
    for i in range(1, 4):
        summed = add_unsigned(summed, load_narrow(table[rows[np.uint64(first + i)]], group))
    return from_unsigned(summed)

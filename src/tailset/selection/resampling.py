"""The mean losses of a window's resamples.

With every block summed beforehand, a draw costs one read per group of NARROW models. `running` is
always that of `LossSums`: groups by rows by NARROW, or one group's part of it.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import NARROW, Lanes, aligned_empty, load_narrow, store
from tailset.core.arrays import Floats, Ints
from tailset.selection.bootstrap import Resamples
from tailset.selection.random_rows import Rows

#: The first row, and one past the last.
Window = tuple[int, int]


def places_by_length(windows: Mapping[int, Window]) -> dict[int, list[int]]:
    """The keys of the `windows`, grouped by their number of rows."""
    places = defaultdict(list)
    for place, (start, end) in windows.items():
        places[end - start].append(place)
    return places


def block_scratch(rows: int) -> Floats:
    """Room for a vector for each of so many rows, and for one more."""
    return aligned_empty(rows + 1, NARROW)


@helper
def resample(
    running: Floats,
    window: Window,
    resamples: Resamples,
    models: Ints,
    scratch: Floats,
    errors: Floats,
) -> None:
    """Fill `errors` with how much each resample's mean loss differs from the window's.

    `errors` gets a row for each of the ascending `models`, and a column per resample. `scratch` is
    a `block_scratch` for the window's rows.
    """
    start, end = window
    length, starts, offsets, ranges = resamples
    rows = end - start
    has_whole_blocks = starts.shape[1] > 0
    first = 0
    for group in range(models[-1] // NARROW + 1):
        in_window = running[group, start : end + 1]
        last = first_place_in(group + 1, models, first)
        if has_whole_blocks:
            for row in range(rows):
                store(scratch, row, wrapped_sum(in_window, row, row + length))
        for b in range(len(starts)):
            summed = _add_rows(scratch, starts[b], minus_total(in_window))
            for i in range(offsets[b], offsets[b + 1]):
                summed += wrapped_sum(in_window, int(ranges[i, 0]), int(ranges[i, 1]))
            store(scratch, rows, summed * (1 / rows))
            copy_to_errors(scratch[rows:], group, models[first:last], errors[first:], b)
        first = last


@inlined
def first_place_in(group: int, models: Ints, place: int) -> int:
    """The first place in `models`, from `place` on, whose model is in `group` or a later one."""
    while place < len(models) and models[place] < group * NARROW:
        place += 1
    return place


@inlined
def copy_to_errors(vectors: Floats, group: int, models: Ints, errors: Floats, column: int) -> None:
    """Copy each model's lane of the `vectors` to its row of one `column` of `errors`.

    The vectors begin with this `group` of models, and are read as one long row.
    """
    # Unsigned indices spare the tests for a negative one.
    for place in range(len(models)):
        errors[place, np.uint64(column)] = vectors[0, np.uint64(models[place] - group * NARROW)]


@inlined
def wrapped_sum(running: Floats, begin: int, finish: int) -> Lanes:
    """The sum of the rows `begin` to `finish`, going on from the first row after the last."""
    rows = len(running) - 1
    if finish <= rows:
        return load_narrow(running, finish) - load_narrow(running, begin)
    wrapped = load_narrow(running, finish - rows) - load_narrow(running, 0)
    return wrapped + (load_narrow(running, rows) - load_narrow(running, begin))


@inlined
def minus_total(running: Floats) -> Lanes:
    """Minus the sum of all rows."""
    return load_narrow(running, 0) - load_narrow(running, len(running) - 1)


@inlined
def _add_rows(table: Floats, rows: Rows, initial: Lanes) -> Lanes:
    """`initial` plus these rows of the table. Four partial sums keep the adder busy."""
    a = initial
    b = c = d = initial * 0.0
    for quartet in range(len(rows) // 4):
        i = 4 * quartet
        a += load_narrow(table, rows[np.uint64(i)])
        b += load_narrow(table, rows[np.uint64(i + 1)])
        c += load_narrow(table, rows[np.uint64(i + 2)])
        d += load_narrow(table, rows[np.uint64(i + 3)])
    for i in range(len(rows) - len(rows) % 4, len(rows)):
        a += load_narrow(table, rows[i])
    return (a + b) + (c + d)

"""Choosing, in single precision, the few simulated paths that must be run again in double.

A lane needs a path exactly if its rough sum is near the lane's outcome, or is not clearly above the
lane's CUT, below which its worst sums lie.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import (
    LANES,
    Lanes,
    absolute,
    aligned_empty,
    any_negative,
    at_least,
    at_most,
    fma,
    if_negative,
    load,
    store,
)
from tailset.core.arrays import Floats, Ints
from tailset.models.paths import BELOW, CUT, OUTCOME, TODAY, Paths, sum_paths

#: Paths screened together. The first batch shows roughly where the worst sums begin.
BATCH = 1024
# The first cut leaves so many standard deviations more than the expected count below it.
_SPARE_DEVIATIONS = 3.5
_BISECTIONS = 5
# In first-day volatilities: about a hundred times the error of a sum in single precision.
_MARGIN = 2e-3


class Screen(NamedTuple):
    """The paths that any lane needs exactly."""

    #: Ranks by lanes: the lowest sums of the first batch, ascending.
    lowest: Floats
    #: For each chosen path: its number, and a row of its rough sums.
    chosen: Ints
    sums: Floats
    #: Days by chosen paths.
    picks: NDArray[np.int32]


def empty_screen(picks: NDArray[np.int32], share: float) -> Screen:
    """Room to find the worst `share` of the paths in `picks`, which is days by paths."""
    paths = picks.shape[1]
    expected = share * BATCH
    ranks = int(expected + _SPARE_DEVIATIONS * math.sqrt(expected))
    return Screen(
        lowest=aligned_empty(ranks, dtype=np.float32),
        chosen=np.empty(paths, np.int64),
        sums=aligned_empty(paths, dtype=np.float32),
        picks=np.zeros_like(picks),
    )


@helper
def choose_paths(
    recursion: int,
    level: float,
    picks: NDArray[np.int32],
    needed: int,
    rough: Paths,
    screen: Screen,
) -> int:
    """Fill `screen` with paths that include each lane's `needed` worst. Returns their number.

    Also sets the marks CUT and BELOW of `rough`.
    """
    count = _run_all_paths(recursion, level, picks, needed, rough, screen)
    count = _lower_cut(count, needed, rough.marks, screen)
    for day in range(len(picks)):
        for i in range(count):
            screen.picks[day, i] = picks[day, screen.chosen[i]]
    return count


@inlined
def clearance(total: Lanes, marks: Floats) -> Lanes:
    """Negative in the lanes that need the exact sum of a path whose rough sum is `total`.

    A failed fit's margin is NaN, so it needs none.
    """
    from_outcome = absolute(total - load(marks, OUTCOME))
    above_cut = total - load(marks, CUT)
    return at_most(from_outcome, above_cut) - load(marks, TODAY) * _MARGIN


@helper
def _run_all_paths(
    recursion: int,
    level: float,
    picks: NDArray[np.int32],
    needed: int,
    rough: Paths,
    screen: Screen,
) -> int:
    """Choose paths by a cut from the first batch, and count all those below each outcome."""
    marks, outcome = rough.marks, load(rough.marks, OUTCOME)
    # Made from a row of `rough`, so that it has single precision.
    zero = load(rough.weights, 0) * 0.0
    count = 0
    for attempt in range(2):
        count, below = 0, zero
        for first in range(0, picks.shape[1], BATCH):
            sum_paths(recursion, (level, rough, picks, first, BATCH))
            if attempt == 0 and first == 0:
                store(marks, CUT, _highest_of_lowest(rough.sums, screen.lowest))
            for path in range(BATCH):
                total = load(rough.sums, path)
                below += if_negative(total - outcome, 1.0, zero)
                # Always written, but counted only if needed: a branch is often mispredicted.
                screen.chosen[np.uint64(count)] = first + path
                store(screen.sums, count, total)
                count += any_negative(clearance(total, marks))
        store(marks, BELOW, below)
        spare = _count_below(screen.sums, count, load(marks, CUT)) - needed
        nan_if_failed = load(marks, TODAY) * 0.0
        if not any_negative(spare + nan_if_failed):
            break
        # Where the first batch misled, as ties make it do, a lane takes every path.
        store(marks, CUT, if_negative(spare, np.inf, load(marks, CUT)))
    return count


@helper
def _lower_cut(count: int, needed: int, marks: Floats, screen: Screen) -> int:
    """Lower the cut by bisection as far as leaves `needed` sums, and choose again by it."""
    low, cut = load(screen.lowest, len(screen.lowest) // 4), load(marks, CUT)
    for _ in range(_BISECTIONS):
        middle = (low + cut) * 0.5
        spare = _count_below(screen.sums, count, middle) - needed
        low = if_negative(spare, middle, low)
        cut = if_negative(spare, cut, middle)
    # Far out, the rounding of a sum is in proportion to its size and can pass the margin.
    cut_with_margin = fma(absolute(cut), _MARGIN, cut)
    store(marks, CUT, at_most(cut_with_margin, load(marks, CUT)))
    kept = 0
    for i in range(count):
        total = load(screen.sums, i)
        screen.chosen[kept] = screen.chosen[i]
        store(screen.sums, kept, total)
        kept += any_negative(clearance(total, marks))
    return kept


@inlined
def _count_below(sums: Floats, count: int, limit: Lanes) -> Lanes:
    """In each lane, how many of the first `count` sums are below its limit."""
    # Zero, in the precision of `limit`.
    found = if_negative(limit, 0.0, 0.0)
    for i in range(count):
        found += if_negative(load(sums, i) - limit, 1.0, 0.0)
    return found


@inlined
def _highest_of_lowest(sums: Floats, lowest: Floats) -> Lanes:
    """Fill `lowest` with each lane's lowest sums in order, and return the last of them."""
    last = len(lowest) - 1
    for rank in range(len(lowest)):
        for lane in range(LANES):
            lowest[rank, lane] = np.inf
    for path in range(len(sums)):
        # This turns NaN into infinity.
        total = at_most(load(sums, path), np.inf)
        if any_negative(total - load(lowest, last)):
            for rank in range(len(lowest)):
                at_rank = load(lowest, rank)
                store(lowest, rank, at_most(total, at_rank))
                total = at_least(total, at_rank)
    return load(lowest, last)

"""The sum of several days' shocks, simulated from a fitted filter with a lane for each origin.

A forecast needs only the worst sums, and the number at or below the outcome. So all paths are run
in single precision, which is about three times as fast, and only those that might be among the
worst or are close to the outcome are run again in double precision. The result is that of running
all in double precision.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.compiled.jit import helper, inlined, kernel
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
    narrowed,
    store,
    widened,
)
from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import BACKTEST_LEVEL
from tailset.models.filters import Filter
from tailset.models.options import Options
from tailset.models.parameters import SIZE, UNIT_VAR
from tailset.models.paths import BELOW, CEILING, CUT, OUTCOME, START, TODAY, Paths, sum_paths
from tailset.models.recursions.table import NUMBERS, state_of

_GAS = NUMBERS["gas"]
_PIECE = 128
# Paths screened together. The first batch shows roughly where the worst sums begin.
_BATCH = 1024
_BISECTIONS = 5
# In first-day volatilities: about a hundred times the error of a sum in single precision.
_MARGIN = 2e-3


class _Screen(NamedTuple):
    """The first batch's `lowest` sums; the `chosen` paths, their rough `sums` and their `picks`."""

    lowest: Floats
    chosen: Ints
    sums: Floats
    picks: NDArray[np.int32]


def simulate_sums(
    spec: Filter,
    parameters: Floats,
    volatility: Floats,
    innovations: Floats,
    weights: Floats,
    outcomes: Floats,
    options: Options,
) -> tuple[Floats, Floats]:
    """For each origin, its worst sums in ascending order, and how many are at most its outcome.

    `innovations` are ascending, equally likely values: a row per origin, or one for all. `weights`
    (origins by days) multiply each day's shock. Volatility stays below its cap times the first
    day's `volatility`.
    """
    days, choices, paths = weights.shape[1], innovations.shape[1], options.paths
    share = max(options.level, BACKTEST_LEVEL)
    needed, expected = int(share * paths) + 2, share * _BATCH
    rows = SIZE, choices, days, BELOW + 1
    exact = Paths(*map(aligned_empty, (*rows, paths)))
    rough = Paths(*(aligned_empty(count, dtype=np.float32) for count in (*rows, _BATCH)))
    picks = _picks(days, paths, options.seed, choices)
    screen = _Screen(
        aligned_empty(int(expected + 3.5 * math.sqrt(expected)), dtype=np.float32),
        np.empty(paths, np.int64),
        aligned_empty(paths, dtype=np.float32),
        np.zeros_like(picks),
    )
    model = NUMBERS[spec.definition.recursion], options.level, float(options.volatility_cap)
    parameters, innovations, weights = map(np.ascontiguousarray, (parameters, innovations, weights))
    given = parameters, innovations, weights, volatility[:, None].copy(), outcomes[:, None].copy()
    worst, below = np.empty((len(parameters), needed)), np.empty(len(parameters))
    # Rows a power of two apart would evict each other from the cache.
    candidates = np.empty((LANES, paths + 8))
    for first in range(0, len(parameters), LANES):
        width = _simulate(model, given, first, picks, needed, exact, rough, screen, candidates)
        part, lanes = slice(first, first + LANES), slice(len(parameters) - first)
        candidates[lanes, :width].sort(axis=1)
        worst[part], below[part] = candidates[lanes, :needed], exact.marks[BELOW, lanes]
    return worst, below


@cache
def _picks(days: int, paths: int, seed: int, choices: int) -> NDArray[np.int32]:
    """Days by paths: the same at every origin, so that a forecast moves only with its model."""
    from scipy.stats import qmc

    assert paths % _BATCH == 0
    return np.ascontiguousarray(qmc.Sobol(days, rng=seed).random(paths).T * choices, np.int32)


@kernel
def _simulate(
    model: tuple[int, float, float],
    given: tuple[Floats, ...],
    first: int,
    picks: NDArray[np.int32],
    needed: int,
    exact: Paths,
    rough: Paths,
    screen: _Screen,
    candidates: Floats,
) -> int:
    """Simulate LANES origins from `first` on, each into a row of `candidates`.

    Returns a number of columns that hold, in any order, at least the `needed` worst sums of each.
    """
    recursion, level, cap = model
    parameters, innovations, weights, volatility, outcomes = given
    _to_lanes(parameters, first, exact.parameters, rough.parameters, 0)
    if first == 0 or len(innovations) > 1:
        _to_lanes(innovations, first, exact.innovations, rough.innovations, 0)
    if recursion == _GAS:
        _keep_breaches(exact, rough)
    _to_lanes(weights, first, exact.weights, rough.weights, 0)
    _to_lanes(volatility, first, exact.marks, rough.marks, TODAY)
    _to_lanes(outcomes, first, exact.marks, rough.marks, OUTCOME)
    today = load(exact.marks, TODAY)
    store(exact.marks, START, state_of(recursion, (today,)))
    store(exact.marks, CEILING, state_of(recursion, (today * cap,)))
    for row in (START, CEILING):
        store(rough.marks, row, narrowed(load(exact.marks, row)))

    count = _screen(recursion, level, picks, needed, rough, screen)
    count = _narrow(count, needed, rough.marks, screen)
    for day in range(len(picks)):
        for i in range(count):
            screen.picks[day, i] = picks[day, screen.chosen[i]]
    sum_paths(recursion, (level, exact, screen.picks, 0, count))
    # Each lane takes only the paths that it chose itself, so it cannot depend on the others.
    outcome, below = load(exact.marks, OUTCOME), widened(load(rough.marks, BELOW))
    for i in range(count):
        guess = load(screen.sums, i)
        doubt = widened(_doubt(guess, rough.marks))
        total = if_negative(doubt, load(exact.sums, i), np.inf)
        counted = if_negative(widened(guess - load(rough.marks, OUTCOME)), 1.0, 0.0)
        below += if_negative(doubt, if_negative(outcome - total, 0.0, 1.0) - counted, 0.0)
        store(exact.sums, i, total)
    store(exact.marks, BELOW, below)
    width = needed
    for lane in range(LANES):
        row, taken = candidates[lane], 0
        for i in range(count):
            row[np.uint64(taken)] = exact.sums[i, lane]
            taken += exact.sums[i, lane] != np.inf
        row[taken : max(count, needed)] = np.inf
        width = max(width, taken)
    return width


@helper
def _to_lanes(rows: Floats, first: int, exact: Floats, rough: Floats, top: int) -> None:
    """Rows become columns from `top` down. Lanes beyond the last row repeat it."""
    # In pieces that fit the fastest cache.
    for left in range(0, rows.shape[1], _PIECE):
        right = min(left + _PIECE, rows.shape[1])
        columns = exact[top + left : top + right]
        for lane in range(LANES):
            piece = rows[min(first + lane, len(rows) - 1), left:right]
            for i in range(len(piece)):
                columns[i, lane] = piece[i]
        for row in range(top + left, top + right):
            store(rough, row, narrowed(load(exact, row)))


@inlined
def _keep_breaches(exact: Paths, rough: Paths) -> None:
    """GAS jumps at its VaR, so an innovation just above that must not be rounded onto it."""
    var = load(exact.parameters, UNIT_VAR)
    clear = fma(absolute(var), 1e-6, var)
    for row in range(len(exact.innovations)):
        z = load(exact.innovations, row)
        store(rough.innovations, row, narrowed(if_negative(var - z, at_least(z, clear), z)))


@helper
def _screen(
    recursion: int,
    level: float,
    picks: NDArray[np.int32],
    needed: int,
    rough: Paths,
    screen: _Screen,
) -> int:
    """Choose the paths that any lane may need exactly, and count all below each outcome."""
    marks, outcome = rough.marks, load(rough.marks, OUTCOME)
    zero, count = load(rough.weights, 0) * 0.0, 0
    for attempt in range(2):
        count, below = 0, zero
        for first in range(0, picks.shape[1], _BATCH):
            sum_paths(recursion, (level, rough, picks, first, _BATCH))
            if first == attempt == 0:
                store(marks, CUT, _highest_of_lowest(rough.sums, screen.lowest))
            for path in range(_BATCH):
                total = load(rough.sums, path)
                below += if_negative(total - outcome, 1.0, zero)
                screen.chosen[np.uint64(count)] = first + path
                store(screen.sums, count, total)
                count += any_negative(_doubt(total, marks))
        store(marks, BELOW, below)
        # Where the first batch misled, as ties make it do, a lane takes every path.
        spare = _count_below(screen.sums, count, load(marks, CUT)) - needed
        if not any_negative(spare + load(marks, TODAY) * 0.0):
            break
        store(marks, CUT, if_negative(spare, np.inf, load(marks, CUT)))
    return count


@inlined
def _doubt(total: Lanes, marks: Floats) -> Lanes:
    """Negative in the lanes that need exactly the path with this rough sum.

    A failed fit's margin is NaN, so it needs none.
    """
    near = at_most(absolute(total - load(marks, OUTCOME)), total - load(marks, CUT))
    return near - load(marks, TODAY) * _MARGIN


@inlined
def _count_below(sums: Floats, count: int, limit: Lanes) -> Lanes:
    found = if_negative(limit, 0.0, 0.0)
    for i in range(count):
        found += if_negative(load(sums, i) - limit, 1.0, 0.0)
    return found


@helper
def _narrow(count: int, needed: int, marks: Floats, screen: _Screen) -> int:
    """Lower the cut by bisection as far as leaves `needed` sums, and choose again by it."""
    low, cut = load(screen.lowest, len(screen.lowest) // 4), load(marks, CUT)
    for _ in range(_BISECTIONS):
        middle = (low + cut) * 0.5
        spare = _count_below(screen.sums, count, middle) - needed
        low, cut = if_negative(spare, middle, low), if_negative(spare, cut, middle)
    # Far out, the rounding of a sum is in proportion to its size and can pass the margin.
    store(marks, CUT, at_most(fma(absolute(cut), _MARGIN, cut), load(marks, CUT)))
    kept = 0
    for i in range(count):
        total = load(screen.sums, i)
        screen.chosen[kept] = screen.chosen[i]
        store(screen.sums, kept, total)
        kept += any_negative(_doubt(total, marks))
    return kept


@inlined
def _highest_of_lowest(sums: Floats, lowest: Floats) -> Lanes:
    """Keep each lane's lowest sums in order, and return the last of them."""
    last = len(lowest) - 1
    for rank in range(len(lowest)):
        for lane in range(LANES):
            lowest[rank, lane] = np.inf
    for path in range(len(sums)):
        total = at_most(load(sums, path), np.inf)
        if any_negative(total - load(lowest, last)):
            for rank in range(len(lowest)):
                held = load(lowest, rank)
                store(lowest, rank, at_most(total, held))
                total = at_least(total, held)
    return load(lowest, last)

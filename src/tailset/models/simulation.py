"""The sum of several days' shocks, simulated from a fitted filter with a lane for each origin.

A forecast needs only the worst sums, and the number at or below the outcome. So all paths are run
in single precision, which is about three times as fast, and only those that might be among the
worst or are close to the outcome are run again in double precision. The result is that of running
all in double precision.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import (
    LANES,
    absolute,
    at_least,
    fma,
    if_negative,
    load,
    narrowed,
    store,
    widened,
)
from tailset.core.arrays import Floats
from tailset.core.conventions import BACKTEST_LEVEL
from tailset.models.filters import Filter
from tailset.models.options import Options
from tailset.models.parameters import UNIT_VAR
from tailset.models.path_screening import BATCH, Screen, choose_paths, clearance, empty_screen
from tailset.models.paths import (
    BELOW,
    CEILING,
    OUTCOME,
    START,
    TODAY,
    Paths,
    empty_paths,
    sum_paths,
)
from tailset.models.recursions.table import NUMBERS, state_of

_GAS = NUMBERS["gas"]
# Rows are copied to lanes in pieces of so many columns, which fit the fastest cache.
_PIECE = 128


class SimulatedSums(NamedTuple):
    #: A row per origin: its worst sums in ascending order, enough for its VaR and ES.
    worst: Floats
    #: By origin: how many of all its sums are at most its outcome.
    below: Floats


class _Model(NamedTuple):
    """The arguments of `simulate_sums`. Every array is contiguous, with a row per origin."""

    recursion: int
    level: float
    volatility_cap: float
    parameters: Floats
    volatility: Floats
    innovations: Floats
    weights: Floats
    outcomes: Floats


def simulate_sums(
    spec: Filter,
    parameters: Floats,
    volatility: Floats,
    innovations: Floats,
    weights: Floats,
    outcomes: Floats,
    options: Options,
) -> SimulatedSums:
    """Simulate `options.paths` sums at each origin, in the unit of `volatility` and `outcomes`.

    `parameters` has a row per origin. `innovations` are ascending, equally likely values: a row per
    origin, or one for all. `weights` (origins by days) multiply each day's shock. Volatility stays
    below its cap times the first day's `volatility`.
    """
    model = _Model(
        recursion=NUMBERS[spec.definition.recursion],
        level=options.level,
        volatility_cap=float(options.volatility_cap),
        parameters=np.ascontiguousarray(parameters),
        volatility=volatility[:, None].copy(),
        innovations=np.ascontiguousarray(innovations),
        weights=np.ascontiguousarray(weights),
        outcomes=outcomes[:, None].copy(),
    )
    origins, days, choices = len(parameters), weights.shape[1], innovations.shape[1]
    share = max(options.level, BACKTEST_LEVEL)
    needed = int(share * options.paths) + 2
    picks = _picks(days, options.paths, options.seed, choices)
    exact = empty_paths(choices, days, options.paths, np.float64)
    rough = empty_paths(choices, days, BATCH, np.float32)
    screen = empty_screen(picks, share)
    # Rows a power of two apart would evict each other from the cache.
    candidates = np.empty((LANES, options.paths + 8))

    result = SimulatedSums(np.empty((origins, needed)), np.empty(origins))
    for first in range(0, origins, LANES):
        width = _simulate(model, first, picks, needed, exact, rough, screen, candidates)
        count = min(LANES, origins - first)
        candidates[:count, :width].sort(axis=1)
        result.worst[first : first + count] = candidates[:count, :needed]
        result.below[first : first + count] = exact.marks[BELOW, :count]
    return result


@cache
def _picks(days: int, paths: int, seed: int, choices: int) -> NDArray[np.int32]:
    """Days by paths: which of the `choices` innovations each day draws.

    They are the same at every origin, so that a forecast moves only with its model.
    """
    from scipy.stats import qmc

    assert paths % BATCH == 0
    uniforms = qmc.Sobol(days, rng=seed).random(paths)
    return np.ascontiguousarray(uniforms.T * choices, np.int32)


@kernel
def _simulate(
    model: _Model,
    first: int,
    picks: NDArray[np.int32],
    needed: int,
    exact: Paths,
    rough: Paths,
    screen: Screen,
    candidates: Floats,
) -> int:
    """Simulate LANES origins from `first` on, each into a row of `candidates`.

    Returns a number of columns that hold, in any order, at least the `needed` worst sums of each.
    """
    _load_origins(model, first, exact, rough)
    count = choose_paths(model.recursion, model.level, picks, needed, rough, screen)
    sum_paths(model.recursion, (model.level, exact, screen.picks, 0, count))
    _replace_rough_sums(count, exact, rough, screen)
    width = needed
    for lane in range(LANES):
        row, taken = candidates[lane], 0
        for i in range(count):
            # Always written, but counted only if finite: a branch is often mispredicted.
            row[np.uint64(taken)] = exact.sums[i, lane]
            taken += exact.sums[i, lane] != np.inf
        row[taken : max(count, needed)] = np.inf
        width = max(width, taken)
    return width


@helper
def _load_origins(model: _Model, first: int, exact: Paths, rough: Paths) -> None:
    """Put LANES origins from `first` on into the lanes, in both precisions."""
    _to_lanes(model.parameters, first, exact.parameters, rough.parameters, 0)
    if first == 0 or len(model.innovations) > 1:
        _to_lanes(model.innovations, first, exact.innovations, rough.innovations, 0)
    if model.recursion == _GAS:
        _keep_breaches(exact, rough)
    _to_lanes(model.weights, first, exact.weights, rough.weights, 0)
    _to_lanes(model.volatility, first, exact.marks, rough.marks, TODAY)
    _to_lanes(model.outcomes, first, exact.marks, rough.marks, OUTCOME)
    today = load(exact.marks, TODAY)
    store(exact.marks, START, state_of(model.recursion, (today,)))
    store(exact.marks, CEILING, state_of(model.recursion, (today * model.volatility_cap,)))
    for row in (START, CEILING):
        store(rough.marks, row, narrowed(load(exact.marks, row)))


@inlined
def _replace_rough_sums(count: int, exact: Paths, rough: Paths, screen: Screen) -> None:
    """Correct each lane's count BELOW by the exact sums of the `count` chosen paths.

    A lane takes only the paths that it chose itself, so that it cannot depend on the other lanes.
    Its other sums become infinity.
    """
    outcome = load(exact.marks, OUTCOME)
    below = widened(load(rough.marks, BELOW))
    for i in range(count):
        rough_total = load(screen.sums, i)
        own_clearance = widened(clearance(rough_total, rough.marks))
        total = if_negative(own_clearance, load(exact.sums, i), np.inf)
        was_counted = if_negative(widened(rough_total - load(rough.marks, OUTCOME)), 1.0, 0.0)
        should_count = if_negative(outcome - total, 0.0, 1.0)
        below += if_negative(own_clearance, should_count - was_counted, 0.0)
        store(exact.sums, i, total)
    store(exact.marks, BELOW, below)


@helper
def _to_lanes(rows: Floats, first: int, exact: Floats, rough: Floats, top: int) -> None:
    """Copy the `rows` from `first` on into the lanes of `exact` and `rough`, from `top` down.

    Lanes beyond the last row repeat it.
    """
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
    clearly_above = fma(absolute(var), 1e-6, var)
    for row in range(len(exact.innovations)):
        z = load(exact.innovations, row)
        z = if_negative(var - z, at_least(z, clearly_above), z)
        store(rough.innovations, row, narrowed(z))

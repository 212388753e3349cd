"""Running a fitted filter through its windows."""

import math
from collections.abc import Callable

import numpy as np

from tailset.compiled.jit import helper, kernel
from tailset.compiled.lanes import LANES, if_negative, load, store
from tailset.compiled.switch import switch
from tailset.core.arrays import Floats, Ints
from tailset.models.filters import Filter
from tailset.models.parameters import BETA, SIZE
from tailset.models.recursions.parts import Banks, Recursion, copy_to_lane
from tailset.models.recursions.table import NUMBERS, RECURSIONS
from tailset.models.windows import WindowArrays, Windows

_PIECE = 128
# Each day waits for the last, and so many banks take turns to fill that wait.
_BANKS = 3
# Rows of a bank's `work`.
_STATE, _LAST_STATE, _VOLATILITY = range(3)


def standardise(
    spec: Filter, windows: Windows, parameters: Floats, level: float, *, keep_residuals: bool
) -> tuple[Floats, Floats]:
    """Each window's standardised shocks (a row per origin), and the next day's volatility.

    Parameters and volatility are those of shocks divided by the window's scale. The row of a short
    window is filled up with infinity.
    """
    residuals = np.empty((len(parameters), windows.size if keep_residuals else 0))
    volatility = np.empty(len(parameters))
    _standardise(
        (NUMBERS[spec.definition.recursion], level),
        windows.arrays(),
        np.ascontiguousarray(parameters),
        Banks.allocate(min(_BANKS, math.ceil(len(parameters) / LANES)), windows.size),
        (residuals, volatility),
    )
    # The kernel's limits on the log variance would turn a failed fit's NaN into a number.
    volatility[np.isnan(parameters[:, BETA])] = np.nan
    return residuals, volatility


def overlapping_sums(residuals: Floats, sizes: Ints, weights: Floats) -> Floats:
    """Every run of days among each row's `sizes` residuals, summed with `weights` (days by rows).

    The row of a short window is filled up with infinity.
    """
    sums = np.empty((len(residuals), residuals.shape[1] - len(weights) + 1))
    _sum_runs(residuals, sizes, np.ascontiguousarray(weights), sums)
    return sums


@kernel
def _sum_runs(residuals: Floats, sizes: Ints, weights: Floats, sums: Floats) -> None:
    for origin in range(len(sums)):
        row, runs = sums[origin], sizes[origin] - len(weights) + 1
        row[:runs], row[runs:] = 0.0, np.inf
        for day in range(len(weights)):
            shifted, weight = residuals[origin, day:], weights[day, origin]
            for i in range(runs):
                row[i] += shifted[i] * weight


def _filtering(recursion: Recursion) -> Callable[..., None]:
    first_state, next_state = recursion.first_state, recursion.next_state
    volatility_of = recursion.volatility_of

    @helper
    def run(level: float, banks: Banks, count: int) -> None:
        """Standardise the windows of `count` banks in place."""
        for bank in range(count):
            state = first_state(banks.parameters[bank], load(banks.backcast[bank], 0))
            store(banks.work[bank], _STATE, state)
        for day in range(banks.returns.shape[1]):
            for bank in range(count):
                returns, work = banks.returns[bank], banks.work[bank]
                state, overrun = load(work, _STATE), day - load(banks.sizes[bank], 0)
                z = load(returns, day) / volatility_of(state)
                state = next_state(level, banks.parameters[bank], state, z)
                store(work, _STATE, state)
                store(work, _LAST_STATE, if_negative(overrun, state, load(work, _LAST_STATE)))
                store(returns, day, if_negative(overrun, z, np.inf))
        for bank in range(count):
            work = banks.work[bank]
            store(work, _VOLATILITY, volatility_of(load(work, _LAST_STATE)))

    return run


_filter = switch([_filtering(recursion) for recursion in RECURSIONS.values()])


@kernel
def _standardise(
    model: tuple[int, float],
    data: WindowArrays,
    parameters: Floats,
    banks: Banks,
    results: tuple[Floats, Floats],
) -> None:
    recursion, level = model
    residuals, volatility = results
    for first in range(0, len(parameters), len(banks.sizes) * LANES):
        count = min(len(banks.sizes) * LANES, len(parameters) - first)
        for place in range(count):
            bank, lane = divmod(place, LANES)
            copy_to_lane(data, first + place, banks, bank, lane)
            for i in range(SIZE):
                banks.parameters[bank, i, lane] = parameters[first + place, i]
        _filter(recursion, (level, banks, (count + LANES - 1) // LANES))
        for place in range(count):
            volatility[first + place] = banks.work[place // LANES, _VOLATILITY, place % LANES]
        # In pieces that fit the fastest cache.
        for top in range(0, residuals.shape[1], _PIECE):
            for place in range(count):
                piece = banks.returns[place // LANES, top : top + _PIECE]
                row = residuals[first + place, top:]
                for day in range(len(piece)):
                    row[day] = piece[day, place % LANES]

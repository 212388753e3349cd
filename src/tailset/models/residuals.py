"""Running a fitted filter through its windows."""

import math
from collections.abc import Callable
from typing import NamedTuple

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

# Residuals are copied out in pieces of so many days, which fit the fastest cache.
_PIECE = 128
# Each day waits for the last, and so many banks take turns to fill that wait.
_BANKS = 3
# Rows of a bank's `work`: the running state, that after each window's last day, and its volatility.
_STATE, _LAST_STATE, _VOLATILITY = range(3)


class Standardised(NamedTuple):
    #: Origins by days: each shock over its volatility. A short window is filled up with infinity.
    residuals: Floats
    #: By origin: the next day's volatility, as a multiple of the window's scale.
    volatility: Floats


def standardise(
    spec: Filter, windows: Windows, parameters: Floats, level: float, *, keep_residuals: bool
) -> Standardised:
    """Run the filter through each window. Without `keep_residuals`, those have no columns.

    `parameters` has a row per origin, and describes shocks divided by the window's scale.
    """
    origins = len(parameters)
    days = windows.size if keep_residuals else 0
    result = Standardised(np.empty((origins, days)), np.empty(origins))
    recursion = NUMBERS[spec.definition.recursion]
    banks = Banks.allocate(min(_BANKS, math.ceil(origins / LANES)), windows.size)
    parameters = np.ascontiguousarray(parameters)
    _standardise(recursion, level, windows.arrays(), parameters, banks, result)
    # The kernel's limits on the log variance would turn a failed fit's NaN into a number.
    result.volatility[np.isnan(parameters[:, BETA])] = np.nan
    return result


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
        row[:runs] = 0.0
        row[runs:] = np.inf
        for day in range(len(weights)):
            shifted, weight = residuals[origin, day:], weights[day, origin]
            for i in range(runs):
                row[i] += shifted[i] * weight


def _filtering(recursion: Recursion) -> Callable[..., None]:
    """A helper that filters with this recursion's functions compiled into it."""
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
                state = load(work, _STATE)
                # Negative in the lanes whose window holds this day.
                overrun = day - load(banks.sizes[bank], 0)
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
    recursion: int,
    level: float,
    windows: WindowArrays,
    parameters: Floats,
    banks: Banks,
    result: Standardised,
) -> None:
    """Fill `result`, with as many windows at a time as the `banks` hold."""
    residuals, volatility = result
    places = len(banks.sizes) * LANES
    for first in range(0, len(parameters), places):
        count = min(places, len(parameters) - first)
        for place in range(count):
            bank, lane = divmod(place, LANES)
            copy_to_lane(windows, first + place, banks, bank, lane)
            for i in range(SIZE):
                banks.parameters[bank, i, lane] = parameters[first + place, i]
        busy_banks = (count + LANES - 1) // LANES
        _filter(recursion, (level, banks, busy_banks))
        for place in range(count):
            volatility[first + place] = banks.work[place // LANES, _VOLATILITY, place % LANES]
        for top in range(0, residuals.shape[1], _PIECE):
            for place in range(count):
                piece = banks.returns[place // LANES, top : top + _PIECE]
                row = residuals[first + place, top:]
                for day in range(len(piece)):
                    row[day] = piece[day, place % LANES]

"""Running fitted filters: through their windows, and on into simulated futures."""

import numpy as np

from tailset.arrays import Floats, Ints
from tailset.compiled.elementary import exp, log
from tailset.compiled.jit import inlined, kernel
from tailset.compiled.lanes import (
    LANES,
    Lanes,
    absolute,
    aligned_ones,
    at_most,
    fma,
    if_negative,
    load,
    spread,
    sqrt,
    store,
)
from tailset.models.catalogue import Filter
from tailset.models.objectives import within_limit
from tailset.models.parameters import (
    ALPHA,
    BETA,
    EGARCH,
    GAMMA,
    GAS,
    MEAN_ABSOLUTE_NORMAL,
    OMEGA,
    RECURSIONS,
    SIZE,
    UNIT_ES,
    UNIT_VAR,
)
from tailset.models.windows import Windows, copy_to_lane

# Paths advanced together: enough to hide each one's wait, few enough to stay in the fastest cache.
_PATH_BLOCK = 32


def standardise(
    spec: Filter, windows: Windows, parameters: Floats, level: float
) -> tuple[Floats, Floats]:
    """Each window's standardised returns (a row per origin), and the next day's volatility.

    Parameters and volatility are those of returns divided by the window's scale.
    """
    residuals = np.empty((len(parameters), windows.size))
    volatility = np.empty(len(parameters))
    _standardise(
        (RECURSIONS[spec.volatility], level),
        (windows.returns, windows.origins, windows.scale, windows.backcast),
        np.ascontiguousarray(parameters),
        (aligned_ones(windows.size), aligned_ones(1), aligned_ones(SIZE)),
        (residuals, volatility),
    )
    # The kernel's limits on the log variance would turn a failed fit's NaN into a number.
    volatility[np.isnan(parameters[:, BETA])] = np.nan
    return residuals, volatility


def simulate_sums(
    spec: Filter,
    parameters: Floats,
    volatility: Floats,
    innovations: Floats,
    uniforms: Floats,
    *,
    level: float,
    cap: float,
) -> Floats:
    """The summed returns of each path (columns) from each origin (rows).

    `innovations` has a row of equally likely values per origin, ascending, and `uniforms` (days by
    paths) picks among them. Volatility stays below `cap` times the first day's.
    """
    paths = uniforms.shape[1]
    assert paths % _PATH_BLOCK == 0
    sums = np.empty((len(parameters), paths))
    choices = innovations.shape[1]
    _simulate(
        (RECURSIONS[spec.volatility], level, cap),
        tuple(map(np.ascontiguousarray, (parameters, volatility[:, None], innovations))),
        np.ascontiguousarray(uniforms * choices, dtype=np.int64),
        tuple(aligned_ones(rows) for rows in (SIZE, 1, choices, _PATH_BLOCK, _PATH_BLOCK)),
        sums,
    )
    return sums


# A filter's state is its variance (GARCH, GJR), log variance (EGARCH) or log volatility (GAS).


@inlined
def _volatility(recursion: int, state: Lanes) -> Lanes:
    if recursion < EGARCH:
        return sqrt(state)
    return exp(state * (0.5 if recursion == EGARCH else 1.0))


@inlined
def _state(recursion: int, volatility: Lanes) -> Lanes:
    if recursion < EGARCH:
        return volatility * volatility
    return log(volatility) * (2.0 if recursion == EGARCH else 1.0)


@inlined
def _next_state(recursion: int, level: float, parameters: Floats, state: Lanes, z: Lanes) -> Lanes:
    omega, alpha = load(parameters, OMEGA), load(parameters, ALPHA)
    gamma, beta = load(parameters, GAMMA), load(parameters, BETA)
    if recursion < EGARCH:
        return fma(fma(if_negative(z, alpha + gamma, alpha), z * z, beta), state, omega)
    if recursion == EGARCH:
        news = fma(alpha, absolute(z) - MEAN_ABSOLUTE_NORMAL, gamma * z)
        return within_limit(fma(beta, state, omega + news))
    push = if_negative(load(parameters, UNIT_VAR) - z, 0.0, z / (load(parameters, UNIT_ES) * level))
    return within_limit(fma(beta, state, gamma * (push - 1.0)))


@inlined
def _first_state(recursion: int, parameters: Floats, backcast: Lanes) -> Lanes:
    omega, beta = load(parameters, OMEGA), load(parameters, BETA)
    if recursion == GAS:
        return spread(0.0)
    if recursion == EGARCH:
        return within_limit(fma(beta, log(backcast), omega))
    return fma(fma(load(parameters, GAMMA), 0.5, load(parameters, ALPHA) + beta), backcast, omega)


@inlined
def _rows_to_lanes(rows: Floats, first: int, lanes: Floats) -> None:
    for lane in range(min(LANES, len(rows) - first)):
        for i in range(len(lanes)):
            lanes[i, lane] = rows[first + lane, i]


@inlined
def _lanes_to_rows(lanes: Floats, rows: Floats, first: int, first_column: int) -> None:
    for lane in range(min(LANES, len(rows) - first)):
        row = rows[first + lane, first_column:]
        for i in range(len(lanes)):
            row[i] = lanes[i, lane]


@kernel
def _standardise(
    model: tuple[int, float],
    data: tuple[Floats, Ints, Floats, Floats],
    parameters: Floats,
    matrices: tuple[Floats, Floats, Floats],
    results: tuple[Floats, Floats],
) -> None:
    recursion, level = model
    returns, origins, scale, backcast = data
    window, ends, lane_parameters = matrices
    residuals, volatility = results
    for first in range(0, len(origins), LANES):
        count = min(LANES, len(origins) - first)
        _rows_to_lanes(parameters, first, lane_parameters)
        for lane in range(count):
            copy_to_lane(returns, origins[first + lane], scale[first + lane], window, lane)
            ends[0, lane] = backcast[first + lane]
        state = _first_state(recursion, lane_parameters, load(ends, 0))
        for day in range(len(window)):
            z = load(window, day) / _volatility(recursion, state)
            store(window, day, z)
            state = _next_state(recursion, level, lane_parameters, state, z)
        _lanes_to_rows(window, residuals, first, 0)
        store(ends, 0, _volatility(recursion, state))
        for lane in range(count):
            volatility[first + lane] = ends[0, lane]


@kernel
def _simulate(
    model: tuple[int, float, float],
    origins: tuple[Floats, ...],
    picks: Ints,
    matrices: tuple[Floats, ...],
    sums: Floats,
) -> None:
    recursion, level, cap = model
    parameters, volatility, innovations = origins
    lane_parameters, lane_volatility, lane_innovations, states, totals = matrices
    for first in range(0, len(sums), LANES):
        _rows_to_lanes(parameters, first, lane_parameters)
        _rows_to_lanes(volatility, first, lane_volatility)
        _rows_to_lanes(innovations, first, lane_innovations)
        today = load(lane_volatility, 0)
        start, ceiling = _state(recursion, today), _state(recursion, today * cap)
        for block in range(0, picks.shape[1], _PATH_BLOCK):
            for day in range(len(picks)):
                for path in range(_PATH_BLOCK):
                    z = load(lane_innovations, picks[day, block + path])
                    if day == 0:
                        state, total = start, today * z
                    else:
                        state = load(states, path)
                        total = fma(_volatility(recursion, state), z, load(totals, path))
                    state = _next_state(recursion, level, lane_parameters, state, z)
                    store(states, path, at_most(state, ceiling))
                    store(totals, path, total)
            _lanes_to_rows(totals, sums, first, block)

"""One bounded quasi-Newton minimiser (damped BFGS) for every fit.

It never calls the objective. The caller evaluates `search.trial`, fills in `trial_value` and
`trial_gradient`, and calls `advance`; so one vector evaluation can serve many searches.
"""

import math
from typing import Any

import numpy as np

from tailset.compiled.jit import helper, inlined
from tailset.core.arrays import Floats
from tailset.models.parameters import LOWER, SIZE, UPPER

RUNNING, CONVERGED, FAILED = range(3)
_MOST_EVALUATIONS = 200
_SHORTEST_STEP = 1e-7
# A trial is accepted if it gains this share of what the slope promised (Armijo's rule).
_SUFFICIENT_GAIN = 1e-4
# A coordinate this close to the bound that it is pushed against is held there.
_AT_BOUND = 1e-13

SEARCH = np.dtype(
    [
        # The best point so far, and the objective there.
        ("point", float, SIZE),
        ("value", float),
        ("gradient", float, SIZE),
        ("hessian", float, (SIZE, SIZE)),
        # The point that the caller is to evaluate: point + step_length * step, within the bounds.
        ("trial", float, SIZE),
        ("trial_value", float),
        ("trial_gradient", float, SIZE),
        ("step", float, SIZE),
        ("step_length", float),
        # The objective's derivative along `step`.
        ("slope", float),
        ("evaluations", int),
        ("state", int),
        # Whether the last trial was accepted.
        ("moved", int),
        # The first `free_count` of `free` are the coordinates that no bound holds.
        ("free_count", int),
        ("free", np.uint64, SIZE),
        # Scratch space, since helpers cannot allocate.
        ("vector", float, SIZE),
        ("system", float, (SIZE, SIZE + 1)),
    ]
)
#: In annotations: one record of SEARCH.
Search = Any


@helper
def begin(search: Search, start: Floats, hessian: Floats, observations: int) -> None:
    """Start afresh, with a guess at the `hessian` per observation."""
    for i in range(SIZE):
        search.point[i] = start[i]
        for j in range(SIZE):
            search.hessian[i, j] = hessian[i, j] * observations
    resume(search)


@inlined
def resume(search: Search) -> None:
    """Start on a new objective from the last point and Hessian."""
    for i in range(SIZE):
        search.trial[i] = search.point[i]
    search.value = math.inf
    search.evaluations = 0
    search.state = RUNNING


@inlined
def advance(search: Search, bounds: Floats, tolerance: float) -> None:
    """Take in the trial's result; then set the next trial, or a final `state`.

    Each part mostly waits for its divisions. With many searches, do one part for all of them
    before the next, so that the waits overlap.
    """
    take_result(search, bounds)
    find_direction(search)
    set_trial(search, bounds, tolerance)


@inlined
def take_result(search: Search, bounds: Floats) -> None:
    """Move to the trial if it is good enough, or else shorten the step."""
    search.evaluations += 1
    is_first = search.evaluations == 1
    is_finite = math.isfinite(search.trial_value)
    for i in range(SIZE):
        is_finite &= math.isfinite(search.trial_gradient[i])
    promised = search.step_length * search.slope
    gains_enough = search.trial_value <= search.value + _SUFFICIENT_GAIN * promised
    search.moved = is_finite and (is_first or gains_enough)
    search.free_count = 0
    if search.moved:
        if not is_first:
            _update_hessian(search)
        _move_to_trial(search, bounds)
    elif is_first:
        search.state = FAILED
    elif is_finite:
        # Back off to the minimum of the parabola through what is known.
        excess = search.trial_value - search.value - promised
        search.step_length *= max(0.1, min(0.5, -0.5 * promised / excess))
    else:
        search.step_length *= 0.1


@inlined
def _move_to_trial(search: Search, bounds: Floats) -> None:
    """Make the trial the best point, and list the coordinates that are free there."""
    search.value = search.trial_value
    search.step_length = 1.0
    count = 0
    for i in range(SIZE):
        point, gradient = search.trial[i], search.trial_gradient[i]
        search.point[i] = point
        search.gradient[i] = gradient
        search.step[i] = 0.0
        room_below, room_above = point - bounds[LOWER, i], bounds[UPPER, i] - point
        room_downhill = room_below if gradient > 0 else room_above
        # Always written, but counted only if free: a branch here is often mispredicted.
        search.free[np.uint64(count)] = i
        count += room_downhill > _AT_BOUND
    search.free_count = count


@helper
def find_direction(search: Search) -> None:
    """Put Newton's direction in the free coordinates into `search.vector`."""
    # The usual counts each get a copy whose loops are unrolled.
    if search.free_count == 2:
        _solve_for_direction(search, 2)
    elif search.free_count == 3:
        _solve_for_direction(search, 3)
    elif search.free_count == 4:
        _solve_for_direction(search, 4)
    elif search.free_count == 5:
        _solve_for_direction(search, 5)
    else:
        _solve_for_direction(search, search.free_count)


@inlined
def set_trial(search: Search, bounds: Floats, tolerance: float) -> None:
    """Set the next trial. The search has converged if a full step promises under `tolerance`."""
    if search.moved:
        _plan_step(search, bounds)
        if search.slope > 0 or math.isnan(search.slope):
            search.state = FAILED
        elif -search.slope < 2 * tolerance:
            search.state = CONVERGED
    exhausted = search.evaluations >= _MOST_EVALUATIONS or search.step_length < _SHORTEST_STEP
    if search.state == RUNNING and exhausted:
        search.state = FAILED
    for i in range(SIZE):
        trial = search.point[i] + search.step_length * search.step[i]
        search.trial[i] = max(bounds[LOWER, i], min(bounds[UPPER, i], trial))


@inlined
def _update_hessian(search: Search) -> None:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""
    hessian = search.hessian
    # The change in gradient that the Hessian expected, and the one observed. The latter overwrites
    # the old gradient, which is not needed again.
    expected, observed = search.vector, search.gradient
    expected_curvature = observed_curvature = 0.0
    for i in range(SIZE):
        expected[i] = 0.0
        for j in range(SIZE):
            expected[i] += hessian[i, j] * (search.trial[j] - search.point[j])
        observed[i] = search.trial_gradient[i] - search.gradient[i]
        expected_curvature += expected[i] * (search.trial[i] - search.point[i])
        observed_curvature += observed[i] * (search.trial[i] - search.point[i])
    if not expected_curvature > 0:
        return
    if observed_curvature < 0.2 * expected_curvature:
        trust = 0.8 * expected_curvature / (expected_curvature - observed_curvature)
        for i in range(SIZE):
            observed[i] = trust * observed[i] + (1 - trust) * expected[i]
        observed_curvature = 0.2 * expected_curvature
    for i in range(SIZE):
        gained, lost = observed[i] / observed_curvature, expected[i] / expected_curvature
        for j in range(SIZE):
            hessian[i, j] += gained * observed[j] - lost * expected[j]


@inlined
def _plan_step(search: Search, bounds: Floats) -> None:
    """Walk towards the quadratic model's minimum, fixing each coordinate that meets its bound."""
    point, step, free, direction = search.point, search.step, search.free, search.vector
    while True:
        count = search.free_count
        # The share of the direction that can be walked, and the place in `free` that stops it.
        reach, blocked = 1.0, -1
        for k in range(count):
            i = free[k]
            ahead = UPPER if direction[k] > 0 else LOWER
            room = bounds[ahead, i] - point[i] - step[i]
            if abs(direction[k]) * reach > abs(room):
                reach, blocked = abs(room / direction[k]), k
        for k in range(count):
            step[free[k]] += reach * direction[k]
        if blocked < 0:
            break
        search.free_count -= 1
        free[blocked] = free[count - 1]
        find_direction(search)
    slope = 0.0
    for i in range(SIZE):
        slope += search.gradient[i] * step[i]
    search.slope = slope


@inlined
def _solve_for_direction(search: Search, count: int) -> None:
    """Newton's direction in the `count` free coordinates, from where the step has got to."""
    system, free, direction = search.system, search.free, search.vector
    for row in range(count):
        gradient = search.gradient[free[row]]
        for j in range(SIZE):
            gradient += search.hessian[free[row], j] * search.step[j]
        system[row, count] = -gradient
        for column in range(row, count):
            system[row, column] = search.hessian[free[row], free[column]]
    # Gaussian elimination on the upper triangle, and then back substitution.
    for pivot in range(count):
        for row in range(pivot + 1, count):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, count + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(count - 1, -1, -1):
        remainder = system[row, count]
        for column in range(row + 1, count):
            remainder -= system[row, column] * direction[column]
        direction[row] = remainder / system[row, row]

"""One bounded quasi-Newton minimiser (damped BFGS) for every fit.

It never calls the objective. The caller evaluates `search.trial`, fills in `trial_value` and
`trial_gradient`, and calls `advance`; so one vector evaluation can serve many searches.
"""

import math
from typing import Any

import numpy as np

from tailset.arrays import Floats
from tailset.compiled.jit import helper, inlined
from tailset.models.parameters import SIZE

RUNNING, CONVERGED, FAILED = range(3)
_MOST_EVALUATIONS = 200
_SHORTEST_STEP = 1e-7

SEARCH = np.dtype(
    [
        ("point", float, SIZE),
        ("value", float),
        ("gradient", float, SIZE),
        ("hessian", float, (SIZE, SIZE)),
        ("trial", float, SIZE),
        ("trial_value", float),
        ("trial_gradient", float, SIZE),
        ("step", float, SIZE),
        ("step_length", float),
        ("slope", float),
        ("evaluations", int),
        ("state", int),
        # Scratch space, since helpers cannot allocate.
        ("free", np.uint64, SIZE),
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


@helper
def advance(search: Search, bounds: Floats, tolerance: float) -> None:
    """Take in the trial's result; then set the next trial, or a final `state`.

    The search has converged when a full step promises less than `tolerance`.
    """
    search.evaluations += 1
    usable = math.isfinite(search.trial_value)
    for i in range(SIZE):
        usable &= math.isfinite(search.trial_gradient[i])
    promised = search.step_length * search.slope
    if usable and (search.evaluations == 1 or search.trial_value <= search.value + 1e-4 * promised):
        if search.evaluations > 1:
            _update_hessian(search)
        search.value = search.trial_value
        for i in range(SIZE):
            search.point[i] = search.trial[i]
            search.gradient[i] = search.trial_gradient[i]
        _plan_step(search, bounds)
        if not search.slope <= 0:
            search.state = FAILED
        elif -search.slope < 2 * tolerance:
            search.state = CONVERGED
    elif search.evaluations == 1:
        search.state = FAILED
    else:
        # Back off to the minimum of the parabola through what is known.
        excess = search.trial_value - search.value - promised
        search.step_length *= max(0.1, min(0.5, -0.5 * promised / excess)) if usable else 0.1
    exhausted = search.evaluations >= _MOST_EVALUATIONS or search.step_length < _SHORTEST_STEP
    if search.state == RUNNING and exhausted:
        search.state = FAILED
    for i in range(SIZE):
        trial = search.point[i] + search.step_length * search.step[i]
        search.trial[i] = max(bounds[0, i], min(bounds[1, i], trial))


@inlined
def _update_hessian(search: Search) -> None:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""
    hessian, expected, observed = search.hessian, search.vector, search.gradient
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
    point, step, free = search.point, search.step, search.free
    count = 0
    for i in range(SIZE):
        step[i] = 0.0
        room = point[i] - bounds[0, i] if search.gradient[i] > 0 else bounds[1, i] - point[i]
        free[count] = i
        count += room > 1e-13
    while count > 0:
        # The usual counts each get a copy whose loops are unrolled.
        if count == 2:
            blocked = _walk(search, bounds, 2)
        elif count == 3:
            blocked = _walk(search, bounds, 3)
        elif count == 4:
            blocked = _walk(search, bounds, 4)
        elif count == 5:
            blocked = _walk(search, bounds, 5)
        else:
            blocked = _walk(search, bounds, count)
        if blocked < 0:
            break
        count -= 1
        free[blocked] = free[count]
    search.step_length = 1.0
    search.slope = 0.0
    for i in range(SIZE):
        search.slope += search.gradient[i] * step[i]


@inlined
def _walk(search: Search, bounds: Floats, count: int) -> int:
    """Extend the step in `count` free coordinates. Returns which of them meets a bound, or -1."""
    point, step, free, direction = search.point, search.step, search.free, search.vector
    _solve_for_direction(search, count)
    reach, blocked = 1.0, -1
    for k in range(count):
        i = free[k]
        room = bounds[int(direction[k] > 0), i] - point[i] - step[i]
        if abs(direction[k]) * reach > abs(room):
            reach, blocked = abs(room / direction[k]), k
    for k in range(count):
        step[free[k]] += reach * direction[k]
    return blocked


@inlined
def _solve_for_direction(search: Search, count: int) -> None:
    """Newton's direction in the free coordinates, from where the step has got to."""
    system, free, direction = search.system, search.free, search.vector
    for row in range(count):
        gradient = search.gradient[free[row]]
        for j in range(SIZE):
            gradient += search.hessian[free[row], j] * search.step[j]
        system[row, count] = -gradient
        for column in range(row, count):
            system[row, column] = search.hessian[free[row], free[column]]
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

"""Which searches a lane runs on each day of its chain.

A likelihood often has several optima that take turns at being best. So a chain's first day tries
every start. Later days resume up to SLOTS optima of the day before, and now and then try a start
afresh.
"""

import math
from typing import Any

import numpy as np

from tailset.compiled.jit import helper, inlined
from tailset.models.filters import SearchSpace
from tailset.models.optimiser import CONVERGED, FAILED, RUNNING, Search, begin, resume
from tailset.models.parameters import SIZE

# The searches that a lane keeps, one for each optimum that it follows.
SLOTS = 4
# An optimum this far behind the best, in log likelihood, is no longer followed.
_HOPELESS = 6.0
# A search this close to a known optimum (squared standard errors) is bound for it.
_SAME_OPTIMUM = 1.5
_DAYS_BETWEEN_FRESH_STARTS = 2

#: How far a lane has got.
LANE = np.dtype(
    [
        # It is at `row` of the windows, in the chain of the rows `first` to `end`.
        ("row", int),
        ("first", int),
        ("end", int),
        # The size of that row's window.
        ("days", int),
        # The search that it is busy with.
        ("slot", int),
        # Today it has yet to try `starts_left` starts from `start` on, and then the `spare_starts`
        # if all has failed.
        ("start", int),
        ("starts_left", int),
        ("spare_starts", int),
    ]
)
# The `row` of a lane that has had no chain yet.
NOT_STARTED = -1
# In annotations: one record of LANE, and its SLOTS records of SEARCH.
Lane = Any
Slots = Any


@inlined
def plan_day(lane: Lane, slots: Slots, start_count: int, is_upset: bool) -> None:
    """Mark yesterday's optima to be resumed, and choose which starts to try afresh."""
    day, followed = lane.row - lane.first, 0
    for slot in range(SLOTS):
        if day > 0 and slots[slot].state == CONVERGED:
            resume(slots[slot])
            followed += 1
        else:
            slots[slot].state = FAILED
    if followed == 0 or is_upset:
        lane.start, lane.starts_left = 0, start_count
    else:
        lane.start = day // _DAYS_BETWEEN_FRESH_STARTS
        is_due = start_count > 1 and day % _DAYS_BETWEEN_FRESH_STARTS == 0
        lane.starts_left = 1 if is_due else 0
    lane.spare_starts = start_count - lane.starts_left


@helper
def begin_next(lane: Lane, slots: Slots, space: SearchSpace) -> bool:
    """Turn to the day's next search; False if none is left. A fresh one takes the worst slot."""
    for slot in range(SLOTS):
        if slots[slot].state == RUNNING:
            lane.slot = slot
            return True
    worst, any_converged = -math.inf, False
    for slot in range(SLOTS):
        any_converged |= slots[slot].state == CONVERGED
        value = slots[slot].value if slots[slot].state == CONVERGED else math.inf
        if value > worst:
            worst, lane.slot = value, slot
    if not any_converged and lane.starts_left == 0:
        lane.starts_left, lane.spare_starts = lane.spare_starts, 0
    if lane.starts_left == 0:
        return False
    start = lane.start % len(space.starts)
    begin(slots[lane.slot], space.starts[start], space.hessians[start], lane.days)
    lane.start += 1
    lane.starts_left -= 1
    return True


@inlined
def drop_repeat(lane: Lane, slots: Slots) -> None:
    """Of two searches that have found the same optimum today, end the worse."""
    search = slots[lane.slot]
    for slot in range(SLOTS):
        known = slots[slot]
        if slot != lane.slot and known.state == CONVERGED and _is_near(search, known):
            if search.value >= known.value:
                search.state = FAILED
            elif search.state == CONVERGED:
                known.state = FAILED


@inlined
def _is_near(search: Search, known: Search) -> bool:
    """True if `search` is close to a `known` optimum, both in value and in place."""
    if not abs(search.value - known.value) < _SAME_OPTIMUM:
        return False
    distance = 0.0
    for i in range(SIZE):
        for j in range(SIZE):
            apart = (search.point[i] - known.point[i]) * (search.point[j] - known.point[j])
            distance += known.hessian[i, j] * apart
    return distance < _SAME_OPTIMUM


@inlined
def keep_contenders(slots: Slots) -> int:
    """The slot of the day's best optimum, or -1. Hopeless ones are let go."""
    best, lowest = -1, math.inf
    for slot in range(SLOTS):
        if slots[slot].state == CONVERGED and slots[slot].value < lowest:
            best, lowest = slot, slots[slot].value
    for slot in range(SLOTS):
        if slots[slot].value > lowest + _HOPELESS:
            slots[slot].state = FAILED
    return best

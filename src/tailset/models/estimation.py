"""Fitting a filter at every origin.

Origins come in chains, a month of a series each. A chain's first day tries every start; later days
resume from the day before. A likelihood often has several optima that take turns at being best, so
a chain follows up to four, and now and then tries a start afresh. Nothing passes between chains:
that bounds what a forecast depends on, and lets each vector lane work through its own.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import LANES
from tailset.core.arrays import Bools, Floats, Ints
from tailset.models.filters import Filter
from tailset.models.optimiser import (
    CONVERGED,
    FAILED,
    RUNNING,
    SEARCH,
    Search,
    begin,
    find_direction,
    resume,
    set_trial,
    take_result,
)
from tailset.models.parameters import LAWS, SIZE
from tailset.models.recursions.parts import Banks, copy_to_lane
from tailset.models.recursions.table import (
    NUMBERS,
    RECURSIONS,
    evaluate,
    read_objective,
    set_parameters,
)
from tailset.models.windows import WindowArrays, Windows

#: A fit stops when a further step promises less log likelihood than this.
TOLERANCE = 1e-4
_SLOTS = 4
# An optimum this far behind the best, in log likelihood, is no longer followed.
_HOPELESS = 6.0
# A search this close to a known optimum (squared standard errors) is bound for it.
_SAME_OPTIMUM = 1.5
_DAYS_BETWEEN_FRESH_STARTS = 2
# A return of this many times the window's scale, entering or leaving, can move the optimum.
_UPSET = 4.0

# A lane is at `row` of the chain `first` to `end`, on a window of so many `days`, busy with one
# `slot`. Today it has yet to try `starts_left` starts from `start` on, and then the `spare_starts`
# if all has failed.
_LANE = np.dtype(
    [
        (name, int)
        for name in ("row", "first", "end", "days", "slot", "start", "starts_left", "spare_starts")
    ]
)


@dataclass(frozen=True)
class Fits:
    """A row per origin in the unit of the returns, NaN where no search converged.

    For GAS, `loglik` is minus the summed FZ0 loss.
    """

    parameters: Floats
    loglik: Floats


def fit_filter(
    spec: Filter,
    windows: Windows,
    chain_starts: Ints,
    *,
    level: float = 0.025,
    riskmetrics_decay: float = 0.97,
    tolerance: float = TOLERANCE,
) -> Fits:
    """`chain_starts` are the rows of `windows` at which a chain begins; the first is 0."""
    results = np.full((len(windows.origins), SIZE + 1), np.nan)
    recursion = spec.definition.recursion
    banks = min(RECURSIONS[recursion].banks, math.ceil(len(chain_starts) / LANES))
    lanes = np.zeros(min(banks * LANES, len(chain_starts)), _LANE)
    lanes["row"] = -1
    upsets = _upsets(windows)
    _fit_chains(
        (NUMBERS[recursion], LAWS[spec.innovation], level, tolerance),
        windows.arrays(),
        (_dearest_first(chain_starts, upsets), upsets),
        spec.search_space(riskmetrics_decay),
        (lanes, np.zeros((len(lanes), _SLOTS), SEARCH), np.arange(len(lanes))),
        Banks.allocate(banks, windows.size),
        results,
    )
    loglik = -results[:, SIZE] - windows.sizes * np.log(windows.scale)
    return Fits(spec.rescaled(results[:, :SIZE], windows.scale), loglik)


def _upsets(windows: Windows) -> Bools:
    """Whether a large return has entered each window since the one before, or left it."""
    entered, left = (
        np.abs(windows.returns[days] - windows.mean) > _UPSET * windows.scale
        for days in (windows.origins, windows.origins - windows.sizes)
    )
    return np.asarray(entered | left & (windows.sizes == np.roll(windows.sizes, 1)))


def _dearest_first(chain_starts: Ints, upsets: Bools) -> Ints:
    """Each chain's first row and its end. Those with few upsets come last, so few lanes idle."""
    chains = np.column_stack([chain_starts, np.append(chain_starts, len(upsets))[1:]])
    costs = np.append(0, np.cumsum(upsets))[chains]
    return chains[np.argsort(costs[:, 0] - costs[:, 1], kind="stable")]


@kernel
def _fit_chains(*arguments: Any) -> None:
    # A helper counts no references, which would cost more than some steps of the search.
    _work_through_chains(*arguments)


@helper
def _work_through_chains(
    model: tuple[int, int, float, float],
    data: WindowArrays,
    plan: tuple[Ints, Bools],
    space: tuple[Floats, Floats, Floats],
    progress: tuple[Any, Any, Ints],
    banks: Banks,
    results: Floats,
) -> None:
    """The first `busy` places of the banks are in use, each by the lane that `seated` names."""
    recursion, law, level, tolerance = model
    bounds, starts, _ = space
    chains, upsets = plan
    lanes, searches, seated = progress
    next_chain, busy = 0, len(lanes)
    while busy:
        for place in range(busy - 1, -1, -1):
            lane, slots = lanes[seated[place]], searches[seated[place]]
            bank, index = divmod(place, LANES)
            column, day_is_done = banks.parameters[bank, :, index], True
            if lane.row >= 0:
                search = slots[lane.slot]
                set_trial(search, bounds, tolerance)
                _drop_repeat(lane, slots)
                day_is_done = search.state != RUNNING and not _begin_next(lane, slots, space)
            if day_is_done:
                if lane.row >= 0:
                    best = _keep_contenders(slots)
                    if best >= 0:
                        set_parameters(recursion, (law, slots[best].point, column))
                        for i in range(SIZE):
                            results[lane.row, i] = column[i]
                        results[lane.row, SIZE] = slots[best].value
                    lane.row += 1
                if lane.row in (-1, lane.end) and next_chain < len(chains):
                    lane.row = lane.first = chains[next_chain, 0]
                    lane.end = chains[next_chain, 1]
                    next_chain += 1
                if lane.row < lane.end:
                    lane.days = data.sizes[lane.row]
                    _plan_day(lane, slots, len(starts), upsets[lane.row])
                    _begin_next(lane, slots, space)
                else:
                    # The last busy lane takes this place, so that whole banks fall idle.
                    busy -= 1
                    seated[place], banks.sizes[busy // LANES, 0, busy % LANES] = seated[busy], 0
                    if place == busy:
                        continue
                    lane, slots = lanes[seated[place]], searches[seated[place]]
                copy_to_lane(data, lane.row, banks, bank, index)
            set_parameters(recursion, (law, slots[lane.slot].trial, column))
        evaluate(recursion, (law, level, banks, (busy + LANES - 1) // LANES))
        # Part by part, as `optimiser.advance` explains.
        for place in range(busy):
            lane, bank, index = lanes[seated[place]], place // LANES, place % LANES
            search = searches[seated[place], lane.slot]
            column, totals = banks.parameters[bank, :, index], banks.totals[bank, :, index]
            search.trial_value = read_objective(
                recursion, (law, lane.days, search.trial, column, totals, search.trial_gradient)
            )
        for place in range(busy):
            take_result(searches[seated[place], lanes[seated[place]].slot], bounds)
        for place in range(busy):
            find_direction(searches[seated[place], lanes[seated[place]].slot])


@inlined
def _plan_day(lane: Any, slots: Any, start_count: int, upset: bool) -> None:
    """Mark yesterday's optima to be resumed, and choose which starts to try afresh."""
    day, followed = lane.row - lane.first, 0
    for slot in range(_SLOTS):
        if day > 0 and slots[slot].state == CONVERGED:
            resume(slots[slot])
            followed += 1
        else:
            slots[slot].state = FAILED
    if followed == 0 or upset:
        lane.start, lane.starts_left = 0, start_count
    else:
        lane.start = day // _DAYS_BETWEEN_FRESH_STARTS
        lane.starts_left = start_count > 1 and day % _DAYS_BETWEEN_FRESH_STARTS == 0
    lane.spare_starts = start_count - lane.starts_left


@helper
def _begin_next(lane: Any, slots: Any, space: tuple[Floats, Floats, Floats]) -> bool:
    """Turn to the day's next search, if one is left. A fresh one takes the least useful slot."""
    _, starts, hessians = space
    for slot in range(_SLOTS):
        if slots[slot].state == RUNNING:
            lane.slot = slot
            return True
    worst, found = -math.inf, False
    for slot in range(_SLOTS):
        found |= slots[slot].state == CONVERGED
        value = slots[slot].value if slots[slot].state == CONVERGED else math.inf
        if value > worst:
            worst, lane.slot = value, slot
    if not found and lane.starts_left == 0:
        lane.starts_left, lane.spare_starts = lane.spare_starts, 0
    if lane.starts_left == 0:
        return False
    start = lane.start % len(starts)
    begin(slots[lane.slot], starts[start], hessians[start], lane.days)
    lane.start += 1
    lane.starts_left -= 1
    return True


@inlined
def _drop_repeat(lane: Any, slots: Any) -> None:
    """Of two searches that have found the same optimum today, end the worse."""
    search = slots[lane.slot]
    for slot in range(_SLOTS):
        known = slots[slot]
        if slot != lane.slot and known.state == CONVERGED and _is_near(search, known):
            if search.value >= known.value:
                search.state = FAILED
            elif search.state == CONVERGED:
                known.state = FAILED


@inlined
def _is_near(search: Search, known: Search) -> bool:
    if not abs(search.value - known.value) < _SAME_OPTIMUM:
        return False
    distance = 0.0
    for i in range(SIZE):
        for j in range(SIZE):
            apart = (search.point[i] - known.point[i]) * (search.point[j] - known.point[j])
            distance += known.hessian[i, j] * apart
    return distance < _SAME_OPTIMUM


@inlined
def _keep_contenders(slots: Any) -> int:
    """The slot of the day's best optimum, or -1. Hopeless ones are let go."""
    best, lowest = -1, math.inf
    for slot in range(_SLOTS):
        if slots[slot].state == CONVERGED and slots[slot].value < lowest:
            best, lowest = slot, slots[slot].value
    for slot in range(_SLOTS):
        if slots[slot].value > lowest + _HOPELESS:
            slots[slot].state = FAILED
    return best

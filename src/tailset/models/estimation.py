"""Fitting a filter at every origin.

Origins come in chains, a month of a series each. A day resumes from the optima of the day before,
as `multistart` describes. Nothing passes between chains: that bounds what a forecast depends on,
and lets each vector lane work through its own.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import LANES
from tailset.core.arrays import Bools, Floats, Ints
from tailset.models.filters import Filter, SearchSpace
from tailset.models.multistart import (
    LANE,
    NOT_STARTED,
    SLOTS,
    Lane,
    Slots,
    begin_next,
    drop_repeat,
    keep_contenders,
    plan_day,
)
from tailset.models.optimiser import (
    RUNNING,
    SEARCH,
    find_direction,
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
# A return of this many times the window's scale, entering or leaving, can move the optimum.
_UPSET = 4.0


class _Problem(NamedTuple):
    """`recursion` and `law` are the numbers by which kernels know them."""

    recursion: int
    law: int
    level: float
    tolerance: float
    space: SearchSpace


class _Chains(NamedTuple):
    #: By chain, in the order of work: its first row of the windows, and one past its last.
    firsts: Ints
    ends: Ints
    #: By row: True if a large return has entered the window since the row before, or left it.
    is_upset: Bools


class _Workers(NamedTuple):
    """The lanes, and the `searches` of each. `seated` names the lane at each place of the banks."""

    lanes: Any
    searches: Any
    seated: Ints


class _Optima(NamedTuple):
    """A row per window, for shocks divided by their scale. `objective` is what was minimised."""

    parameters: Floats
    objective: Floats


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
    """Fit the filter to each of the `windows`.

    `chain_starts` are the rows of `windows` at which a chain begins; the first is 0.
    """
    recursion = spec.definition.recursion
    space = spec.search_space(riskmetrics_decay)
    problem = _Problem(NUMBERS[recursion], LAWS[spec.innovation], level, tolerance, space)

    bank_count = min(RECURSIONS[recursion].banks, math.ceil(len(chain_starts) / LANES))
    lanes = np.zeros(min(bank_count * LANES, len(chain_starts)), LANE)
    lanes["row"] = NOT_STARTED
    workers = _Workers(lanes, np.zeros((len(lanes), SLOTS), SEARCH), np.arange(len(lanes)))
    banks = Banks.allocate(bank_count, windows.size)

    rows = len(windows.origins)
    optima = _Optima(np.full((rows, SIZE), np.nan), np.full(rows, np.nan))
    chains = _dearest_first(chain_starts, _upsets(windows))
    _fit_chains(problem, windows.arrays(), chains, workers, banks, optima)
    loglik = -optima.objective - windows.sizes * np.log(windows.scale)
    return Fits(spec.rescaled(optima.parameters, windows.scale), loglik)


def _upsets(windows: Windows) -> Bools:
    """True where a large return has entered a window since the one before, or left it."""

    def is_large(days: Ints) -> Bools:
        return np.asarray(np.abs(windows.returns[days] - windows.mean) > _UPSET * windows.scale)

    # No return leaves a window that is still growing.
    has_rolled = windows.sizes == np.roll(windows.sizes, 1)
    has_left = has_rolled & is_large(windows.origins - windows.sizes)
    return np.asarray(is_large(windows.origins) | has_left)


def _dearest_first(chain_starts: Ints, is_upset: Bools) -> _Chains:
    """The chains with many upsets take longest. They come first, so that few lanes idle."""
    ends = np.append(chain_starts, len(is_upset))[1:]
    upsets_before = np.append(0, np.cumsum(is_upset))
    upsets = upsets_before[ends] - upsets_before[chain_starts]
    order = np.argsort(-upsets, kind="stable")
    return _Chains(chain_starts[order], ends[order], is_upset)


@kernel
def _fit_chains(*arguments: Any) -> None:
    # A helper counts no references, which would cost more than some steps of the search.
    _work_through_chains(*arguments)


@helper
def _work_through_chains(
    problem: _Problem,
    windows: WindowArrays,
    chains: _Chains,
    workers: _Workers,
    banks: Banks,
    optima: _Optima,
) -> None:
    """Give every busy lane its next trial, evaluate all at once, and repeat until none is busy."""
    lanes, searches, seated = workers
    next_chain = 0
    # The first `busy` places of the banks are in use.
    busy = len(lanes)
    while busy > 0:
        for place in range(busy - 1, -1, -1):
            lane, slots = lanes[seated[place]], searches[seated[place]]
            bank, index = divmod(place, LANES)
            parameters = banks.parameters[bank, :, index]
            has_started = lane.row != NOT_STARTED
            if not (has_started and _continue_day(problem, lane, slots)):
                if has_started:
                    _record_best(problem, slots, parameters, optima, lane.row)
                    lane.row += 1
                if (not has_started or lane.row == lane.end) and next_chain < len(chains.firsts):
                    lane.row = lane.first = chains.firsts[next_chain]
                    lane.end = chains.ends[next_chain]
                    next_chain += 1
                if lane.row < lane.end:
                    lane.days = windows.sizes[lane.row]
                    plan_day(lane, slots, len(problem.space.starts), chains.is_upset[lane.row])
                    begin_next(lane, slots, problem.space)
                else:
                    # The last busy lane takes this place, so that whole banks fall idle.
                    busy -= 1
                    seated[place] = seated[busy]
                    banks.sizes[busy // LANES, 0, busy % LANES] = 0
                    if place == busy:
                        continue
                    lane, slots = lanes[seated[place]], searches[seated[place]]
                copy_to_lane(windows, lane.row, banks, bank, index)
            set_parameters(problem.recursion, (problem.law, slots[lane.slot].trial, parameters))
        _evaluate_trials(problem, workers, banks, busy)


@helper
def _evaluate_trials(problem: _Problem, workers: _Workers, banks: Banks, busy: int) -> None:
    """Evaluate the trial of each `busy` lane, and let its search take in the result."""
    lanes, searches, seated = workers
    recursion, law = problem.recursion, problem.law
    busy_banks = (busy + LANES - 1) // LANES
    evaluate(recursion, (law, problem.level, banks, busy_banks))
    # Part by part, as `optimiser.advance` explains.
    for place in range(busy):
        lane = lanes[seated[place]]
        search = searches[seated[place], lane.slot]
        bank, index = place // LANES, place % LANES
        parameters, totals = banks.parameters[bank, :, index], banks.totals[bank, :, index]
        search.trial_value = read_objective(
            recursion, (law, lane.days, search.trial, parameters, totals, search.trial_gradient)
        )
    for place in range(busy):
        take_result(searches[seated[place], lanes[seated[place]].slot], problem.space.bounds)
    for place in range(busy):
        find_direction(searches[seated[place], lanes[seated[place]].slot])


@inlined
def _continue_day(problem: _Problem, lane: Lane, slots: Slots) -> bool:
    """Set the lane's next trial on its present window. False if all its searches have ended."""
    search = slots[lane.slot]
    set_trial(search, problem.space.bounds, problem.tolerance)
    drop_repeat(lane, slots)
    return search.state == RUNNING or begin_next(lane, slots, problem.space)


@inlined
def _record_best(
    problem: _Problem, slots: Slots, scratch: Floats, optima: _Optima, row: int
) -> None:
    """Write the day's best optimum, if there is one, to a `row` of `optima`."""
    best = keep_contenders(slots)
    if best >= 0:
        set_parameters(problem.recursion, (problem.law, slots[best].point, scratch))
        for i in range(SIZE):
            optima.parameters[row, i] = scratch[i]
        optima.objective[row] = slots[best].value

"""Dynamic forecast combination: rank the models, then drop the worst while the Wald test rejects.

The instruments are (1) for the whole testing window and (1, in the state) for a state.
"""

from typing import NamedTuple

import numpy as np

from tailset.compiled.jit import helper, inlined, kernel
from tailset.core.arrays import Bools, Floats, Ints
from tailset.selection.products import (
    ACROSS,
    END,
    INSIDE,
    START,
    Products,
    Side,
    Weights,
    empty_products,
    move_product,
)
from tailset.selection.sums import LossSums, find_twins, only_rows, total
from tailset.selection.wald import chi_square_tail, kernel_lags
from tailset.selection.wald_system import System, empty_system, form_system, nested_statistics


class DfcResult(NamedTuple):
    #: Origins by states by models: the largest of the tests up to the one that drops the model.
    p_values: Floats
    #: Origins by states: True where Omega was indefinite.
    is_indefinite: Bools


class _Plan(NamedTuple):
    """What to test. `ranges` and `rank_inside` are as in `dfc_p_values`."""

    ranges: Ints
    rank_inside: Bools
    #: By origin: the longest lag, and whether the products are summed from nothing.
    lags: Ints
    afresh: Bools
    is_bartlett: bool


class _Ranking(NamedTuple):
    """Room to rank the groups of twins, which are tested as one model each."""

    #: By model: its group.
    twin_group: Ints
    #: By group: its first model, the loss that it is ranked by, and its p-value.
    distinct: Ints
    losses: Floats
    p_values: Floats
    #: By rank, from the best: the group, and its first model.
    groups: Ints
    models: Ints


def dfc_p_values(
    sums: LossSums,
    ranges: Ints,
    restarts: Bools,
    covariance: str,
    days: int,
    rank_inside: Bools,
    mask: Bools | None = None,
) -> DfcResult:
    """The DFC tests at each origin and in each state.

    `ranges` is origins by states by (start, end). State 0 is the testing window and the others lie
    within it; an empty one is skipped. Running products begin anew at the origins where `restarts`
    is True. An outcome takes `days` days to be known.

    Models are ranked by their mean loss in the state where `rank_inside` (origins by states) is
    True, and else outside it. For a state whose rows are scattered, `mask` is True on the rows
    within its range that belong to it.
    """
    origins, states, _ = ranges.shape
    models = sums.losses.shape[1]
    # Kernels do not check bounds.
    assert 0 <= ranges.min() <= ranges.max() <= len(sums.losses)
    state_sums = sums if mask is None else only_rows(sums, mask)
    lags = kernel_lags(covariance, ranges[:, 0, END] - ranges[:, 0, START], days)
    lag_changes = np.diff(lags, prepend=-1) != 0
    plan = _Plan(
        ranges=np.ascontiguousarray(ranges),
        rank_inside=np.ascontiguousarray(rank_inside),
        lags=lags,
        afresh=restarts | lag_changes,
        # The sample covariance is Bartlett's with no lag.
        is_bartlett=covariance in ("sample", "bartlett"),
    )
    ranking = _Ranking(
        twin_group=np.zeros(models, np.int64),
        distinct=np.zeros(models, np.int64),
        losses=np.zeros(models),
        p_values=np.zeros(models),
        groups=np.zeros(models, np.int64),
        models=np.zeros(models, np.int64),
    )
    result = DfcResult(np.ones((origins, states, models)), np.zeros((origins, states), bool))
    in_state = Side(state_sums.excess, state_sums.running)
    products, system = empty_products(states, models), empty_system(models, 2)
    _test_each(sums, in_state, plan, products, system, ranking, result)
    return result


@kernel
def _test_each(
    sums: LossSums,
    in_state: Side,
    plan: _Plan,
    products: Products,
    system: System,
    ranking: _Ranking,
    result: DfcResult,
) -> None:
    whole = Side(sums.excess, sums.running)
    for origin in range(len(plan.ranges)):
        ranges, lag = plan.ranges[origin], plan.lags[origin]
        start, end = ranges[0, START], ranges[0, END]
        weights = Weights(lag, plan.is_bartlett)
        count = find_twins(sums, start, end, ranking.twin_group, ranking.distinct)
        _move_products(products, ranges, weights, plan.afresh[origin], whole, in_state)
        for state in range(len(ranges)):
            instruments = 1 if state == 0 else 2
            moments = instruments * (count - 1)
            is_empty = ranges[state, START] == ranges[state, END]
            if is_empty or moments >= end - start - 1:
                continue
            _rank(whole, in_state, ranges, state, plan.rank_inside[origin, state], count, ranking)
            ranked = ranking.models[:count]
            form_system(whole, in_state, ranges, products, state, lag, ranked, system)
            result.is_indefinite[origin, state] = nested_statistics(system, moments)
            _drop_from_the_worst(system, instruments, count, ranking)
            for model in range(len(ranking.twin_group)):
                result.p_values[origin, state, model] = ranking.p_values[ranking.twin_group[model]]


@helper
def _move_products(
    products: Products, ranges: Ints, weights: Weights, afresh: bool, whole: Side, in_state: Side
) -> None:
    """Bring every state's products to the `ranges` (states by start and end) of one origin."""
    window = ranges[0]
    move_product(products, 0, INSIDE, window, window, weights, afresh, whole, whole)
    for state in range(1, len(ranges)):
        rows = ranges[state]
        move_product(products, state, INSIDE, rows, rows, weights, afresh, in_state, in_state)
        move_product(products, state, ACROSS, window, rows, weights, afresh, whole, in_state)


@inlined
def _rank(
    whole: Side,
    in_state: Side,
    ranges: Ints,
    state: int,
    rank_inside: bool,
    count: int,
    ranking: _Ranking,
) -> None:
    """Rank the `count` groups by their loss inside the state, or outside it."""
    for group in range(count):
        model = ranking.distinct[group]
        loss = total(whole.running, model, ranges[0, START], ranges[0, END])
        if state != 0:
            inside = total(in_state.running, model, ranges[state, START], ranges[state, END])
            loss = inside if rank_inside else loss - inside
        ranking.losses[group] = loss
    _sort_ascending(ranking.losses, ranking.groups, count)
    for rank in range(count):
        ranking.models[rank] = ranking.distinct[ranking.groups[rank]]


@inlined
def _sort_ascending(keys: Floats, order: Ints, count: int) -> None:
    """Fill `order` with 0 ... count - 1 by ascending key; ties keep their order."""
    for item in range(count):
        place = item
        while place > 0 and keys[order[place - 1]] > keys[item]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = item


@inlined
def _drop_from_the_worst(system: System, instruments: int, count: int, ranking: _Ranking) -> None:
    """Fill `ranking.p_values` from the nested tests of a solved `system`."""
    p_value = 0.0
    for rank in range(count - 1, 0, -1):
        if p_value < 1:
            last_moment = instruments * rank - 1
            statistic, freedom = system.statistics[last_moment], int(system.freedom[last_moment])
            p_value = max(p_value, chi_square_tail(statistic, freedom))
        ranking.p_values[ranking.groups[rank]] = p_value
    ranking.p_values[ranking.groups[0]] = 1.0

"""Dynamic forecast combination: rank the models, then drop the worst while the Wald test rejects.

The instruments are (1) for the whole testing window and (1, in the state) for a state.
"""

import numpy as np

from tailset.compiled.jit import kernel
from tailset.core.arrays import Bools, Floats, Ints
from tailset.selection.products import Side, empty_products, move_product
from tailset.selection.sums import LossSums, find_twins, only_rows, sort_ascending, total
from tailset.selection.wald import (
    System,
    chi_square_tail,
    empty_system,
    form_system,
    kernel_lags,
    nested_statistics,
)


def dfc_p_values(
    sums: LossSums,
    ranges: Ints,
    restarts: Bools,
    covariance: str,
    days: int,
    rank_inside: Bools,
    mask: Bools | None = None,
) -> tuple[Floats, Bools]:
    """P-values (origins by states by models) and where Omega was indefinite (origins by states).

    `ranges` is origins by states by (start, end). State 0 is the testing window and the others lie
    within it; an empty one is skipped. Running products begin anew where `restarts` is set. Models
    are ranked by their mean loss in the state where `rank_inside` is set, else outside it.
    A model's p-value is the largest of the tests up to the one that would drop it.
    For a state whose rows are scattered, `mask` marks those within its range that belong to it.
    """
    origins, states, _ = ranges.shape
    models, inside = sums.losses.shape[1], sums if mask is None else only_rows(sums, mask)
    assert 0 <= ranges.min() <= ranges.max() <= len(sums.losses)
    lags = kernel_lags(covariance, ranges[:, 0, 1] - ranges[:, 0, 0], days)
    afresh = restarts | (np.diff(lags, prepend=-1) != 0)
    p_values, indefinite = np.ones((origins, states, models)), np.zeros((origins, states), bool)
    _roll(
        sums,
        (inside.excess, inside.running),
        (np.ascontiguousarray(ranges), lags, afresh, np.ascontiguousarray(rank_inside)),
        covariance in ("sample", "bartlett"),
        empty_products(states, models),
        np.zeros((4, models), np.int64),
        (empty_system(models, 2), np.zeros(models)),
        (p_values, indefinite),
    )
    return p_values, indefinite


@kernel
def _roll(
    sums: LossSums,
    inside: Side,
    schedule: tuple[Ints, Ints, Bools, Bools],
    bartlett: bool,
    kept: tuple[Floats, Ints, Floats],
    lists: Ints,
    work: tuple[System, Floats],
    results: tuple[Floats, Bools],
) -> None:
    """products[state] holds P(state, state) and P(window, state)."""
    ranges, lags, afresh, rank_inside = schedule
    products, product_ranges, scratch = kept
    whole, running = (sums.excess, sums.running), (sums.running, inside[1])
    leader, distinct, order, ranked = lists[0], lists[1], lists[2], lists[3]
    system, keys = work
    statistics, freedom = system.statistics, system.freedom
    p_values, indefinite = results
    for origin in range(len(ranges)):
        window, weights = ranges[origin, 0], (lags[origin], bartlett)
        count = find_twins(sums, window[0], window[1], leader, distinct)
        for state in range(ranges.shape[1]):
            rows, instruments = ranges[origin, state], 2 if state else 1
            own = inside if state else whole
            for k in range(instruments):
                move_product(
                    products[state, k], product_ranges[state, k], window if k else rows, rows,
                    weights, afresh[origin], whole if k else own, own, scratch,
                )  # fmt: skip
            size = instruments * (count - 1)
            if rows[0] == rows[1] or size >= window[1] - window[0] - 1:
                continue
            for place in range(count):
                keys[place] = total(own[1], distinct[place], rows[0], rows[1])
                if state and not rank_inside[origin, state]:
                    overall = total(sums.running, distinct[place], window[0], window[1])
                    keys[place] = overall - keys[place]
            sort_ascending(keys, order, count)
            for rank in range(count):
                ranked[rank] = distinct[order[rank]]
            form_system(
                running, ranges[origin], products, state, lags[origin], len(leader),
                ranked[:count], system,
            )  # fmt: skip
            indefinite[origin, state] = nested_statistics(system, size)
            highest, keys[order[0]] = 0.0, 1.0
            for rank in range(count - 1, 0, -1):
                last = instruments * rank - 1
                if highest < 1:
                    highest = max(highest, chi_square_tail(statistics[last], int(freedom[last])))
                keys[order[rank]] = highest
            for model in range(len(leader)):
                p_values[origin, state, model] = keys[leader[model]]

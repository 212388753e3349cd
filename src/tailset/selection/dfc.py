"""Dynamic forecast combination: rank the models, then drop the worst while the Wald test rejects.

The instruments are (1) for the whole testing window and (1, in the state) for a state.
"""

import math

import numpy as np

from tailset.arrays import Bools, Floats, Ints
from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import NARROW
from tailset.selection.products import PIECE, entry, move_product
from tailset.selection.sums import LossSums, find_twins, sort_ascending, total
from tailset.selection.wald import NEGLIGIBLE, chi_square_tail, kernel_lags, nested_statistics


def dfc_p_values(
    sums: LossSums,
    ranges: Ints,
    restarts: Bools,
    covariance: str,
    days: int,
    rank_inside: Bools,
) -> tuple[Floats, Bools]:
    """P-values (origins by states by models) and where Omega was indefinite (origins by states).

    `ranges` is origins by states by (start, end). State 0 is the testing window and the others lie
    within it; an empty one is skipped. Running products begin anew where `restarts` is set. Models
    are ranked by their mean loss in the state where `rank_inside` is set, else outside it.
    A model's p-value is the largest of the tests up to the one that would drop it.
    """
    origins, states, _ = ranges.shape
    models, groups = sums.losses.shape[1], len(sums.excess)
    assert 0 <= ranges.min() <= ranges.max() <= len(sums.losses)
    lags = kernel_lags(covariance, ranges[:, 0, 1] - ranges[:, 0, 0], days)
    afresh = restarts | (np.diff(lags, prepend=-1) != 0)
    p_values, indefinite = np.ones((origins, states, models)), np.zeros((origins, states), bool)
    _roll(
        sums,
        (np.ascontiguousarray(ranges), lags, afresh, np.ascontiguousarray(rank_inside)),
        covariance in ("sample", "bartlett"),
        np.zeros((states, 2, groups, 4 * (models // 4 + 1), NARROW)),
        np.zeros((states, 2, 2, 2), np.int64),
        np.zeros((groups, PIECE, NARROW)),
        np.zeros((4, models), np.int64),
        (np.zeros((2 * models, 2 * models)), np.zeros((6, 2 * models))),
        (p_values, indefinite),
    )
    return p_values, indefinite


@kernel
def _roll(
    sums: LossSums,
    schedule: tuple[Ints, Ints, Bools, Bools],
    bartlett: bool,
    products: Floats,
    product_ranges: Ints,
    scratch: Floats,
    lists: Ints,
    work: tuple[Floats, Floats],
    results: tuple[Floats, Bools],
) -> None:
    """products[state] holds P(state, state) and P(window, state)."""
    ranges, lags, afresh, rank_inside = schedule
    leader, distinct, order, ranked = lists[0], lists[1], lists[2], lists[3]
    system, vectors = work
    keys, statistics, freedom, noise = vectors[0], vectors[1], vectors[2], vectors[3]
    p_values, indefinite = results
    for origin in range(len(ranges)):
        window, weights = ranges[origin, 0], (lags[origin], bartlett)
        count = find_twins(sums, window[0], window[1], leader, distinct)
        for state in range(ranges.shape[1]):
            rows, instruments = ranges[origin, state], 2 if state else 1
            for k in range(instruments):
                move_product(
                    products[state, k], product_ranges[state, k], window if k else rows, rows,
                    weights, afresh[origin], sums, scratch,
                )  # fmt: skip
            size = instruments * (count - 1)
            if rows[0] == rows[1] or size >= window[1] - window[0] - 1:
                continue
            for place in range(count):
                keys[place] = total(sums.running, distinct[place], rows[0], rows[1])
                if state and not rank_inside[origin, state]:
                    whole = total(sums.running, distinct[place], window[0], window[1])
                    keys[place] = whole - keys[place]
            sort_ascending(keys, order, count)
            for rank in range(count):
                ranked[rank] = distinct[order[rank]]
            _form_system(
                sums,
                ranges[origin],
                products,
                state,
                lags[origin],
                ranked[:count],
                system,
                vectors[3:],
            )
            indefinite[origin, state] = nested_statistics(system, noise, size, statistics, freedom)
            highest, keys[order[0]] = 0.0, 1.0
            for rank in range(count - 1, 0, -1):
                last = instruments * rank - 1
                if highest < 1:
                    highest = max(highest, chi_square_tail(statistics[last], int(freedom[last])))
                keys[order[rank]] = highest
            for model in range(len(leader)):
                p_values[origin, state, model] = keys[leader[model]]


@helper
def _form_system(
    sums: LossSums,
    ranges: Ints,
    products: Floats,
    state: int,
    lag: int,
    ranked: Ints,
    system: Floats,
    vectors: Floats,
) -> None:
    """Omega and sqrt(n) mean(z), for the differences between the best model and each other.

    A model's moments lie side by side, so the test of the best k models is a leading block. With
    a = sum of w(i - j) z_j and W = sum of w(i - j), centring gives P - m a' - a m' + W m m'.
    """
    noise, means, offsets = vectors[0], vectors[1], vectors[2]
    whole, inside, across = products[0, 0], products[state, 0], products[state, 1]
    ones, best, step = sums.losses.shape[1], ranked[0], 2 if state else 1
    rows, size = ranges[0, 1] - ranges[0, 0], step * (len(ranked) - 1)
    for i in range(size):
        model, in_state = ranked[1 + i // step], i % step
        start, end = ranges[state * in_state, 0], ranges[state * in_state, 1]
        difference = total(sums.running, model, start, end) - total(sums.running, best, start, end)
        means[i] = difference / rows
        weighted, own = (across, inside) if in_state else (whole, whole)
        offsets[i] = entry(weighted, ones, model) - entry(weighted, ones, best)
        offsets[i] -= 0.5 * entry(whole, ones, ones) * means[i]
        noise[i] = NEGLIGIBLE * (abs(entry(own, model, model)) + abs(entry(own, best, best)))
        # Omega is kept as a sum, without its divisor; the mean is scaled to match.
        system[i, size] = means[i] * math.sqrt(rows * (rows - (lag == 0)))
    for a in range(len(ranked) - 1):
        for b in range(a, len(ranked) - 1):
            first, second = ranked[a + 1], ranked[b + 1]
            system[step * a, step * b] = _of_differences(whole, first, second, best)
            if state:
                system[2 * a, 2 * b + 1] = _of_differences(across, first, second, best)
                system[2 * a + 1, 2 * b] = _of_differences(across, second, first, best)
                system[2 * a + 1, 2 * b + 1] = _of_differences(inside, first, second, best)
    for i in range(size):
        for j in range(np.uint64(i), np.uint64(size)):
            system[i, j] -= means[i] * offsets[j] + offsets[i] * means[j]


@inlined
def _of_differences(product: Floats, first: int, second: int, base: int) -> float:
    against_first = entry(product, first, second) - entry(product, first, base)
    return against_first - (entry(product, base, second) - entry(product, base, base))

"""A shortcut for the confidence sets of many long windows, which changes no p-value.

The Tmax tests are run on resamples of rounded block sums, which are quicker to add up. The rounding
has a strict bound. If it could have changed any p-value of a window, that window is left to the
exact test. `screen_windows` is all that the rest of the package calls.
"""

import math
from collections.abc import Mapping

import numpy as np

from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import NARROW
from tailset.core.arrays import Bools, Floats, Ints
from tailset.selection.bootstrap import Resamples
from tailset.selection.elimination import (
    Contest,
    MaxTest,
    as_normal,
    bootstrap_p_value,
    enter_models,
    max_test,
    new_contest,
    remove_model,
)
from tailset.selection.mcs_options import McsOptions
from tailset.selection.resampling import Window, block_scratch, places_by_length
from tailset.selection.rounding import (
    GROUPS_PER_PASS,
    RoundedBlocks,
    resample_roughly,
    rounded_blocks,
    rounding_noise,
)
from tailset.selection.small_samples import Correction
from tailset.selection.sums import LossSums, find_twins, mean_losses

#: Rounding pays only for several windows whose exact blocks overflow the fastest cache.
_LEAST_ROWS = 700
_LEAST_WINDOWS = 4
#: While noise is below this share of a standard error, its effect is within _LEEWAY times the
#: first-order effect.
_MOST_DOUBT = 0.01
_LEEWAY = 1.1


def screen_windows(
    sums: LossSums, windows: Mapping[int, Window], block: int, options: McsOptions
) -> dict[int, Floats]:
    """The MCS p-values of those `windows` that the shortcut settles, under the same keys.

    All windows have the block length `block`. The result is empty where the shortcut does not
    apply or would not pay.
    """
    models = sums.losses.shape[1]
    if options.statistic != "max" or options.bootstrap != "circular" or models <= NARROW:
        return {}
    long = {
        key: (start, end) for key, (start, end) in windows.items() if end - start >= _LEAST_ROWS
    }
    if len(long) < _LEAST_WINDOWS:
        return {}
    first_row = min(start for start, _ in long.values())
    end_row = max(end for _, end in long.values())
    # Kernels do not check bounds.
    assert first_row >= 0 and end_row <= len(sums.losses)
    rounded = rounded_blocks(sums, first_row, end_row, block)
    contest = new_contest(models, options.replications)
    scratch = block_scratch(GROUPS_PER_PASS)

    settled = {}
    for rows, keys in places_by_length(long).items():
        starts = np.array([long[key][0] for key in keys])
        resamples = options.resamples(rows, block)
        correction = options.correction(rows, block)
        p_values = np.empty((len(keys), models))
        is_settled = _screen_each(
            sums, starts, rows, resamples, rounded, correction, contest, scratch, p_values
        )
        for place in np.flatnonzero(is_settled):
            settled[keys[place]] = p_values[place]
    return settled


@kernel
def _screen_each(
    sums: LossSums,
    starts: Ints,
    rows: int,
    resamples: Resamples,
    rounded: RoundedBlocks,
    correction: Correction,
    contest: Contest,
    scratch: Floats,
    p_values: Floats,
) -> Bools:
    """Fill `p_values`, windows by models. Returns True for the windows where they are certain."""
    models = sums.losses.shape[1]
    twin_group = np.empty(models, np.int64)
    distinct = np.empty(models, np.int64)
    noise = np.empty(models)
    is_settled = np.empty(len(starts), np.bool_)
    for place, start in enumerate(starts):
        end = start + rows
        count = find_twins(sums, start, end, twin_group, distinct)
        tested = distinct[:count]
        mean_losses(sums, start, end, tested, contest.means)
        resample_roughly(
            sums.running, (start, end), resamples, rounded, tested, scratch, contest.errors
        )
        rounding_noise(rounded, resamples, rows, tested, noise)
        is_settled[place] = _eliminate_if_certain(contest, count, correction, noise)
        for model in range(models):
            p_values[place, model] = contest.p_values[twin_group[model]]
    return is_settled


@helper
def _eliminate_if_certain(
    contest: Contest, models: int, correction: Correction, noise: Floats
) -> bool:
    """`eliminate_by_max`, for errors that may be off by up to each model's `noise`.

    Gives up, and returns False, if that could change a p-value.
    """
    enter_models(contest, models)
    p_value = 0.0
    for left in range(models, 1, -1):
        test = max_test(contest, left)
        doubt = _doubt(contest, left, noise)
        if not (doubt < _MOST_DOUBT and _is_clearly_worst(contest, left, test, doubt)):
            return False
        # An observed t is right to within doubt |t|, and a resampled one to doubt (1 + |t|).
        threshold = as_normal(test.statistic, correction)
        margin = doubt * (1 + 2 * threshold) if threshold > 0 else 0.0
        p_value = max(p_value, bootstrap_p_value(contest.resampled, threshold + margin))
        highest_possible = bootstrap_p_value(contest.resampled, threshold - margin)
        if highest_possible > p_value:
            return False
        remove_model(contest, test.worst, left, p_value)
    contest.p_values[contest.order[0]] = 1.0
    return True


@inlined
def _doubt(contest: Contest, left: int, noise: Floats) -> float:
    """The largest share by which `noise` can have moved a standard error of the latest test."""
    mean_noise = 0.0
    for model in contest.order[:left]:
        mean_noise += noise[model] * (1 / left)
    doubt = 0.0
    for place in range(left):
        noise_against_mean = noise[contest.order[place]] * (1 - 2 / left) + mean_noise
        doubt = max(doubt, _LEEWAY * noise_against_mean * contest.precisions[place])
    return doubt


@inlined
def _is_clearly_worst(contest: Contest, left: int, test: MaxTest, doubt: float) -> bool:
    """True if the same model is removed even when each t statistic is off by the share `doubt`."""
    runner_up = -math.inf
    for place in range(left):
        if place != test.worst:
            runner_up = max(runner_up, contest.t_statistics[place])
    return test.statistic - runner_up > doubt * (abs(test.statistic) + abs(runner_up))

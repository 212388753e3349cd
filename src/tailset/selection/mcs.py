"""The model confidence set of Hansen, Lunde and Nason. The CMCS is this, on one state's rows.

For each window of rows: take the models' mean losses, resample them, and remove the worst model,
test by test.
"""

from collections import defaultdict

import numpy as np

from tailset.compiled.jit import kernel
from tailset.core.arrays import Floats, Ints
from tailset.selection.bootstrap import Resamples
from tailset.selection.elimination import Contest, eliminate_by_max, eliminate_by_range, new_contest
from tailset.selection.mcs_options import McsOptions
from tailset.selection.resampling import Window, block_scratch, places_by_length, resample
from tailset.selection.screening import screen_windows
from tailset.selection.small_samples import UNCORRECTED, Correction
from tailset.selection.sums import LossSums, find_twins, mean_losses

__all__ = ["McsOptions", "mcs_of_windows", "mcs_p_values", "p_values_from_resamples"]


def mcs_p_values(sums: LossSums, start: int, end: int, options: McsOptions) -> Floats:
    """Each model's MCS p-value on the rows `start` to `end`. It is in the set if p >= alpha."""
    return np.asarray(mcs_of_windows(sums, [(start, end)], options)[0])


def mcs_of_windows(sums: LossSums, windows: list[Window], options: McsOptions) -> Floats:
    """MCS p-values, windows by models. A window that is too short to test keeps every model."""
    windows_by_block: dict[int, dict[int, Window]] = defaultdict(dict)
    for place, (start, end) in enumerate(windows):
        if options.can_test(end - start):
            block = options.block_length(sums.losses[start:end])
            windows_by_block[block][place] = (start, end)

    p_values = np.ones((len(windows), sums.losses.shape[1]))
    for block, waiting in windows_by_block.items():
        for place, screened in screen_windows(sums, waiting, block, options).items():
            p_values[place] = screened
            del waiting[place]
        # Windows of one length share their draws.
        for rows, places in places_by_length(waiting).items():
            starts = np.array([windows[place][0] for place in places])
            resamples = options.resamples(rows, block)
            correction = options.correction(rows, block)
            p_values[places] = p_values_from_resamples(
                sums, starts, rows, resamples, options.statistic, correction
            )
    return p_values


def p_values_from_resamples(
    sums: LossSums,
    starts: Ints,
    rows: int,
    resamples: Resamples,
    statistic: str,
    correction: Correction = UNCORRECTED,
) -> Floats:
    """P-values, windows by models, for the windows of `rows` rows that begin at `starts`."""
    # Kernels do not check bounds.
    assert starts.min() >= 0 and 0 < rows <= len(sums.losses) - starts.max()
    models = sums.losses.shape[1]
    contest, scratch = new_contest(models, len(resamples.starts)), block_scratch(rows)
    by_max = statistic == "max"
    p_values = np.empty((len(starts), models))
    _test_each(sums, starts, rows, resamples, by_max, correction, contest, scratch, p_values)
    return p_values


@kernel
def _test_each(
    sums: LossSums,
    starts: Ints,
    rows: int,
    resamples: Resamples,
    by_max: bool,
    correction: Correction,
    contest: Contest,
    scratch: Floats,
    p_values: Floats,
) -> None:
    models = sums.losses.shape[1]
    deviations = np.empty((models, models))
    twin_group = np.empty(models, np.int64)
    distinct = np.empty(models, np.int64)
    for place, start in enumerate(starts):
        end = start + rows
        count = find_twins(sums, start, end, twin_group, distinct)
        mean_losses(sums, start, end, distinct[:count], contest.means)
        resample(sums.running, (start, end), resamples, distinct[:count], scratch, contest.errors)
        if by_max:
            eliminate_by_max(contest, count, correction)
        else:
            eliminate_by_range(contest, count, correction, deviations)
        for model in range(models):
            p_values[place, model] = contest.p_values[twin_group[model]]

"""The model confidence set of Hansen, Lunde and Nason. The CMCS is this, on one state's rows."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tailset.compiled.jit import kernel
from tailset.compiled.lanes import NARROW, aligned_empty
from tailset.core.arrays import Floats, Ints
from tailset.selection.bootstrap import Resamples, automatic_block, cube_root_block, draw
from tailset.selection.elimination import eliminate_by_max, eliminate_by_range
from tailset.selection.resampling import (
    NOT_ROUNDED,
    RoundedBlocks,
    Window,
    resample,
    resample_roughly,
    rounded_blocks,
)
from tailset.selection.small_samples import UNCORRECTED, Correction, variance_correction
from tailset.selection.sums import LossSums, find_twins, total

#: Rounding the blocks pays for several windows whose exact blocks overflow the fastest cache.
_MANY_ROWS, _MANY_WINDOWS = 700, 4


@dataclass(frozen=True)
class McsOptions:
    """`block` is a length, or a rule (`cube-root`, `auto`) that gives at least `least_block`.

    `small_sample` lengthens a rule's blocks, and allows for the bias and noise in their variance.
    """

    statistic: str = "max"
    bootstrap: str = "circular"
    block: int | str = "cube-root"
    least_block: int = 1
    replications: int = 1000
    seed: int = 0
    small_sample: bool = False

    def block_length(self, losses: Floats) -> int:
        if isinstance(self.block, int):
            return self.block
        rows, automatic = len(losses), self.block == "auto"
        length = automatic_block(losses, self.bootstrap) if automatic else cube_root_block(rows)
        if self.small_sample:
            length = min(max(2 * length, 3 * self.least_block), rows // 3)
        return max(self.least_block, length)

    def can_test(self, rows: int) -> bool:
        """Resamples of one block all have the sample's mean, and would reject anything."""
        return 2 * (self.block if isinstance(self.block, int) else self.least_block) <= rows


def mcs_p_values(sums: LossSums, start: int, end: int, options: McsOptions) -> Floats:
    """Each model's MCS p-value on the rows `start` to `end`. It is in the set if p >= alpha."""
    return np.asarray(mcs_of_windows(sums, [(start, end)], options)[0])


def mcs_of_windows(sums: LossSums, windows: list[Window], options: McsOptions) -> Floats:
    """`mcs_p_values` for each window (start, end), a row each."""
    models = sums.losses.shape[1]
    # Windows with one block length share their block sums, and if equally long their draws.
    alike: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, (start, end) in enumerate(windows):
        if options.can_test(end - start):
            alike[options.block_length(sums.losses[start:end])][end - start].append(place)
    p_values, edges = np.ones((len(windows), models)), np.array(windows)
    can_round = options.statistic == "max" and options.bootstrap == "circular" and models > NARROW
    for block, by_rows in alike.items():
        rounded = NOT_ROUNDED
        long = [place for rows, places in by_rows.items() if rows >= _MANY_ROWS for place in places]
        if can_round and len(long) >= _MANY_WINDOWS:
            span = int(edges[long, 0].min()), int(edges[long, 1].max())
            rounded = rounded_blocks(sums, *span, block)
        for rows, places in by_rows.items():
            resamples = draw(options.bootstrap, rows, block, options.replications, options.seed)
            correction = UNCORRECTED
            if options.small_sample:
                correction = variance_correction(
                    options.bootstrap, rows, block, options.least_block
                )
            p_values[places] = p_values_from_resamples(
                sums, edges[places, 0], rows, resamples, options.statistic, correction,
                rounded if rows >= _MANY_ROWS else NOT_ROUNDED,
            )  # fmt: skip
    return p_values


def p_values_from_resamples(
    sums: LossSums,
    starts: Ints,
    rows: int,
    resamples: Resamples,
    statistic: str,
    correction: Correction = UNCORRECTED,
    rounded: RoundedBlocks = NOT_ROUNDED,
) -> Floats:
    """P-values (windows by models) for the windows of `rows` rows at `starts`.

    `rounded` blocks change none: a test that their rounding could decide is repeated exactly.
    """
    assert starts.min() >= 0 and 0 < rows <= len(sums.losses) - starts.max()
    models = sums.losses.shape[1]
    p_values = np.empty((len(starts), models))
    space = aligned_empty(rows + 1, NARROW), aligned_empty(models + 3, len(resamples.starts))
    _test_each(sums, starts, resamples, rounded, statistic == "max", correction, space, p_values)
    return p_values


@kernel
def _test_each(
    sums: LossSums,
    starts: Ints,
    resamples: Resamples,
    rounded: RoundedBlocks,
    by_max: bool,
    correction: Correction,
    space: tuple[Floats, Floats],
    p_values: Floats,
) -> None:
    scratch, work, errors = space[0], space[1][:3], space[1][3:]
    rows, models = len(scratch) - 1, len(errors)
    lists, vectors = np.empty((3, models), np.int64), np.empty((3, models))
    leader, distinct, order = lists[0], lists[1], lists[2]
    means, noise, found = vectors[0], vectors[1], vectors[2]
    deviations = np.empty((0 if by_max else models, models))
    for window in range(len(starts)):
        start, end = starts[window], starts[window] + rows
        count = find_twins(sums, start, end, leader, distinct)
        for place in range(count):
            means[place] = total(sums.running, distinct[place], start, end) / rows
        tested, left, settled = distinct[:count], order[:count], False
        if by_max and len(rounded.table):
            resample_roughly(
                sums.running, (start, end), resamples, rounded, tested, scratch, errors, noise
            )
            settled = eliminate_by_max(means, errors, noise, left, work, correction, found)
        if not settled:
            resample(sums.running, (start, end), resamples, tested, scratch, errors)
            noise[:] = 0.0
            if by_max:
                eliminate_by_max(means, errors, noise, left, work, correction, found)
            else:
                eliminate_by_range(means, errors, left, work, deviations, correction, found)
        for model in range(models):
            p_values[window, model] = found[leader[model]]

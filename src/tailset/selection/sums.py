"""Running sums of losses, from which any stretch of rows is summed by one subtraction."""

import math
from typing import NamedTuple

import numpy as np

from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import NARROW, aligned_empty, load_narrow, store
from tailset.core.arrays import Bools, Floats, Ints

#: Models whose losses differ by less than this share of their standard deviation count as one.
TWIN_TOLERANCE = 1e-4


class LossSums(NamedTuple):
    """The models' losses, and their running sums. Row t of a running sum adds the rows before t."""

    #: Rows by models.
    losses: Floats
    #: Each loss less its row's lowest, which no comparison of models depends on. A column of ones
    #: follows the models. It is stored as groups by rows by NARROW columns.
    excess: Floats
    #: The running sums of `excess`, stored alike.
    running: Floats
    #: Rows by models: the running sums of each loss less the model's first, and of its square.
    running_levels: Floats
    running_squares: Floats
    #: Models by models: the squared differences over all rows, or infinity if they are large.
    squared_distances: Floats


def loss_sums(losses: Floats) -> LossSums:
    """The sums of finite `losses`, which have a row per day and a column per model."""
    losses = np.array(losses, dtype=float, order="C")
    rows, models = losses.shape
    groups = models // NARROW + 1
    sums = LossSums(
        losses,
        excess=_empty_groups(groups, rows),
        running=_empty_groups(groups, rows + 1),
        running_levels=np.empty((rows + 1, models)),
        running_squares=np.empty((rows + 1, models)),
        squared_distances=np.empty((models, models)),
    )
    _fill(sums)
    return sums


def only_rows(sums: LossSums, is_kept: Bools) -> LossSums:
    """The sums in which `excess` counts as zero on the rows that are not kept."""
    excess = sums.excess * is_kept[:, None]
    running = _empty_groups(len(excess), len(is_kept) + 1)
    running[:, 0] = 0
    np.cumsum(excess, axis=1, out=running[:, 1:])
    return sums._replace(excess=excess, running=running)


def twin_leaders(sums: LossSums) -> Ints:
    """For each model, the number of its group of twins: models with practically equal losses."""
    models = sums.losses.shape[1]
    twin_group = np.empty(models, np.int64)
    _find_twins_in_all_rows(sums, twin_group, np.empty(models, np.int64))
    return twin_group


def _empty_groups(groups: int, rows: int) -> Floats:
    return aligned_empty(groups * rows, NARROW).reshape(groups, rows, NARROW)


@kernel
def _fill(sums: LossSums) -> None:
    """Compute all fields of `sums` from its losses."""
    losses, excess, running = sums.losses, sums.excess, sums.running
    levels, squares = sums.running_levels, sums.running_squares
    rows, models = losses.shape
    running[:, 0] = levels[0] = squares[0] = 0.0
    # One row of `excess`, seen both by group and by column.
    by_group = np.zeros((len(excess), NARROW))
    by_column = by_group.reshape(-1)
    by_column[models] = 1.0
    for row in range(rows):
        lowest = losses[row, 0]
        for model in range(models):
            loss = losses[row, model]
            lowest = loss if loss < lowest or math.isnan(loss) else lowest
            level = loss - losses[0, model]
            levels[row + 1, model] = levels[row, model] + level
            squares[row + 1, model] = squares[row, model] + level * level
        for model in range(models):
            by_column[model] = losses[row, model] - lowest
        for group in range(len(excess)):
            values = load_narrow(by_group, group)
            store(excess[group], row, values)
            store(running[group], row + 1, load_narrow(running[group], row) + values)
    _fill_distances(sums)


@inlined
def _fill_distances(sums: LossSums) -> None:
    losses, distances = sums.losses, sums.squared_distances
    rows, models = losses.shape
    for model in range(models):
        limit = TWIN_TOLERANCE**2 * sums.running_squares[rows, model]
        for other in range(model):
            summed, row = 0.0, 0
            while row < rows and summed <= limit:
                summed += (losses[row, model] - losses[row, other]) ** 2
                row += 1
            distances[model, other] = distances[other, model] = summed if row == rows else np.inf


@kernel
def _find_twins_in_all_rows(sums: LossSums, twin_group: Ints, distinct: Ints) -> None:
    find_twins(sums, 0, len(sums.losses), twin_group, distinct)


@inlined
def total(running: Floats, column: int, start: int, end: int) -> float:
    """The sum of one column over the rows `start` to `end`, from `LossSums.running`."""
    group, lane = column // NARROW, column % NARROW
    return float(running[group, end, lane] - running[group, start, lane])


@inlined
def mean_losses(sums: LossSums, start: int, end: int, models: Ints, means: Floats) -> None:
    """Fill `means` with the mean excess loss of each of `models` on the rows `start` to `end`."""
    for place, model in enumerate(models):
        means[place] = total(sums.running, model, start, end) / (end - start)


@helper
def find_twins(sums: LossSums, start: int, end: int, twin_group: Ints, distinct: Ints) -> int:
    """Group the models whose losses are practically equal on the rows `start` to `end`.

    Returns the number of groups. `distinct` gets the first model of each group, and `twin_group`
    each model's group.
    """
    count = 0
    for model in range(len(twin_group)):
        twin_group[model] = count
        variation = _variation(sums, model, start, end)
        for group in range(count):
            if _are_twins(sums, model, distinct[group], start, end, variation):
                twin_group[model] = group
                break
        if twin_group[model] == count:
            distinct[count] = model
            count += 1
    return count


@inlined
def _are_twins(
    sums: LossSums, model: int, other: int, start: int, end: int, variation: float
) -> bool:
    """True if their squared differences are negligible beside each one's own variation.

    `variation` is that of `model`. A pair that differs drops out within a few rows.
    """
    first_difference = sums.losses[start, model] - sums.losses[start, other]
    if first_difference * first_difference > TWIN_TOLERANCE**2 * variation:
        return False
    allowance = TWIN_TOLERANCE**2 * min(variation, _variation(sums, other, start, end))
    # Twins are seldom near the limit, which spares reading the window to its end.
    if 2 * sums.squared_distances[model, other] < allowance:
        return True
    for row in range(start, end):
        difference = sums.losses[row, model] - sums.losses[row, other]
        allowance -= difference * difference
        if allowance < 0:
            return False
    return allowance >= 0


@inlined
def _variation(sums: LossSums, model: int, start: int, end: int) -> float:
    """The sum of the squared deviations of a model's losses from their mean on these rows."""
    level = sums.running_levels[end, model] - sums.running_levels[start, model]
    squares = sums.running_squares[end, model] - sums.running_squares[start, model]
    return max(float(squares - level * level / (end - start)), 0.0)

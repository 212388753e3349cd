"""Running sums of losses, from which any stretch of rows is summed by one subtraction."""

from typing import NamedTuple

import numpy as np

from tailset.compiled.jit import helper, inlined, kernel
from tailset.compiled.lanes import NARROW, aligned_empty, load_narrow, store
from tailset.core.arrays import Bools, Floats, Ints

#: Models whose losses differ by less than this share of their standard deviation count as one.
TWIN_TOLERANCE = 1e-4


class LossSums(NamedTuple):
    """`excess` is each loss less its row's lowest, which no comparison of models depends on.

    It has a further column of ones after the models, and is stored as groups by rows by NARROW
    columns. Row t of the `running` arrays is the sum of the rows before t. `apart` has each
    pair's sum of squared differences over all rows, or infinity if they are far apart.
    """

    losses: Floats
    excess: Floats
    running: Floats
    running_levels: Floats
    running_squares: Floats
    apart: Floats


def loss_sums(losses: Floats) -> LossSums:
    """`losses` is finite, with a row per day and a column per model."""
    losses = np.array(losses, dtype=float, order="C")
    rows, models = losses.shape
    groups = models // NARROW + 1
    excess, running = (_by_group(groups, count) for count in (rows, rows + 1))
    levels, squares = np.empty((2, rows + 1, models))
    sums = LossSums(losses, excess, running, levels, squares, np.empty((models, models)))
    _fill(sums)
    return sums


def only_rows(sums: LossSums, rows: Bools) -> LossSums:
    """The sums in which all but the chosen `rows` count as zero."""
    excess = sums.excess * rows[:, None]
    running = _by_group(len(excess), len(rows) + 1)
    running[:, 0] = 0
    np.cumsum(excess, axis=1, out=running[:, 1:])
    return sums._replace(excess=excess, running=running)


def twin_leaders(sums: LossSums) -> Ints:
    """For each model, the number of its group of practically equal ones."""
    leaders, distinct = np.empty((2, sums.losses.shape[1]), np.int64)
    _find_all_twins(sums, leaders, distinct)
    return np.asarray(leaders)


def _by_group(groups: int, rows: int) -> Floats:
    return aligned_empty(groups * rows, NARROW).reshape(groups, rows, NARROW)


@kernel
def _fill(sums: LossSums) -> None:
    losses, excess, running, levels, squares, apart = sums
    rows, models = losses.shape
    running[:, 0] = levels[0] = squares[0] = 0.0
    padded = np.zeros((len(excess), NARROW))
    columns = padded.reshape(-1)
    columns[models] = 1.0
    for row in range(rows):
        lowest = losses[row, 0]
        for model in range(models):
            loss = losses[row, model]
            lowest = loss if loss < lowest or loss != loss else lowest
            level = loss - losses[0, model]
            levels[row + 1, model] = levels[row, model] + level
            squares[row + 1, model] = squares[row, model] + level * level
        for model in range(models):
            columns[model] = losses[row, model] - lowest
        for group in range(len(excess)):
            values = load_narrow(padded, group)
            store(excess[group], row, values)
            store(running[group], row + 1, load_narrow(running[group], row) + values)
    for model in range(models):
        most = TWIN_TOLERANCE**2 * squares[rows, model]
        for other in range(model):
            summed, row = 0.0, 0
            while row < rows and summed <= most:
                summed += (losses[row, model] - losses[row, other]) ** 2
                row += 1
            apart[model, other] = apart[other, model] = summed if row == rows else np.inf


@kernel
def _find_all_twins(sums: LossSums, leaders: Ints, distinct: Ints) -> None:
    find_twins(sums, 0, len(sums.losses), leaders, distinct)


@inlined
def total(running: Floats, column: int, start: int, end: int) -> float:
    group, lane = column // NARROW, column % NARROW
    return float(running[group, end, lane] - running[group, start, lane])


@helper
def find_twins(sums: LossSums, start: int, end: int, leader: Ints, distinct: Ints) -> int:
    """Count the distinct models in the rows `start` to `end`, and list them in `distinct`.

    `leader` gets each model's place in that list. A pair that differs drops out within a few rows.
    """
    count = 0
    for model in range(len(leader)):
        leader[model] = count
        allowed = _variation(sums, model, start, end)
        for place in range(count):
            other = distinct[place]
            first = sums.losses[start, model] - sums.losses[start, other]
            if first * first > TWIN_TOLERANCE**2 * allowed:
                continue
            room = TWIN_TOLERANCE**2 * min(allowed, _variation(sums, other, start, end))
            # Twins are seldom near the limit, which spares reading the window to its end.
            surely = 2 * sums.apart[model, other] < room
            for row in range(start, start if surely else end):
                difference = sums.losses[row, model] - sums.losses[row, other]
                room -= difference * difference
                if room < 0:
                    break
            if room >= 0:
                leader[model] = place
                break
        if leader[model] == count:
            distinct[count] = model
            count += 1
    return count


@inlined
def _variation(sums: LossSums, model: int, start: int, end: int) -> float:
    level = sums.running_levels[end, model] - sums.running_levels[start, model]
    squares = sums.running_squares[end, model] - sums.running_squares[start, model]
    return max(float(squares - level * level / (end - start)), 0.0)


@inlined
def sort_ascending(keys: Floats, order: Ints, count: int) -> None:
    """Fill `order` with 0 ... count - 1 by ascending key; ties keep their order."""
    for item in range(count):
        place = item
        while place > 0 and keys[order[place - 1]] > keys[item]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = item

"""What a recursion must provide, and the pieces that all are built from.

A recursion works on banks of LANES windows. A bank's matrices have a column per lane: `parameters`
and `totals` have the rows named in `densities`.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import (
    LANES,
    Lanes,
    aligned_banks,
    at_least,
    at_most,
    if_negative,
    load,
    store,
)
from tailset.compiled.stack import align_stack
from tailset.core.arrays import Floats
from tailset.models.densities import (
    BY_NU,
    BY_SHIFT,
    BY_SKEW,
    BY_STRETCH,
    KERNEL,
    LOG_VARIANCE,
    PARAMETER_ROWS,
    PRODUCT,
    SUM_ROWS,
    LawSums,
    set_shape,
)
from tailset.models.parameters import (
    ALPHA,
    BETA,
    GAMMA,
    LOG_LIMIT,
    NORMAL,
    NU,
    OMEGA,
    SKEW,
    SKEWED,
    STUDENT,
)
from tailset.models.windows import WindowArrays

#: So many variances, or density terms, can be multiplied without overflow.
STRETCH = 32
WORK_ROWS = 3 * STRETCH + 8


class Banks(NamedTuple):
    """Stacks of matrices, one of each for every bank.

    `returns` has a row per day, and a window fills its lane from the top. `backcast` and `sizes`
    have one row. An idle lane has the size 0. `work` is for the recursion's own use.
    """

    returns: Floats
    backcast: Floats
    sizes: Floats
    parameters: Floats
    totals: Floats
    work: Floats

    @classmethod
    def allocate(cls, count: int, days: int) -> Self:
        rows = days, 1, 1, PARAMETER_ROWS, SUM_ROWS, WORK_ROWS
        return cls(*(aligned_banks(count, each) for each in rows))


class Recursion(NamedTuple):
    """The compiled functions of a filter. Its state is whatever it carries from day to day."""

    #: (law, point, parameters): from the optimiser's coordinates to one lane's parameters.
    set_parameters: Callable[[int, Floats, Floats], None]
    #: (law, level, banks, count): run through the windows of the first `count` banks, and leave in
    #: `totals` each lane's sums as they stood on its last day.
    evaluate: Callable[[int, float, Banks, int], None]
    #: (law, days, point, parameters, totals, gradient): one lane's objective, and its gradient in
    #: the optimiser's coordinates.
    read_objective: Callable[[int, int, Floats, Floats, Floats, Floats], float]
    #: (parameters, backcast)
    first_state: Callable[[Floats, Lanes], Lanes]
    #: (level, parameters, state, standardised return)
    next_state: Callable[[float, Floats, Lanes, Lanes], Lanes]
    volatility_of: Callable[[Lanes], Lanes]
    state_of: Callable[[Lanes], Lanes]
    #: How many banks to fit at once. More hide a long wait, but idle longer after the last chain.
    banks: int = 1


@inlined
def copy_to_lane(windows: WindowArrays, row: int, banks: Banks, bank: int, lane: int) -> None:
    """Put one window's shocks, divided by their scale, at the top of a lane."""
    banks.backcast[bank, 0, lane] = windows.backcast[row]
    banks.sizes[bank, 0, lane] = windows.sizes[row]
    lanes = banks.returns[bank]
    end = windows.origins[row] + 1
    window = windows.returns[end - windows.sizes[row] : end]
    mean, slope, factor, before = windows.mean[row], windows.slope[row], 1 / windows.scale[row], 0.0
    for day in range(len(window)):
        deviation = window[day] - mean
        lanes[day, lane] = (deviation - slope * before) * factor
        before = deviation


@inlined
def within_limit(x: Lanes) -> Lanes:
    return at_most(at_least(x, -LOG_LIMIT), LOG_LIMIT)


@helper
def copy_point(law: int, point: Floats, parameters: Floats) -> None:
    """Take the optimiser's coordinates as the parameters; those of the law are 1 / nu and skew."""
    for i in range(NU):
        parameters[i] = point[i]
    set_shape(law, point[NU], point[SKEW], parameters)


def for_each_law(
    run: Callable[[int, Banks, int], None],
) -> Callable[[int, float, Banks, int], None]:
    """An `evaluate` with a copy of the inlined `run` for each law, so that no loop branches."""

    @helper
    def evaluate(law: int, level: float, banks: Banks, count: int) -> None:
        align_stack()
        if law == NORMAL:
            run(NORMAL, banks, count)
        elif law == STUDENT:
            run(STUDENT, banks, count)
        else:
            run(SKEWED, banks, count)

    return evaluate


@inlined
def next_end(sizes: Floats, days: int) -> int:
    """The least of some banks' `sizes` that is above `days`, or 0 if none is."""
    end = 0
    for bank in range(len(sizes)):
        for lane in range(LANES):
            size = int(sizes[bank, 0, lane])
            if size > days and (end == 0 or size < end):
                end = size
    return end


@inlined
def keep(totals: Floats, row: int, total: Lanes, overrun: Lanes) -> None:
    """Store `total`, except in lanes with a positive `overrun`: days beyond their window."""
    store(totals, row, if_negative(0.0 - overrun, load(totals, row), total))


@inlined
def keep_all(totals: Floats, recursion: tuple[Lanes, ...], law: LawSums, overrun: Lanes) -> None:
    """`recursion` has the gradient in the four parameters, and the sum of the log variances."""
    omega, alpha, gamma, beta, logs = recursion
    keep(totals, OMEGA, omega, overrun)
    keep(totals, ALPHA, alpha, overrun)
    keep(totals, GAMMA, gamma, overrun)
    keep(totals, BETA, beta, overrun)
    keep(totals, LOG_VARIANCE, logs, overrun)
    keep(totals, KERNEL, law.kernel, overrun)
    keep(totals, PRODUCT, law.product, overrun)
    keep(totals, BY_NU, law.by_nu, overrun)
    keep(totals, BY_SHIFT, law.by_shift, overrun)
    keep(totals, BY_STRETCH, law.by_stretch, overrun)
    keep(totals, BY_SKEW, law.by_skew, overrun)

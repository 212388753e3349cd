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

#: Days are worked through in spans of so many. That many variances, or density terms, can be
#: multiplied without overflow.
SPAN = 32
#: EGARCH needs the most: three rows for each day of a span, and eight others.
WORK_ROWS = 3 * SPAN + 8


class Banks(NamedTuple):
    """Windows side by side. Each field is banks by rows by LANES."""

    #: A row per day: shocks divided by their scale. A window fills its lane from the top.
    returns: Floats
    #: One row: the variance that starts the recursion.
    backcast: Floats
    #: One row: the days in each window. An idle lane has 0.
    sizes: Floats
    parameters: Floats
    totals: Floats
    #: For the recursion's own use.
    work: Floats

    @classmethod
    def allocate(cls, count: int, days: int) -> Self:
        """Room for `count` banks of windows of up to so many `days`."""
        return cls(
            returns=aligned_banks(count, days),
            backcast=aligned_banks(count, 1),
            sizes=aligned_banks(count, 1),
            parameters=aligned_banks(count, PARAMETER_ROWS),
            totals=aligned_banks(count, SUM_ROWS),
            work=aligned_banks(count, WORK_ROWS),
        )


class RecursionSums(NamedTuple):
    """Sums over days: the derivatives of -2 log likelihood, and the log variance."""

    by_omega: Lanes
    by_alpha: Lanes
    by_gamma: Lanes
    by_beta: Lanes
    log_variance: Lanes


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
    #: (parameters, backcast): the state on a window's first day.
    first_state: Callable[[Floats, Lanes], Lanes]
    #: (level, parameters, state, standardised return): the state on the next day.
    next_state: Callable[[float, Floats, Lanes, Lanes], Lanes]
    #: From a state to its volatility, and back.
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
    mean, slope = windows.mean[row], windows.slope[row]
    inverse_scale = 1 / windows.scale[row]
    day_before = 0.0
    for day in range(len(window)):
        deviation = window[day] - mean
        lanes[day, lane] = (deviation - slope * day_before) * inverse_scale
        day_before = deviation


@inlined
def within_limit(x: Lanes) -> Lanes:
    """x, cut back to where exp(x) is safe."""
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
    """Where the next window ends: the least of the banks' `sizes` above `days`, or 0 if none is."""
    end = 0
    for bank in range(len(sizes)):
        for lane in range(LANES):
            size = int(sizes[bank, 0, lane])
            if size > days and (end == 0 or size < end):
                end = size
    return end


@inlined
def span_end(first: int, end: int) -> int:
    """One past the last day of the span in which the day `first` lies, but at most `end`."""
    return min(first - first % SPAN + SPAN, end)


@inlined
def keep(totals: Floats, row: int, total: Lanes, overrun: Lanes) -> None:
    """Store `total` in a row of `totals`, except in the lanes whose window has ended before.

    `overrun` is the days that were summed, less those in each lane's window.
    """
    store(totals, row, if_negative(0.0 - overrun, load(totals, row), total))


@inlined
def keep_all(totals: Floats, recursion: RecursionSums, law: LawSums, overrun: Lanes) -> None:
    """`keep` each of the sums in its row of `totals`."""
    keep(totals, OMEGA, recursion.by_omega, overrun)
    keep(totals, ALPHA, recursion.by_alpha, overrun)
    keep(totals, GAMMA, recursion.by_gamma, overrun)
    keep(totals, BETA, recursion.by_beta, overrun)
    keep(totals, LOG_VARIANCE, recursion.log_variance, overrun)
    keep(totals, KERNEL, law.kernel, overrun)
    keep(totals, PRODUCT, law.product, overrun)
    keep(totals, BY_NU, law.by_nu, overrun)
    keep(totals, BY_SHIFT, law.by_shift, overrun)
    keep(totals, BY_STRETCH, law.by_stretch, overrun)
    keep(totals, BY_SKEW, law.by_skew, overrun)

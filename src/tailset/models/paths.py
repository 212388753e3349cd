"""Running a filter along simulated paths, in single or double precision."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import (
    Lanes,
    at_most,
    fma,
    load,
    store,
)
from tailset.compiled.stack import align_stack
from tailset.compiled.switch import switch
from tailset.core.arrays import Floats
from tailset.models.recursions.parts import Recursion
from tailset.models.recursions.table import RECURSIONS

# Rows of `Paths.marks`.
TODAY, START, CEILING, OUTCOME, CUT, BELOW = range(6)


class Paths(NamedTuple):
    """Matrices with a column per lane, all in one precision."""

    parameters: Floats
    innovations: Floats
    weights: Floats
    marks: Floats
    sums: Floats


def _summing(recursion: Recursion) -> Callable[..., None]:
    next_state, volatility_of = recursion.next_state, recursion.volatility_of

    @inlined
    def first_day(level: float, lanes: Paths, pick: int) -> tuple[Lanes, Lanes]:
        """A path's sum so far, and its state."""
        z, marks = load(lanes.innovations, pick), lanes.marks
        state = next_state(level, lanes.parameters, load(marks, START), z)
        total = load(marks, TODAY) * load(lanes.weights, 0) * z
        return total, at_most(state, load(marks, CEILING))

    @inlined
    def later_day(
        level: float, lanes: Paths, day: int, pick: int, path: tuple[Lanes, Lanes]
    ) -> tuple[Lanes, Lanes]:
        z, (total, state) = load(lanes.innovations, pick), path
        total = fma(volatility_of(state) * load(lanes.weights, day), z, total)
        state = next_state(level, lanes.parameters, state, z)
        return total, at_most(state, load(lanes.marks, CEILING))

    @helper
    def run(level: float, lanes: Paths, picks: NDArray[np.int32], first: int, count: int) -> None:
        """Fill `lanes.sums` with `count` paths of `picks`, from `first` on, rounded up to fours.

        Four paths hide each other's waits, and still fit the registers.
        """
        align_stack()
        for path in range(0, count, 4):
            four = picks[0, first + path :]
            a, b = first_day(level, lanes, four[0]), first_day(level, lanes, four[1])
            c, d = first_day(level, lanes, four[2]), first_day(level, lanes, four[3])
            for day in range(1, len(picks)):
                four = picks[day, first + path :]
                a = later_day(level, lanes, day, four[0], a)
                b = later_day(level, lanes, day, four[1], b)
                c = later_day(level, lanes, day, four[2], c)
                d = later_day(level, lanes, day, four[3], d)
            store(lanes.sums, path, a[0])
            store(lanes.sums, path + 1, b[0])
            store(lanes.sums, path + 2, c[0])
            store(lanes.sums, path + 3, d[0])

    return run


sum_paths = switch([_summing(recursion) for recursion in RECURSIONS.values()])

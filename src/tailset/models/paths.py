"""Running a filter along simulated paths, in single or double precision."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import Lanes, aligned_empty, at_most, fma, load, store
from tailset.compiled.stack import align_stack
from tailset.compiled.switch import switch
from tailset.core.arrays import Floats
from tailset.models.parameters import SIZE
from tailset.models.recursions.parts import Recursion
from tailset.models.recursions.table import RECURSIONS

# Rows of `Paths.marks`. What is simulated from: the first day's volatility, its state, and the
# highest state allowed.
TODAY, START, CEILING = range(3)
# What is looked for: the outcome, a sum above the worst ones, and how many are at most the outcome.
OUTCOME, CUT, BELOW = range(3, 6)
_MARKS = 6


class Paths(NamedTuple):
    """Matrices with a column per lane, all in one precision. A lane is an origin."""

    #: A row per parameter of the filter.
    parameters: Floats
    #: A row for each of the equally likely values that a day can draw.
    innovations: Floats
    #: A row per day: the weight of its shock in the sum.
    weights: Floats
    marks: Floats
    #: A row per path: its weighted sum of shocks.
    sums: Floats


class _Path(NamedTuple):
    """A path's sum so far, and the filter's state for its next day."""

    total: Lanes
    state: Lanes


def empty_paths(choices: int, days: int, paths: int, dtype: Any) -> Paths:
    """Room for `paths` paths of so many `days`, each drawn from `choices` innovations."""
    return Paths(
        parameters=aligned_empty(SIZE, dtype=dtype),
        innovations=aligned_empty(choices, dtype=dtype),
        weights=aligned_empty(days, dtype=dtype),
        marks=aligned_empty(_MARKS, dtype=dtype),
        sums=aligned_empty(paths, dtype=dtype),
    )


def _summing(recursion: Recursion) -> Callable[..., None]:
    """A helper that sums paths with this recursion's functions compiled into it."""
    next_state, volatility_of = recursion.next_state, recursion.volatility_of

    @inlined
    def first_day(level: float, lanes: Paths, pick: int) -> _Path:
        z, marks = load(lanes.innovations, pick), lanes.marks
        state = next_state(level, lanes.parameters, load(marks, START), z)
        total = load(marks, TODAY) * load(lanes.weights, 0) * z
        return _Path(total, at_most(state, load(marks, CEILING)))

    @inlined
    def later_day(level: float, lanes: Paths, day: int, pick: int, path: _Path) -> _Path:
        z = load(lanes.innovations, pick)
        total = fma(volatility_of(path.state) * load(lanes.weights, day), z, path.total)
        state = next_state(level, lanes.parameters, path.state, z)
        return _Path(total, at_most(state, load(lanes.marks, CEILING)))

    @helper
    def run(level: float, lanes: Paths, picks: NDArray[np.int32], first: int, count: int) -> None:
        """Fill `lanes.sums` with `count` paths of `picks`, from `first` on, rounded up to fours.

        `picks` is days by paths, and holds rows of `lanes.innovations`.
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
            store(lanes.sums, path, a.total)
            store(lanes.sums, path + 1, b.total)
            store(lanes.sums, path + 2, c.total)
            store(lanes.sums, path + 3, d.total)

    return run


#: sum_paths(recursion's number, (level, lanes, picks, first, count))
sum_paths = switch([_summing(recursion) for recursion in RECURSIONS.values()])

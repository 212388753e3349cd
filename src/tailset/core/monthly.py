"""Work that is done origin by origin, in a form that lets the runner reuse unchanged months."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Days

S = TypeVar("S")
Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class MonthlyInputs(Generic[S]):
    """All that a computation may read.

    `settings` is anything whose repr says all about it. The arrays of `history` have a row per
    day, and each origin reads only its row of `spans`: (first, one past the last). The arrays of
    `by_origin` have a row per origin, and `by_year` has what all origins of a year read.

    Origins are kept and computed again by whole months, unless `parts` cuts them up more finely.
    """

    settings: S
    origins: Days
    history: Mapping[str, NDArray[Any]]
    spans: NDArray[np.signedinteger]
    by_origin: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    by_year: Mapping[int, NDArray[Any]] = field(default_factory=dict)
    parts: Sequence[slice] = ()


class Reuse(Protocol):
    """Gives `compute(inputs)`: arrays with a row per origin. `name` tells a job's calls apart.

    `compute` is a module's own function, and a month's rows must not depend on which other months
    are asked for.
    """

    def __call__(
        self, name: str, compute: Callable[[MonthlyInputs[S]], Arrays], inputs: MonthlyInputs[S]
    ) -> Arrays: ...


def afresh(
    name: str, compute: Callable[[MonthlyInputs[S]], Arrays], inputs: MonthlyInputs[S]
) -> Arrays:
    """The `Reuse` that remembers nothing."""
    return compute(inputs)


def with_suffix(reuse: Reuse, suffix: str) -> Reuse:
    """The same `reuse`, with results of its own under each name."""

    def suffixed(
        name: str, compute: Callable[[MonthlyInputs[S]], Arrays], inputs: MonthlyInputs[S]
    ) -> Arrays:
        return reuse(f"{name}-{suffix}", compute, inputs)

    return suffixed

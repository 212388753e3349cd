"""Labelled arrays: what the steps of a study take and return."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from tailset.core.arrays import Days
from tailset.core.months import Part


@dataclass(frozen=True)
class Grid:
    """Each array in `values` has an axis for the origins, then one for each of the `labels`."""

    origins: Days
    labels: dict[str, list[str]]
    values: dict[str, NDArray[Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.origins), *map(len, self.labels.values()))

    def positions(self, axis: str, labels: Sequence[str]) -> list[int]:
        return [self.labels[axis].index(label) for label in labels]

    def during(self, part: Part) -> "Grid":
        return self.take(part.rows(self.origins))

    def take(self, rows: slice) -> "Grid":
        values = {name: array[rows] for name, array in self.values.items()}
        return Grid(self.origins[rows], self.labels, values)


#: A series' grid for each target.
ByTarget = dict[str, Grid]

"""Several series as one array, so that their models are fitted in one call."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tailset.analysis.returns import Returns
from tailset.core.arrays import Ints


@dataclass(frozen=True)
class EndToEnd:
    """`returns` has one series after another. Each is followed by `gap` rows of NaN, so that no
    outcome runs into the next.

    For each of the `origins`, which are positions in `returns`, `series` has the number of its own
    series and `starts` the position at which that begins.
    """

    returns: Returns
    origins: Ints
    series: Ints
    starts: Ints
    gap: int

    @classmethod
    def of(cls, returns: Sequence[Returns], origins: Sequence[Ints], gap: int) -> Self:
        """`origins` has each series' positions in its own `returns`."""
        lengths = np.array([len(each.dates) + gap for each in returns])
        series = np.repeat(np.arange(len(returns)), [len(each) for each in origins])
        starts = (lengths.cumsum() - lengths)[series]
        dates = _joined([each.dates for each in returns], gap)
        values = _joined([each.values for each in returns], gap)
        return cls(Returns(dates, values), starts + np.concatenate(origins), series, starts, gap)

    def join(self, arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """An array for each series, with a row for each of its returns, laid out as `returns`."""
        return _joined(arrays, self.gap)


def _joined(arrays: Sequence[NDArray[Any]], gap: int) -> NDArray[Any]:
    """The gaps hold NaN, or the last row of an array that cannot hold it."""
    parts = []
    for array in arrays:
        filler = np.nan if array.dtype.kind == "f" else array[-1]
        parts += [array, np.full((gap, *array.shape[1:]), filler, array.dtype)]
    return np.concatenate(parts)

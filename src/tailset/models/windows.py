"""Rolling windows of returns, and the few facts about each that every model needs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.arrays import Floats, Ints
from tailset.compiled.jit import inlined

_BACKCAST_DAYS, _BACKCAST_DECAY = 75, 0.94
_AT_ONCE = 256


@dataclass(frozen=True)
class Windows:
    """The `size` returns up to and including each of the `origins` (positions in `returns`).

    `scale` is a window's root mean square, `peak` its largest move, and `backcast` the variance
    that starts a recursion, as a multiple of scale^2.
    """

    returns: Floats
    size: int
    origins: Ints
    scale: Floats
    peak: Floats
    backcast: Floats

    @classmethod
    def ending_at(cls, returns: Floats, origins: Ints, size: int) -> Self:
        """The backcast is arch's: a decaying mean of the window's first 75 squares."""
        # Kernels do not check bounds.
        assert size - 1 <= origins.min()
        assert origins.max() < len(returns)
        returns = np.array(returns, dtype=float)
        weights = _BACKCAST_DECAY ** np.arange(min(_BACKCAST_DAYS, size))
        squares = sliding_window_view(returns**2, size)
        mean, largest, early = np.empty((3, len(origins)))
        # Row by row, not from running sums: no bit of a result may depend on older data.
        for first in range(0, len(origins), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            rows = squares[origins[part] - size + 1]
            mean[part], largest[part] = rows.mean(axis=1), rows.max(axis=1)
            early[part] = (rows[:, : len(weights)] * weights).sum(axis=1) / weights.sum()
        with np.errstate(invalid="ignore"):
            backcast = np.maximum(early / mean, 1e-8)
        return cls(returns, size, origins, np.sqrt(mean), np.sqrt(largest), backcast)

    def take(self, which: slice | Ints) -> Self:
        facts = self.origins[which], self.scale[which], self.peak[which], self.backcast[which]
        return type(self)(self.returns, self.size, *facts)


@inlined
def copy_to_lane(returns: Floats, origin: int, scale: float, lanes: Floats, lane: int) -> None:
    """Put the window that ends at `origin`, divided by its scale, in a column of `lanes`."""
    window = returns[origin + 1 - len(lanes) : origin + 1]
    factor = 1 / scale
    for day in range(len(lanes)):
        lanes[day, lane] = window[day] * factor

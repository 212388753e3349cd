"""Rolling windows of returns, and the few facts about each that every model needs."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import TARGET_DAYS

_BACKCAST_DAYS, _BACKCAST_DECAY = 75, 0.94
_RECENT_DAYS = 10
_FADING = 0.97 ** np.arange(50)[::-1]
_AT_ONCE = 256


class WindowArrays(NamedTuple):
    """What kernels read of `Windows`."""

    returns: Floats
    origins: Ints
    sizes: Ints
    mean: Floats
    slope: Floats
    scale: Floats
    backcast: Floats


@dataclass(frozen=True)
class Windows:
    """Up to `size` returns, ending at each of the `origins` (positions in `returns`).

    The other fields have a value per origin. A shock is a return less its expectation, which is
    `mean` plus `slope` times the deviation of the day before.
    """

    returns: Floats
    size: int
    origins: Ints
    #: The number of returns.
    sizes: Ints
    mean: Floats
    slope: Floats
    #: The root mean square of the shocks, and the largest in size.
    scale: Floats
    peak: Floats
    #: The variance that starts a recursion, over scale^2: as in arch, a mean of the first squares.
    backcast: Floats
    #: The mean shock if it is a gain, else 0.
    drift: Floats
    #: The third largest distance from `drift` in the last ten days.
    recent_move: Floats
    #: The largest recent move, and the worst recent loss, each fading by 3% a day.
    recent_peak: Floats
    recent_crash: Floats

    @classmethod
    def ending_at(
        cls,
        returns: Floats,
        origins: Ints,
        size: int,
        history: Ints | None = None,
        mean: str = "zero",
    ) -> Self:
        """A window is short where its origin's `history`, a number of returns, is below `size`."""
        sizes = np.minimum(origins + 1 if history is None else history, size)
        # Kernels do not check bounds.
        assert ((sizes >= _BACKCAST_DAYS) & (sizes <= origins + 1) & (origins < len(returns))).all()
        padded = np.append(np.asarray(returns, float), np.zeros(size))
        every = sliding_window_view(padded, size)
        facts = np.empty((len(fields(cls)) - 4, len(origins)))
        # Row by row, not from running sums: no bit of a result may depend on older data.
        for first in range(0, len(origins), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            facts[:, part] = _facts(every[origins[part] + 1 - sizes[part]], sizes[part], mean)
        return cls(padded[: len(returns)], size, origins, sizes, *facts)

    def take(self, which: slice | Ints) -> Self:
        facts = (getattr(self, field.name)[which] for field in fields(self)[2:])
        return type(self)(self.returns, self.size, *facts)

    def arrays(self) -> WindowArrays:
        return WindowArrays(*(getattr(self, name) for name in WindowArrays._fields))

    def shocks(self, row: int) -> Floats:
        end = self.origins[row] + 1
        deviations = self.returns[end - self.sizes[row] : end] - self.mean[row]
        return np.asarray(deviations - self.slope[row] * np.append(0, deviations[:-1]))

    def expected(self, target: str) -> Floats:
        """The mean of the target's outcome."""
        days = TARGET_DAYS[target]
        carried = self.slope * self.shock_weights(target)[0]
        deviation = self.returns[self.origins] - self.mean
        return np.asarray(self.mean * (days if target == "sum10" else 1) + carried * deviation)

    def shock_weights(self, target: str) -> Floats:
        """Days by origins: how much of each coming day's shock is in the target's outcome."""
        powers, sums = self._powers_of_slope
        return (sums if target == "sum10" else powers)[TARGET_DAYS[target] - 1 :: -1]

    @cached_property
    def _powers_of_slope(self) -> tuple[Floats, Floats]:
        """From the power 0 on, and their running sums."""
        powers, sums = np.ones((2, max(TARGET_DAYS.values()), len(self.slope)))
        for day in range(1, len(powers)):
            powers[day] = powers[day - 1] * self.slope
            sums[day] = sums[day - 1] + powers[day]
        return powers, sums


def zero_share(returns: Floats, origins: Ints, sizes: Ints) -> Floats:
    """The share of exact zeros among the `sizes` returns that end at each origin."""
    counts = np.append(0, np.cumsum(returns == 0))
    return np.asarray((counts[origins + 1] - counts[origins + 1 - sizes]) / sizes)


def _facts(rows: Floats, sizes: Ints, mean: str) -> tuple[Floats, ...]:
    """The fields of `Windows` from `mean` on. Each of `rows` begins with a window; it is spoilt."""
    short = np.flatnonzero(sizes < rows.shape[1])

    def clear_the_rest() -> None:
        for row in short:
            rows[row, sizes[row] :] = 0

    clear_the_rest()
    centre, slope = np.zeros((2, len(rows)))
    if mean != "zero":
        centre = rows.sum(axis=1) / sizes
        rows -= centre[:, None]
        clear_the_rest()
    if mean == "ar1":
        # The first autocorrelation, which unlike least squares always lies between -1 and 1.
        variation = np.maximum((rows**2).sum(axis=1), 1e-300)
        slope = (rows[:, 1:] * rows[:, :-1]).sum(axis=1) / variation
        rows[:, 1:] -= slope[:, None] * rows[:, :-1]
        clear_the_rest()
    drift = np.maximum(rows.sum(axis=1) / sizes, 0)
    stretches = sliding_window_view(rows, len(_FADING), axis=1)
    latest = stretches[np.arange(len(rows)), sizes - len(_FADING)]
    move = np.sort(np.abs(latest[:, -_RECENT_DAYS:] - drift[:, None]), axis=1)[:, -3]
    faded = latest * _FADING
    squares = np.square(rows, out=rows)
    variance, weights = squares.sum(axis=1) / sizes, _BACKCAST_DECAY ** np.arange(_BACKCAST_DAYS)
    early = (squares[:, :_BACKCAST_DAYS] * weights).sum(axis=1) / weights.sum()
    with np.errstate(invalid="ignore"):
        backcast = np.maximum(early / variance, 1e-8)
    scale, peak = np.sqrt(variance), np.sqrt(squares.max(axis=1))
    return centre, slope, scale, peak, backcast, drift, move, abs(faded).max(1), -faded.min(1)

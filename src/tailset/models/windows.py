"""Rolling windows of returns, and the few facts about each that every model needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import TARGET_DAYS

_BACKCAST_DAYS = 75
_BACKCAST_WEIGHTS = 0.94 ** np.arange(_BACKCAST_DAYS)
_RECENT_DAYS = 10
# The weights of a window's last days, the latest last.
_FADING = 0.97 ** np.arange(50)[::-1]
# So many windows are copied at a time, which bounds memory.
_AT_ONCE = 256


class _Facts(NamedTuple):
    """The fields of `Windows` that are computed from its returns."""

    mean: Floats
    slope: Floats
    scale: Floats
    peak: Floats
    backcast: Floats
    drift: Floats
    recent_move: Floats
    recent_peak: Floats
    recent_crash: Floats


class _Expectation(NamedTuple):
    """The fields of `Windows` with the same names."""

    mean: Floats
    slope: Floats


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
        """The windows that end at the `origins`, with a `mean` of `zero`, `constant` or `ar1`.

        `history` is the number of returns that each origin has behind it, by default all earlier
        ones. Where that is below `size`, the window is short.
        """
        sizes = np.minimum(origins + 1 if history is None else history, size)
        # Kernels do not check bounds.
        assert ((sizes >= _BACKCAST_DAYS) & (sizes <= origins + 1) & (origins < len(returns))).all()
        padded = np.append(np.asarray(returns, float), np.zeros(size))
        window_from = sliding_window_view(padded, size)
        firsts = origins + 1 - sizes
        facts = np.empty((len(_Facts._fields), len(origins)))
        # Row by row, not from running sums: no bit of a result may depend on older data.
        for first in range(0, len(origins), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            facts[:, part] = _facts(window_from[firsts[part]], sizes[part], mean)
        return cls(padded[: len(returns)], size, origins, sizes, **_Facts(*facts)._asdict())

    def take(self, which: slice | Ints) -> Self:
        """The windows in these rows."""
        by_origin = ("origins", "sizes", *_Facts._fields)
        return replace(self, **{name: getattr(self, name)[which] for name in by_origin})

    def arrays(self) -> WindowArrays:
        return WindowArrays(
            self.returns, self.origins, self.sizes, self.mean, self.slope, self.scale, self.backcast
        )

    def shocks(self, row: int) -> Floats:
        """The shocks of one window, the oldest first."""
        end = self.origins[row] + 1
        deviations = self.returns[end - self.sizes[row] : end] - self.mean[row]
        return np.asarray(deviations - self.slope[row] * np.append(0, deviations[:-1]))

    def expected(self, target: str) -> Floats:
        """By origin: the mean of the target's outcome."""
        days_summed = TARGET_DAYS[target] if target == "sum10" else 1
        last_deviation = self.returns[self.origins] - self.mean
        share_carried = self.slope * self.shock_weights(target)[0]
        return np.asarray(self.mean * days_summed + share_carried * last_deviation)

    def shock_weights(self, target: str) -> Floats:
        """Days by origins: how much of each coming day's shock is in the target's outcome."""
        by_days_left = self._summed_powers if target == "sum10" else self._powers_of_slope
        return by_days_left[: TARGET_DAYS[target]][::-1]

    @cached_property
    def _powers_of_slope(self) -> Floats:
        """Days by origins, from the power 0 on: what is left of a shock so many days later."""
        powers = np.ones((max(TARGET_DAYS.values()), len(self.slope)))
        for day in range(1, len(powers)):
            powers[day] = powers[day - 1] * self.slope
        return powers

    @cached_property
    def _summed_powers(self) -> Floats:
        return self._powers_of_slope.cumsum(axis=0)


def zero_share(returns: Floats, origins: Ints, sizes: Ints) -> Floats:
    """The share of exact zeros among the `sizes` returns that end at each origin."""
    zeros_before = np.append(0, np.cumsum(returns == 0))
    return np.asarray((zeros_before[origins + 1] - zeros_before[origins + 1 - sizes]) / sizes)


def _facts(rows: Floats, sizes: Ints, mean: str) -> _Facts:
    """Each of `rows` begins with a window of `sizes` returns. They are overwritten, for speed."""
    centre, slope = _turn_into_shocks(rows, sizes, mean)
    drift = np.maximum(rows.sum(axis=1) / sizes, 0)

    stretches = sliding_window_view(rows, len(_FADING), axis=1)
    latest = stretches[np.arange(len(rows)), sizes - len(_FADING)]
    recent_moves = np.sort(np.abs(latest[:, -_RECENT_DAYS:] - drift[:, None]), axis=1)
    faded = latest * _FADING

    squares = np.square(rows, out=rows)
    variance = squares.sum(axis=1) / sizes
    early_squares = squares[:, :_BACKCAST_DAYS] * _BACKCAST_WEIGHTS
    early_variance = early_squares.sum(axis=1) / _BACKCAST_WEIGHTS.sum()
    with np.errstate(invalid="ignore"):
        backcast = np.maximum(early_variance / variance, 1e-8)
    return _Facts(
        mean=centre,
        slope=slope,
        scale=np.sqrt(variance),
        peak=np.sqrt(squares.max(axis=1)),
        backcast=backcast,
        drift=drift,
        recent_move=recent_moves[:, -3],
        recent_peak=np.abs(faded).max(axis=1),
        recent_crash=-faded.min(axis=1),
    )


def _turn_into_shocks(rows: Floats, sizes: Ints, mean: str) -> _Expectation:
    """Take the expectation off the returns in `rows`, in place, and return it."""
    short_rows = np.flatnonzero(sizes < rows.shape[1])

    def clear_beyond_windows() -> None:
        for row in short_rows:
            rows[row, sizes[row] :] = 0

    clear_beyond_windows()
    centre, slope = np.zeros(len(rows)), np.zeros(len(rows))
    if mean != "zero":
        centre = rows.sum(axis=1) / sizes
        rows -= centre[:, None]
        clear_beyond_windows()
    if mean == "ar1":
        # The first autocorrelation, which unlike least squares always lies between -1 and 1.
        variation = np.maximum((rows**2).sum(axis=1), 1e-300)
        slope = (rows[:, 1:] * rows[:, :-1]).sum(axis=1) / variation
        rows[:, 1:] -= slope[:, None] * rows[:, :-1]
        clear_beyond_windows()
    return _Expectation(centre, slope)

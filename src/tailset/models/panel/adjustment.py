"""What is taken out of a series before the panel is fitted, and put back into its forecasts.

The panel models the scale of returns that have a zero mean, on ordinary days. So each return is
divided by its day's multiplier, and then its expected value is subtracted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.models.events.multipliers import Multipliers
from tailset.models.options import ES, FLOORED, VAR, VAR99, VOLATILITY
from tailset.models.outcomes import outcomes
from tailset.models.panel.names import LEAST_HISTORY

#: The mean and the autocorrelation are those of the latest so many returns.
MEAN_WINDOW = 1000
_LARGEST_SLOPE = 0.99
# Where the expected gain outweighs the risk, VaR and ES are held at this share of the volatility.
_TOKEN_LOSS = 0.05


class Restored(NamedTuple):
    """`values` is targets by QUANTITIES by origins by models; `status` lacks the second axis."""

    values: Floats
    status: NDArray[np.int8]


class _Expectation(NamedTuple):
    """At each close, the next return is expected to be `mean` plus `slope` times the day's own
    `deviation` from it."""

    mean: Floats
    slope: Floats
    deviation: Floats


class _Transform(NamedTuple):
    """Targets by origins: an outcome is `shift` plus `scale` times the outcome of the shocks."""

    shift: Floats
    scale: Floats


@dataclass(frozen=True)
class Adjustment:
    """A series' true percent `returns`, their `multipliers` if any, and the study's `mean`."""

    returns: Floats
    multipliers: Multipliers | None
    mean: str

    def shocks(self) -> Floats:
        """What the panel is fitted to. A price that stood still keeps its zero."""
        ordinary = self.without_events(self.returns)
        if self.mean == "zero":
            return ordinary
        mean, slope, deviation = self._expectation()
        expected = np.append(0, (mean + slope * deviation)[:-1])
        return np.where(ordinary == 0, 0, ordinary - expected)

    def without_events(self, moves: Floats) -> Floats:
        """Returns or ranges, as they would have been on ordinary days."""
        return moves if self.multipliers is None else moves / self.multipliers.own

    def outcomes(self, origins: Ints, targets: Sequence[str]) -> Floats:
        """Origins by targets: the true outcomes in the unit of the shocks, for the `pit`."""
        shift, scale = self._transform(origins, targets)
        true = np.array([outcomes(self.returns, origins, target) for target in targets])
        return np.asarray(((true - shift) / scale).T)

    def restore(
        self, values: Floats, status: NDArray[np.int8], origins: Ints, targets: Sequence[str]
    ) -> Restored:
        """Forecasts of the returns, from `values` that forecast the shocks.

        `values` is targets by QUANTITIES by origins by models, and `status` origins by models.
        """
        transform, values = self._transform(origins, targets), values.copy()
        shift, scale = transform.shift[..., None], transform.scale[..., None]
        values[:, VOLATILITY] *= scale
        for quantity in (VAR, ES, VAR99):
            values[:, quantity] = shift + scale * values[:, quantity]
        token_loss = -_TOKEN_LOSS * values[:, VOLATILITY]
        floored = (values[:, VAR] > token_loss) & (shift > 0)
        for quantity in (VAR, ES, VAR99):
            np.minimum(values[:, quantity], token_loss, out=values[:, quantity], where=floored)
        return Restored(values, np.where(floored, np.int8(FLOORED), status))

    def _transform(self, origins: Ints, targets: Sequence[str]) -> _Transform:
        expectation = self._expectation()
        mean, slope = expectation.mean[origins], expectation.slope[origins]
        shifts, scales = [], []
        for target in targets:
            days = TARGET_DAYS[target]
            # How much of each coming day's shock is in the outcome, from the last day backwards.
            weights = slope[:, None] ** np.arange(days)
            if target == "sum10":
                weights = weights.cumsum(axis=1)
            summed_days = days if target == "sum10" else 1
            carried = slope * weights[:, -1] * expectation.deviation[origins]
            spread = np.sqrt((weights**2).sum(axis=1) / summed_days)
            events = 1 if self.multipliers is None else self.multipliers.of_target(target)[origins]
            shifts.append(events * (summed_days * mean + carried))
            scales.append(events * spread)
        return _Transform(np.array(shifts), np.array(scales))

    def _expectation(self) -> _Expectation:
        returns = self.without_events(self.returns)
        counts = np.minimum(np.arange(1, len(returns) + 1), MEAN_WINDOW)
        mean, slope = np.zeros((2, len(returns)))
        if self.mean != "zero":
            mean = _window_sums(returns) / counts
        deviation = returns - mean
        if self.mean == "ar1":
            products = _window_sums(deviation * np.append(0, deviation[:-1]))
            squares = _window_sums(deviation**2)
            np.divide(products, squares, out=slope, where=(squares > 0) & (counts >= LEAST_HISTORY))
        return _Expectation(mean, slope.clip(-_LARGEST_SLOPE, _LARGEST_SLOPE), deviation)


def adjustment_of(returns: Floats, multipliers: Multipliers | None, mean: str) -> Adjustment | None:
    """None if there is nothing to take out."""
    if multipliers is None and mean == "zero":
        return None
    return Adjustment(returns, multipliers, mean)


def _window_sums(values: Floats) -> Floats:
    """The sum of the MEAN_WINDOW values that end with each one."""
    sums = np.cumsum(values)
    sums[MEAN_WINDOW:] = sums[MEAN_WINDOW:] - sums[:-MEAN_WINDOW]
    return sums

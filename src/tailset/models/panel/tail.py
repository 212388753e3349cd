"""The law of an outcome over its scale: pooled across series, and stretched to each one's own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from tailset.core.arrays import Floats
from tailset.core.conventions import BACKTEST_LEVEL

_PROBABILITIES = special.expit(np.linspace(-12, 12, 481))
# Until much has been seen, the law leans on a scaled Student t.
_PRIOR_NU, _PRIOR_SCALE = 4, 0.9
_T = special.stdtrit(_PRIOR_NU, _PROBABILITIES)
_T_DENSITY = (1 + _T**2 / _PRIOR_NU) ** (-(_PRIOR_NU + 1) / 2) / (
    np.sqrt(_PRIOR_NU) * special.beta(0.5, _PRIOR_NU / 2)
)
_PRIOR_QUANTILES = _PRIOR_SCALE * _T
_PRIOR_MEANS = -_PRIOR_SCALE * _T_DENSITY * (_PRIOR_NU + _T**2) / (_PRIOR_NU - 1) / _PROBABILITIES
_PRIOR_SQUARE = _PRIOR_SCALE**2 * _PRIOR_NU / (_PRIOR_NU - 2)
# Series that have only ever risen still get this share of the prior's losses.
_LEAST_LOSS = 0.2


@dataclass(frozen=True)
class Tail:
    """The `quantiles` at fixed probabilities, the `means` below them, and the mean `square`."""

    quantiles: Floats
    means: Floats
    square: float

    @classmethod
    def of(cls, residuals: Floats, prior_count: int) -> Self:
        """The residuals' law, averaged with the prior as if that were `prior_count` of them."""
        count = len(residuals)
        if not count:
            return cls(_PRIOR_QUANTILES, _PRIOR_MEANS, _PRIOR_SQUARE)
        ordered, weight = np.sort(residuals), count / (count + prior_count)
        quantiles = _at(ordered, _PROBABILITIES * (count + 1) - 1)
        worst = _PROBABILITIES * count
        sums = np.zeros(count + 1)
        ordered.cumsum(out=sums[1:])
        means = _at(sums, worst) / worst
        quantiles = weight * quantiles + (1 - weight) * _PRIOR_QUANTILES
        means = weight * means + (1 - weight) * _PRIOR_MEANS
        highest = np.where(_PRIOR_QUANTILES < 0, _LEAST_LOSS * _PRIOR_QUANTILES, np.inf)
        quantiles = np.minimum(quantiles, highest)
        means = np.minimum(np.minimum(means, _LEAST_LOSS * _PRIOR_MEANS), quantiles)
        squares = np.square(ordered, out=ordered)
        square = weight * float(squares.mean()) + (1 - weight) * _PRIOR_SQUARE
        return cls(quantiles, means, square)

    def quantile(self, level: float) -> float:
        return float(np.interp(level, _PROBABILITIES, self.quantiles))

    def forecast(self, scale: Floats, moving: Floats, outcomes: Floats, level: float) -> Floats:
        """QUANTITIES by rows, for outcomes that are `scale` times a draw from this law with the
        probability `moving`, and otherwise zero."""
        var = scale * np.interp(level / moving, _PROBABILITIES, self.quantiles)
        var99 = scale * np.interp(BACKTEST_LEVEL / moving, _PROBABILITIES, self.quantiles)
        es = scale * np.interp(level / moving, _PROBABILITIES, self.means)
        # An outcome of zero takes the middle of its step.
        pit = moving * np.interp(outcomes / scale, self.quantiles, _PROBABILITIES)
        pit += (1 - moving) * (1 + np.sign(outcomes)) / 2
        return np.array([var, es, var99, scale * np.sqrt(moving * self.square), pit])


def stretch(own: Floats, pooled_quantile: float, level: float, prior_count: int) -> float:
    """The factor that moves the pooled quantile n / (n + prior_count) of the way to that of a
    series' `own` n residuals; 1 while they are too few to have that quantile."""
    position = level * (len(own) + 1) - 1
    if position < 0:
        return 1.0
    below = int(position)
    low, high = np.sort(own)[below : below + 2].tolist()
    ratio: float = max((low + (position - below) * (high - low)) / pooled_quantile, 0.0)
    return 1 + len(own) / (len(own) + prior_count) * (ratio - 1)


def _at(values: Floats, positions: Floats) -> Floats:
    """Linear interpolation at fractional positions, held at both ends."""
    positions = positions.clip(0, len(values) - 1)
    below = positions.astype(int)
    above = np.minimum(below + 1, len(values) - 1)
    return np.asarray(values[below] + (positions - below) * (values[above] - values[below]))

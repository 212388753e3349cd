"""Closed forms for the fitted innovation laws, all with mean 0 and variance 1.

Shapes are arrays with a value per origin. Student's t is Hansen's skewed t with no skew; the
density is in `densities`.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from tailset.compiled.jit import kernel
from tailset.core.arrays import Floats, Ints
from tailset.models.parameters import MEAN_ABSOLUTE_NORMAL, NU_RANGE

# For simulation a law becomes this many equally likely values: the means of its slices.
_SLICE_EDGES = np.linspace(0, 1, 2049)[1:-1]
# Those values are computed on this grid of shapes and interpolated, at a fiftieth of the cost.
_INVERSE_NU_GRID = np.linspace(1 / NU_RANGE[1], 1 / NU_RANGE[0], 49)
_SKEW_GRID = np.arange(-19, 21) / 20


class Normal:
    def quantile_and_integral(self, probability: float | Floats) -> tuple[Floats, Floats]:
        """The quantile, and the integral of z f(z) up to it: minus the density there."""
        quantile = special.ndtri(probability)
        return quantile, -np.exp(-(quantile**2) / 2) / math.sqrt(2 * math.pi)

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.ndtr(z))

    def mean_absolute(self) -> float:
        return MEAN_ABSOLUTE_NORMAL

    def equally_likely(self) -> Floats:
        return _slice_means(self)[None]


@dataclass(frozen=True)
class SkewedT:
    nu: Floats
    skew: Floats

    def quantile_and_integral(self, probability: float | Floats) -> tuple[Floats, Floats]:
        """The quantile, and the integral of z f(z) up to it.

        Each side of the mode is a scaled t, whose integral is -f(q) (nu - 2 + q^2) / (nu - 1).
        """
        nu, (peak, shift, stretch) = self.nu, self._constants
        left = probability < (1 - self.skew) / 2
        width = np.where(left, 1 - self.skew, 1 + self.skew)
        outer_probability = np.where(left, probability, 1 - probability) / width
        q = special.stdtrit(nu, outer_probability) * np.sqrt((nu - 2) / nu)
        outer = -peak * (nu - 2) / (nu - 1) * np.exp((1 - nu) / 2 * np.log1p(q**2 / (nu - 2)))
        integral = width**2 * outer + np.where(left, 0, shift)
        quantile = np.where(left, q, -q) * width
        return (quantile - shift) / stretch, (integral - shift * probability) / stretch

    def cdf(self, z: Floats) -> Floats:
        _, shift, stretch = self._constants
        centred = stretch * z + shift
        width = 1 + np.where(centred < 0, -self.skew, self.skew)
        t = -np.abs(centred) / width * np.sqrt(self.nu / (self.nu - 2))
        outer = width * special.stdtr(self.nu, t)
        return np.asarray(np.where(centred < 0, outer, 1 - outer))

    def mean_absolute(self) -> Floats:
        return np.asarray(-2 * self.quantile_and_integral(self.cdf(np.zeros_like(self.nu)))[1])

    def equally_likely(self) -> Floats:
        values = np.zeros((len(self.nu), len(_SLICE_EDGES) + 1))
        for inverse_nus, nu_weights in _neighbours(_INVERSE_NU_GRID, 1 / self.nu):
            for skews, skew_weights in _neighbours(_SKEW_GRID, self.skew):
                weights = nu_weights * skew_weights
                rows = np.flatnonzero(weights > 0)
                for shape in set(
                    zip(inverse_nus[rows].tolist(), skews[rows].tolist(), strict=True)
                ):
                    alike = rows[(inverse_nus[rows] == shape[0]) & (skews[rows] == shape[1])]
                    _add_multiples(values, alike, weights, _grid_values(*shape))
        return values

    @cached_property
    def _constants(self) -> tuple[Floats, Floats, Floats]:
        """Hansen's c, a and b."""
        nu = self.nu
        peak = np.exp(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2))
        peak /= np.sqrt(np.pi * (nu - 2))
        shift = 4 * self.skew * peak * (nu - 2) / (nu - 1)
        return peak, shift, np.sqrt(1 + 3 * self.skew**2 - shift**2)


Law = Normal | SkewedT


def _slice_means(law: Law) -> Floats:
    integrals = law.quantile_and_integral(_SLICE_EDGES)[1]
    return np.diff(integrals, prepend=0, append=0) * (len(_SLICE_EDGES) + 1)


@cache
def _grid_values(inverse_nu: float, skew: float) -> Floats:
    return _slice_means(SkewedT(np.array([1 / inverse_nu]), np.array([skew])))


@kernel
def _add_multiples(values: Floats, rows: Ints, weights: Floats, pattern: Floats) -> None:
    for row in rows:
        target, weight = values[row], weights[row]
        for i in range(len(pattern)):
            target[i] += weight * pattern[i]


def _neighbours(grid: Floats, values: Floats) -> list[tuple[Floats, Floats]]:
    """The grid points below the values and those above, each with their weights."""
    below = np.clip(grid.searchsorted(values, side="right") - 1, 0, len(grid) - 2)
    weights = (values - grid[below]) / (grid[below + 1] - grid[below])
    return [(grid[below], 1 - weights), (grid[below + 1], weights)]

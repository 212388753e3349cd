"""Closed forms for the fitted innovation laws, all with mean 0 and variance 1.

Shapes are arrays with a value per origin. Student's t is Hansen's skewed t with no skew; the
density is in `densities`.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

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


class LowerTail(NamedTuple):
    """A quantile, and the integral of z f(z) up to it. That over the probability is the ES."""

    quantile: Floats
    integral: Floats


class _Constants(NamedTuple):
    """Hansen's c, a and b."""

    peak: Floats
    shift: Floats
    stretch: Floats


class _Neighbour(NamedTuple):
    """For each value, a grid point beside it and that point's weight in an interpolation."""

    points: Floats
    weights: Floats


class Normal:
    def quantile_and_integral(self, probability: float | Floats) -> LowerTail:
        quantile = special.ndtri(probability)
        density = np.exp(-(quantile**2) / 2) / math.sqrt(2 * math.pi)
        return LowerTail(quantile, integral=-density)

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.ndtr(z))

    def mean_absolute(self) -> float:
        return MEAN_ABSOLUTE_NORMAL

    def equally_likely(self) -> Floats:
        """One row of ascending values to simulate from, which serves all origins."""
        return _slice_means(self)[None]


@dataclass(frozen=True)
class SkewedT:
    nu: Floats
    skew: Floats

    def quantile_and_integral(self, probability: float | Floats) -> LowerTail:
        # Each side of the mode is a scaled t, whose integral is -f(q) (nu - 2 + q^2) / (nu - 1).
        nu = self.nu
        peak, shift, stretch = self._constants
        is_left = probability < (1 - self.skew) / 2
        width = np.where(is_left, 1 - self.skew, 1 + self.skew)
        # "Outer" is beyond the quantile, as seen from the mode.
        outer_probability = np.where(is_left, probability, 1 - probability) / width
        q = special.stdtrit(nu, outer_probability) * np.sqrt((nu - 2) / nu)
        outer = -peak * (nu - 2) / (nu - 1) * np.exp((1 - nu) / 2 * np.log1p(q**2 / (nu - 2)))
        integral = width**2 * outer + np.where(is_left, 0, shift)
        quantile = np.where(is_left, q, -q) * width
        return LowerTail((quantile - shift) / stretch, (integral - shift * probability) / stretch)

    def cdf(self, z: Floats) -> Floats:
        _, shift, stretch = self._constants
        centred = stretch * z + shift
        width = 1 + np.where(centred < 0, -self.skew, self.skew)
        t = -np.abs(centred) / width * np.sqrt(self.nu / (self.nu - 2))
        outer = width * special.stdtr(self.nu, t)
        return np.asarray(np.where(centred < 0, outer, 1 - outer))

    def mean_absolute(self) -> Floats:
        """The mean of |z|. As z has the mean 0, that is -2 times the integral up to 0."""
        probability_of_loss = self.cdf(np.zeros_like(self.nu))
        return np.asarray(-2 * self.quantile_and_integral(probability_of_loss).integral)

    def equally_likely(self) -> Floats:
        """A row per origin of ascending values to simulate from, interpolated between shapes."""
        values = np.zeros((len(self.nu), len(_SLICE_EDGES) + 1))
        for inverse_nus, nu_weights in _neighbours(_INVERSE_NU_GRID, 1 / self.nu):
            for skews, skew_weights in _neighbours(_SKEW_GRID, self.skew):
                weights = nu_weights * skew_weights
                rows = np.flatnonzero(weights > 0)
                shapes = set(zip(inverse_nus[rows].tolist(), skews[rows].tolist(), strict=True))
                for inverse_nu, skew in shapes:
                    alike = rows[(inverse_nus[rows] == inverse_nu) & (skews[rows] == skew)]
                    _add_multiples(values, alike, weights, _grid_values(inverse_nu, skew))
        return values

    @cached_property
    def _constants(self) -> _Constants:
        nu = self.nu
        peak = np.exp(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2))
        peak /= np.sqrt(np.pi * (nu - 2))
        shift = 4 * self.skew * peak * (nu - 2) / (nu - 1)
        stretch = np.sqrt(1 + 3 * self.skew**2 - shift**2)
        return _Constants(peak, shift, stretch)


Law = Normal | SkewedT


def _slice_means(law: Law) -> Floats:
    """The law's mean within each of its equally likely slices."""
    integrals = law.quantile_and_integral(_SLICE_EDGES).integral
    return np.diff(integrals, prepend=0, append=0) * (len(_SLICE_EDGES) + 1)


@cache
def _grid_values(inverse_nu: float, skew: float) -> Floats:
    return _slice_means(SkewedT(np.array([1 / inverse_nu]), np.array([skew])))


@kernel
def _add_multiples(values: Floats, rows: Ints, weights: Floats, pattern: Floats) -> None:
    """To each of these `rows` of `values`, add `pattern` times that row's weight."""
    for row in rows:
        target, weight = values[row], weights[row]
        for i in range(len(pattern)):
            target[i] += weight * pattern[i]


def _neighbours(grid: Floats, values: Floats) -> list[_Neighbour]:
    """The grid points below the values and those above, each with their weights."""
    below = np.clip(grid.searchsorted(values, side="right") - 1, 0, len(grid) - 2)
    weights = (values - grid[below]) / (grid[below + 1] - grid[below])
    return [_Neighbour(grid[below], 1 - weights), _Neighbour(grid[below + 1], weights)]

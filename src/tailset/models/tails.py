"""The distribution of a standardised return at each of many origins.

Every tail answers with a value per origin: VaR and ES as negative returns, and the probability of
an outcome at or below z. `equally_likely` gives ascending values to simulate from.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from tailset.arrays import Floats
from tailset.compiled.jit import kernel
from tailset.models.laws import Law
from tailset.models.pareto import fit_pareto


class Tail(Protocol):
    def var_and_es(self, level: float) -> tuple[Floats, Floats]: ...
    def cdf(self, z: Floats) -> Floats: ...
    def equally_likely(self) -> Floats: ...


@dataclass(frozen=True)
class FittedTail:
    law: Law

    def var_and_es(self, level: float) -> tuple[Floats, Floats]:
        quantile, integral = self.law.quantile_and_integral(level)
        return quantile, integral / level

    def cdf(self, z: Floats) -> Floats:
        return self.law.cdf(z)

    def equally_likely(self) -> Floats:
        return self.law.equally_likely()


def sort_worst(observations: Floats, share: float) -> Floats:
    """Reorder each row in place so that it begins with its lowest `share`, ascending."""
    count = int(share * observations.shape[1]) + 3
    observations.partition(count, axis=1)
    observations[:, :count].sort(axis=1)
    return observations


@dataclass(frozen=True)
class EmpiricalTail:
    """`ordered` has a row of observations per origin, as `sort_worst` leaves them."""

    ordered: Floats

    def var_and_es(self, level: float) -> tuple[Floats, Floats]:
        """The interpolated quantile, and the mean of the worst share, its last one in part."""
        var, es = np.empty((2, len(self.ordered)))
        _empirical_var_and_es(self.ordered, level, var, es)
        return var, es

    def cdf(self, z: Floats) -> Floats:
        """The outcome's mid-rank, which is uniform if it comes from the observations' law."""
        below = np.bitwise_count(np.packbits(self.ordered <= z[:, None], axis=1)).sum(axis=1)
        return np.asarray((below + 0.5) / (self.ordered.shape[1] + 1))

    def equally_likely(self) -> Floats:
        return np.sort(self.ordered, axis=1)


@dataclass(frozen=True)
class GasTail(EmpiricalTail):
    """GAS estimates its own VaR and ES at one level. The rest comes from its residuals."""

    own_level: float
    var: Floats
    es: Floats

    def var_and_es(self, level: float) -> tuple[Floats, Floats]:
        if level == self.own_level:
            return self.var, self.es
        var, es = super().var_and_es(level)
        keep_order = np.minimum if level < self.own_level else np.maximum
        return keep_order(var, self.var), keep_order(es, self.es)


class ParetoTail(EmpiricalTail):
    """Generalised Pareto for the worst `share` of observations, empirical above them."""

    # Simulation cuts each observation's slice finer, since the outermost slices matter most.
    _SUBDIVISION = 4

    def __init__(self, ordered: Floats, share: float) -> None:
        super().__init__(ordered)
        self._count = round(share * ordered.shape[1])
        self._share = self._count / ordered.shape[1]
        self._threshold = ordered[:, self._count, None]
        shape, scale = fit_pareto(self._threshold - ordered[:, : self._count])
        self._shape, self._scale = shape[:, None], scale[:, None]

    def var_and_es(self, level: float) -> tuple[Floats, Floats]:
        var, es = self._beyond(np.array([level]))
        return var[:, 0], es[:, 0]

    def cdf(self, z: Floats) -> Floats:
        excess = (self._threshold - z[:, None]) / self._scale
        survival = np.nan_to_num(1 / special.inv_boxcox(excess, self._shape))
        return np.where(excess[:, 0] > 0, self._share * survival[:, 0], super().cdf(z))

    def equally_likely(self) -> Floats:
        values = np.repeat(super().equally_likely(), self._SUBDIVISION, axis=1)
        slices = np.arange(1, self._count * self._SUBDIVISION + 1)
        es = self._beyond(slices / values.shape[1])[1]
        values[:, : len(slices)] = np.diff(es * slices, prepend=0)
        return values

    def _beyond(self, levels: Floats) -> tuple[Floats, Floats]:
        """u - x and u - (x + scale) / (1 - shape), for x = scale ((share/p)^shape - 1) / shape."""
        excess = self._scale * special.boxcox(self._share / levels, self._shape)
        mean_excess = (excess + self._scale) / (1 - self._shape)
        return self._threshold - excess, self._threshold - mean_excess


@kernel
def _empirical_var_and_es(ordered: Floats, level: float, var: Floats, es: Floats) -> None:
    position, weight = level * (ordered.shape[1] - 1), level * ordered.shape[1]
    below, whole = int(position), int(weight)
    for origin in range(len(ordered)):
        row = ordered[origin]
        var[origin] = row[below] + (position - below) * (row[below + 1] - row[below])
        total = (weight - whole) * row[whole]
        for i in range(whole):
            total += row[i]
        es[origin] = min(total / weight, var[origin])

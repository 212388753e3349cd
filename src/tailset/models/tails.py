"""The distribution of a standardised return at each of many origins.

Every tail answers with a value per origin: VaR and ES as negative returns, and the probability of
an outcome at or below z. `equally_likely` gives ascending values to simulate from.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from tailset.compiled.jit import kernel
from tailset.core.arrays import Floats, Ints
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


class EmpiricalTail:
    """`ordered` has a row of observations per origin, as `sort_worst` leaves them.

    A row holds `sizes` observations, and infinity in the other places. The quantile at p is the
    order statistic p (n + 1) if `unbiased`, which a new draw falls below with probability p, and
    else 1 + p (n - 1).
    """

    def __init__(self, ordered: Floats, sizes: Ints | None = None, unbiased: bool = False) -> None:
        self.ordered, self.unbiased = ordered, unbiased
        self.sizes = np.full(len(ordered), ordered.shape[1]) if sizes is None else sizes

    def var_and_es(self, level: float) -> tuple[Floats, Floats]:
        """The interpolated quantile, and the mean of the worst share, its last one in part."""
        sizes = self.sizes.astype(float)
        positions = np.maximum(level * (sizes + 1) - 1, 0) if self.unbiased else level * (sizes - 1)
        var, es = np.empty((2, len(sizes)))
        _empirical_var_and_es(self.ordered, positions, level * sizes, var, es)
        return var, es

    def cdf(self, z: Floats) -> Floats:
        """The outcome's mid-rank, which is uniform if it comes from the observations' law."""
        below = np.empty(len(z))
        _count_at_most(self.ordered, np.ascontiguousarray(z), below)
        return np.asarray((below + 0.5) / (self.sizes + 1))

    def equally_likely(self) -> Floats:
        """A short row is spread over all places, as the means of equal slices of it."""
        values, places = np.sort(self.ordered, axis=1), self.ordered.shape[1]
        for row in np.flatnonzero(self.sizes < places):
            size = self.sizes[row]
            integral = np.append(0, values[row, :size].cumsum())
            edges = np.linspace(0, size, places + 1)
            values[row] = np.diff(np.interp(edges, np.arange(size + 1), integral)) * places / size
        return values


@dataclass(frozen=True)
class GasTail:
    """GAS estimates its own VaR and ES at one level. The rest comes from its residuals."""

    residuals: EmpiricalTail
    own_level: float
    var: Floats
    es: Floats

    def var_and_es(self, level: float) -> tuple[Floats, Floats]:
        if level == self.own_level:
            return self.var, self.es
        var, es = self.residuals.var_and_es(level)
        keep_order = np.minimum if level < self.own_level else np.maximum
        return keep_order(var, self.var), keep_order(es, self.es)

    def cdf(self, z: Floats) -> Floats:
        return self.residuals.cdf(z)

    def equally_likely(self) -> Floats:
        return self.residuals.equally_likely()


class ParetoTail(EmpiricalTail):
    """Generalised Pareto for the worst `share` of observations, empirical above them."""

    # Simulation cuts each observation's slice finer, since the outermost slices matter most.
    _SUBDIVISION = 4

    def __init__(self, ordered: Floats, share: float, sizes: Ints | None = None) -> None:
        super().__init__(ordered, sizes)
        counts = np.rint(share * self.sizes).astype(int)
        self._share = (counts / self.sizes)[:, None]
        self._threshold = ordered[np.arange(len(ordered)), counts, None]
        worst = ordered[:, : round(share * ordered.shape[1])]
        shape, scale = fit_pareto(np.maximum(self._threshold - worst, 0), counts)
        self._shape, self._scale = shape[:, None], scale[:, None]

    def var_and_es(self, level: float) -> tuple[Floats, Floats]:
        var, es = self._beyond(np.array([level]))
        return var[:, 0], es[:, 0]

    def cdf(self, z: Floats) -> Floats:
        excess = (self._threshold - z[:, None]) / self._scale
        survival = np.nan_to_num(1 / special.inv_boxcox(excess, self._shape))
        return np.where(excess[:, 0] > 0, (self._share * survival)[:, 0], super().cdf(z))

    def equally_likely(self) -> Floats:
        values = np.repeat(super().equally_likely(), self._SUBDIVISION, axis=1)
        counts = np.rint(self._share * values.shape[1])
        slices = np.arange(1, int(counts.max()) + 1)
        es = self._beyond(slices / values.shape[1])[1]
        np.copyto(values[:, : len(slices)], np.diff(es * slices, prepend=0), where=slices <= counts)
        return values

    def _beyond(self, levels: Floats) -> tuple[Floats, Floats]:
        """u - x and u - (x + scale) / (1 - shape), for x = scale ((share/p)^shape - 1) / shape."""
        excess = self._scale * special.boxcox(self._share / levels, self._shape)
        mean_excess = (excess + self._scale) / (1 - self._shape)
        return self._threshold - excess, self._threshold - mean_excess


@kernel
def _count_at_most(rows: Floats, limits: Floats, counts: Floats) -> None:
    for origin in range(len(rows)):
        row, limit, count = rows[origin], limits[origin], 0
        for i in range(len(row)):
            count += row[i] <= limit
        counts[origin] = count


@kernel
def _empirical_var_and_es(
    ordered: Floats, positions: Floats, weights: Floats, var: Floats, es: Floats
) -> None:
    for origin in range(len(ordered)):
        row, position, weight = ordered[origin], positions[origin], weights[origin]
        below, whole = int(position), int(weight)
        var[origin] = row[below] + (position - below) * (row[below + 1] - row[below])
        total = (weight - whole) * row[whole]
        for i in range(whole):
            total += row[i]
        es[origin] = min(total / weight, var[origin])

"""The distribution of a standardised return at each of many origins.

Every tail answers with a value per origin: VaR and ES as negative returns, and the probability of
an outcome at or below z. `equally_likely` gives ascending values to simulate from.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from tailset.compiled.jit import kernel
from tailset.core.arrays import Floats, Ints
from tailset.models.laws import Law
from tailset.models.pareto import fit_pareto


class Risk(NamedTuple):
    """VaR and ES as negative standardised returns, with a value per origin."""

    var: Floats
    es: Floats


class Tail(Protocol):
    def var_and_es(self, level: float) -> Risk: ...
    def cdf(self, z: Floats) -> Floats: ...
    def equally_likely(self) -> Floats: ...


@dataclass(frozen=True)
class FittedTail:
    law: Law

    def var_and_es(self, level: float) -> Risk:
        quantile, integral = self.law.quantile_and_integral(level)
        return Risk(var=quantile, es=integral / level)

    def cdf(self, z: Floats) -> Floats:
        return self.law.cdf(z)

    def equally_likely(self) -> Floats:
        return self.law.equally_likely()


def sort_worst(observations: Floats, share: float) -> Floats:
    """Reorder each row in place so that it begins with its lowest `share`, ascending."""
    # A few more, for the interpolated quantile and the Pareto threshold.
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

    def var_and_es(self, level: float) -> Risk:
        """The interpolated quantile, and the mean of the worst share, its last one in part."""
        sizes = self.sizes.astype(float)
        positions = level * (sizes - 1)
        if self.unbiased:
            positions = np.maximum(level * (sizes + 1) - 1, 0)
        risk = Risk(np.empty(len(sizes)), np.empty(len(sizes)))
        _empirical_var_and_es(self.ordered, positions, level * sizes, risk.var, risk.es)
        return risk

    def cdf(self, z: Floats) -> Floats:
        """The outcome's mid-rank, which is uniform if it comes from the observations' law."""
        below = np.empty(len(z))
        _count_at_most(self.ordered, np.ascontiguousarray(z), below)
        return np.asarray((below + 0.5) / (self.sizes + 1))

    def equally_likely(self) -> Floats:
        """A short row is spread over all places, as the means of equal slices of it."""
        values = np.sort(self.ordered, axis=1)
        places = values.shape[1]
        for row in np.flatnonzero(self.sizes < places):
            size = self.sizes[row]
            integral = np.append(0, values[row, :size].cumsum())
            edges = np.linspace(0, size, places + 1)
            integral_at_edges = np.interp(edges, np.arange(size + 1), integral)
            values[row] = np.diff(integral_at_edges) * places / size
        return values


@dataclass(frozen=True)
class GasTail:
    """GAS estimates its own VaR and ES at one level. The rest comes from its residuals."""

    residuals: EmpiricalTail
    own_level: float
    var: Floats
    es: Floats

    def var_and_es(self, level: float) -> Risk:
        if level == self.own_level:
            return Risk(self.var, self.es)
        var, es = self.residuals.var_and_es(level)
        # A rarer loss must not be milder than its own, nor a commoner one worse.
        keep_order = np.minimum if level < self.own_level else np.maximum
        return Risk(keep_order(var, self.var), keep_order(es, self.es))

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
        # These four are columns, with a row per origin.
        self._share = (counts / self.sizes)[:, None]
        self._threshold = ordered[np.arange(len(ordered)), counts, None]
        worst = ordered[:, : round(share * ordered.shape[1])]
        shape, scale = fit_pareto(np.maximum(self._threshold - worst, 0), counts)
        self._shape, self._scale = shape[:, None], scale[:, None]

    def var_and_es(self, level: float) -> Risk:
        var, es = self._beyond(np.array([level]))
        return Risk(var[:, 0], es[:, 0])

    def cdf(self, z: Floats) -> Floats:
        excess = (self._threshold - z[:, None]) / self._scale
        survival = np.nan_to_num(1 / special.inv_boxcox(excess, self._shape))
        return np.where(excess[:, 0] > 0, (self._share * survival)[:, 0], super().cdf(z))

    def equally_likely(self) -> Floats:
        values = np.repeat(super().equally_likely(), self._SUBDIVISION, axis=1)
        counts = np.rint(self._share * values.shape[1])
        slices = np.arange(1, int(counts.max()) + 1)
        es = self._beyond(slices / values.shape[1]).es
        slice_means = np.diff(es * slices, prepend=0)
        np.copyto(values[:, : len(slices)], slice_means, where=slices <= counts)
        return values

    def _beyond(self, levels: Floats) -> Risk:
        """VaR and ES, origins by `levels`, for levels p within the Pareto share.

        With the threshold u and x = scale ((share / p)^shape - 1) / shape, the VaR is u - x and the
        ES is u - (x + scale) / (1 - shape).
        """
        excess = self._scale * special.boxcox(self._share / levels, self._shape)
        mean_excess = (excess + self._scale) / (1 - self._shape)
        return Risk(var=self._threshold - excess, es=self._threshold - mean_excess)


@kernel
def _count_at_most(rows: Floats, limits: Floats, counts: Floats) -> None:
    """Fill `counts` with the number of values in each row that are at most its limit."""
    for origin in range(len(rows)):
        row, limit, count = rows[origin], limits[origin], 0
        for i in range(len(row)):
            count += row[i] <= limit
        counts[origin] = count


@kernel
def _empirical_var_and_es(
    ordered: Floats, positions: Floats, tail_counts: Floats, var: Floats, es: Floats
) -> None:
    """Fill `var` with each row's value at its position, and `es` with the mean of its tail.

    Neither the position nor the count in the tail need be whole.
    """
    for origin in range(len(ordered)):
        row, position, count = ordered[origin], positions[origin], tail_counts[origin]
        below, whole = int(position), int(count)
        var[origin] = row[below] + (position - below) * (row[below + 1] - row[below])
        total = (count - whole) * row[whole]
        for i in range(whole):
            total += row[i]
        es[origin] = min(total / count, var[origin])

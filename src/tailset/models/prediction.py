"""From a filter's parameters to the forecasts of every model that shares it."""

from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.arrays import Floats
from tailset.conventions import BACKTEST_LEVEL, TARGET_DAYS
from tailset.models.catalogue import Filter
from tailset.models.laws import Law, Normal, SkewedT
from tailset.models.options import Options
from tailset.models.parameters import (
    ALPHA,
    BETA,
    GAMMA,
    MEAN_ABSOLUTE_NORMAL,
    NU,
    OMEGA,
    SKEW,
    UNIT_ES,
    UNIT_VAR,
    rescale,
)
from tailset.models.recursions import simulate_sums, standardise
from tailset.models.tails import EmpiricalTail, FittedTail, GasTail, ParetoTail, Tail, sort_worst
from tailset.models.windows import Windows


class Filtered:
    """A filter run through its windows with given parameters, a row of them per origin."""

    def __init__(self, spec: Filter, windows: Windows, parameters: Floats, options: Options):
        self._spec, self._windows, self._options = spec, windows, options
        self._parameters = rescale(parameters, spec, 1 / windows.scale)
        self._residuals, self._volatility = standardise(
            spec, windows, self._parameters, options.level
        )

    def predict(self, tail_name: str, outcomes: Floats) -> Floats:
        """An array of targets by QUANTITIES by origins. `outcomes` has a row per target."""
        tail, scale = self._tail(tail_name), self._windows.scale
        forecasts = []
        for target, outcome in zip(self._options.targets, outcomes, strict=True):
            path = self._volatility_path[: TARGET_DAYS[target]]
            if target == "sum10":
                distribution: Tail = self._summed(tail_name, tail, len(path))
                volatility, unit = np.sqrt(sum(day**2 for day in path)) * scale, scale
            else:
                distribution, volatility = tail, path[-1] * scale
                unit = volatility
            var, es = distribution.var_and_es(self._options.level)
            var99 = distribution.var_and_es(BACKTEST_LEVEL)[0]
            pit = np.where(np.isnan(outcome), np.nan, distribution.cdf(outcome / unit))
            forecasts.append([var * unit, es * unit, var99 * unit, volatility, pit])
        return np.array(forecasts)

    @cached_property
    def _ordered(self) -> Floats:
        return sort_worst(self._residuals.copy(), max(self._options.evt_share, self._options.level))

    @cached_property
    def _law(self) -> Law:
        if self._spec.innovation == "normal":
            return Normal()
        return SkewedT(self._parameters[:, NU], np.nan_to_num(self._parameters[:, SKEW]))

    def _tail(self, name: str) -> Tail:
        if name == "empirical":
            return EmpiricalTail(self._ordered)
        if name == "pareto":
            return ParetoTail(self._ordered, self._options.evt_share)
        if self._spec.volatility == "gas":
            var, es = self._parameters[:, UNIT_VAR], self._parameters[:, UNIT_ES]
            return GasTail(self._ordered, self._options.level, var, es)
        return FittedTail(self._law)

    @cached_property
    def _volatility_path(self) -> list[Floats]:
        """Each day's volatility from the expected variance, or for EGARCH and GAS its log."""
        omega, alpha, gamma, beta = self._parameters.T[[OMEGA, ALPHA, GAMMA, BETA]]
        path = [self._volatility]
        later_days = range(1, max(TARGET_DAYS[target] for target in self._options.targets))
        if self._spec.volatility in ("egarch", "gas"):
            drift = omega
            if self._spec.volatility == "egarch" and later_days:
                drift = omega + alpha * (self._law.mean_absolute() - MEAN_ABSOLUTE_NORMAL)
            for _ in later_days:
                path.append(np.exp(drift / 2 + beta * np.log(path[-1])))
        else:
            for _ in later_days:
                path.append(np.sqrt(omega + (alpha + gamma / 2 + beta) * path[-1] ** 2))
        return path

    def _summed(self, tail_name: str, tail: Tail, days: int) -> EmpiricalTail:
        if (self._spec.volatility, tail_name) == ("constant", "empirical"):
            overlapping = sliding_window_view(self._residuals, days, axis=1)
            sums = np.array(sum(overlapping[..., day] for day in range(days)))
        else:
            innovations = tail.equally_likely()
            sums = simulate_sums(
                self._spec,
                self._parameters,
                self._volatility,
                np.broadcast_to(innovations, (len(self._parameters), innovations.shape[1])),
                _sobol_points(days, self._options.paths, self._options.seed),
                level=self._options.level,
                cap=float(self._options.volatility_cap),
            )
        return EmpiricalTail(sort_worst(sums, max(self._options.level, BACKTEST_LEVEL)))


@cache
def _sobol_points(days: int, paths: int, seed: int) -> Floats:
    """The same points at every origin, so that a forecast moves only when its model does."""
    from scipy.stats import qmc

    return np.ascontiguousarray(qmc.Sobol(days, rng=seed).random(paths).T)

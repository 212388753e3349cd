"""From a filter's parameters to the forecasts of every model that shares it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailset.core.arrays import Floats
from tailset.core.conventions import BACKTEST_LEVEL, TARGET_DAYS
from tailset.models.filters import Filter
from tailset.models.laws import Law, Normal, SkewedT
from tailset.models.options import QUANTITIES, Options
from tailset.models.parameters import NU, SKEW
from tailset.models.residuals import overlapping_sums, standardise
from tailset.models.simulation import simulate_sums
from tailset.models.tails import EmpiricalTail, FittedTail, GasTail, ParetoTail, Tail, sort_worst
from tailset.models.windows import Windows

# Origins are predicted in chunks of so many returns, or at most so many origins. That bounds
# memory, and changes no number.
_CHUNK_RETURNS = 2**19
_CHUNK_ORIGINS = 1024


class _Horizon(NamedTuple):
    """What a target needs besides a tail."""

    #: Days by origins: how much of each coming day's shock is in the outcome.
    weights: Floats
    #: By origin, in percent: the outcome's mean and its volatility.
    mean: Floats
    volatility: Floats


class _Risks(NamedTuple):
    """A tail's VaR and ES at the study's level, and the VaR that Basel backtests."""

    var: Floats
    es: Floats
    var99: Floats


class _Summed(NamedTuple):
    """The tail of the weighted sum of the coming shocks, and the outcome's mid-rank in it."""

    tail: EmpiricalTail
    pit: Floats


def predict(
    spec: Filter,
    windows: Windows,
    parameters: Floats,
    tails: Sequence[str],
    outcomes: Floats,
    options: Options,
) -> Floats:
    """The forecasts in percent, as `tails` by targets by QUANTITIES by origins.

    `parameters` has a row per origin, and `outcomes` a row per target.
    """
    values = np.empty((len(tails), len(outcomes), len(QUANTITIES), len(parameters)))
    only_law = spec.definition.takes_law and set(tails) == {"fitted"}
    chunk = min(_CHUNK_RETURNS // windows.size, _CHUNK_ORIGINS)
    # A failed fit has NaN parameters. Its forecast is NaN too, and is replaced later.
    with np.errstate(all="ignore"):
        for first in range(0, len(parameters), chunk):
            part = slice(first, first + chunk)
            own_windows = windows.take(part) if len(parameters) > chunk else windows
            filtered = Filtered(spec, own_windows, parameters[part], options, only_law=only_law)
            for place, tail in enumerate(tails):
                values[place, ..., part] = filtered.predict(tail, outcomes[:, part])
    return values


class Filtered:
    """A filter run through its windows with given parameters, a row of them per origin."""

    def __init__(
        self,
        spec: Filter,
        windows: Windows,
        parameters: Floats,
        options: Options,
        only_law: bool = False,
    ):
        """With `only_law` it keeps no residuals, and can predict only the fitted tail."""
        self._spec, self._windows, self._options = spec, windows, options
        self._parameters = spec.rescaled(parameters, 1 / windows.scale)
        self._residuals, self._volatility = standardise(
            spec, windows, self._parameters, options.level, keep_residuals=not only_law
        )

    def predict(self, tail_name: str, outcomes: Floats) -> Floats:
        """An array of targets by QUANTITIES by origins. `outcomes` has a row per target."""
        tail = self._tail(tail_name)
        daily_risks = None
        forecasts = []
        for target, outcome in zip(self._options.targets, outcomes, strict=True):
            weights, mean, volatility = self._horizons[target]
            # `unit` is the size, in percent, of one unit of the tail that is used.
            if target == "sum10":
                unit = self._windows.scale
                tail_of_sum, pit = self._summed(tail_name, tail, weights, (outcome - mean) / unit)
                risks = self._risks(tail_of_sum)
            else:
                unit = volatility
                pit = tail.cdf((outcome - mean) / unit)
                if daily_risks is None:
                    daily_risks = self._risks(tail)
                risks = daily_risks
            var = mean + risks.var * unit
            es = mean + risks.es * unit
            var99 = mean + risks.var99 * unit
            pit = np.where(np.isnan(outcome), np.nan, pit)
            forecasts.append([var, es, var99, volatility, pit])
        return np.array(forecasts)

    def _risks(self, tail: Tail) -> _Risks:
        var, es = tail.var_and_es(self._options.level)
        return _Risks(var, es, var99=tail.var_and_es(BACKTEST_LEVEL).var)

    @cached_property
    def _horizons(self) -> dict[str, _Horizon]:
        horizons = {}
        for target in self._options.targets:
            weights = self._windows.shock_weights(target)
            variance = sum((weights * self._volatility_path[: len(weights)]) ** 2)
            volatility = np.sqrt(variance) * self._windows.scale
            horizons[target] = _Horizon(weights, self._windows.expected(target), volatility)
        return horizons

    @cached_property
    def _ordered(self) -> Floats:
        """The residuals, origins by days, with the worst first."""
        residuals = self._residuals
        # Sorting is in place, and only overlapping sums need the residuals in their own order.
        if self._spec.volatility == "constant" and "sum10" in self._options.targets:
            residuals = residuals.copy()
        return sort_worst(residuals, max(self._options.evt_share, self._options.level))

    @cached_property
    def _law(self) -> Law:
        if self._spec.innovation == "normal":
            return Normal()
        return SkewedT(self._parameters[:, NU], np.nan_to_num(self._parameters[:, SKEW]))

    def _tail(self, name: str) -> Tail:
        sizes, unbiased = self._windows.sizes, self._options.quantile == "unbiased"
        if name == "empirical":
            return EmpiricalTail(self._ordered, sizes, unbiased)
        if name == "pareto":
            return ParetoTail(self._ordered, self._options.evt_share, sizes)
        if name != "fitted":
            raise ValueError(f"there is no tail '{name}'")
        own_tail = self._spec.definition.own_tail(self._parameters)
        if own_tail is None:
            return FittedTail(self._law)
        var, es = own_tail
        return GasTail(EmpiricalTail(self._ordered, sizes, unbiased), self._options.level, var, es)

    @cached_property
    def _volatility_path(self) -> list[Floats]:
        """The forecast of each day's volatility, as far as the targets reach."""
        path = [self._volatility]
        later_days = max(TARGET_DAYS[target] for target in self._options.targets) - 1
        if later_days > 0:
            step = self._spec.definition.step(self._parameters, self._law.mean_absolute)
            for _ in range(later_days):
                path.append(step(path[-1]))
        return path

    def _summed(self, tail_name: str, tail: Tail, weights: Floats, outcome: Floats) -> _Summed:
        """`weights` is days by origins. Sums and `outcome` are multiples of the window's scale."""
        options, days = self._options, len(weights)
        if self._spec.volatility == "constant" and tail_name == "empirical":
            # Historical simulation takes the window's own sums.
            sums = overlapping_sums(self._residuals, self._windows.sizes, weights)
            sizes = self._windows.sizes - days + 1
            ordered = sort_worst(sums, max(options.level, BACKTEST_LEVEL))
            summed = EmpiricalTail(ordered, sizes, options.quantile == "unbiased")
            return _Summed(summed, summed.cdf(outcome))
        worst, below = simulate_sums(
            self._spec,
            self._parameters,
            self._volatility,
            tail.equally_likely(),
            weights.T,
            outcome,
            options,
        )
        mid_rank = (below + 0.5) / (options.paths + 1)
        return _Summed(EmpiricalTail(worst, np.full(len(worst), options.paths)), mid_rank)

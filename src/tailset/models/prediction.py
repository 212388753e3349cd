"""From a filter's parameters to the forecasts of every model that shares it."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from tailset.core.arrays import Floats
from tailset.core.conventions import BACKTEST_LEVEL, TARGET_DAYS
from tailset.models.filters import Filter
from tailset.models.laws import Law, Normal, SkewedT
from tailset.models.options import QUANTITIES, Options
from tailset.models.parameters import (
    NU,
    SKEW,
)
from tailset.models.residuals import overlapping_sums, standardise
from tailset.models.simulation import simulate_sums
from tailset.models.tails import EmpiricalTail, FittedTail, GasTail, ParetoTail, Tail, sort_worst
from tailset.models.windows import Windows

# Origins are predicted in chunks of so many returns, or at most so many origins. That bounds
# memory, and changes no number.
_CHUNK_RETURNS, _CHUNK_ORIGINS = 2**19, 1024


def predict(
    spec: Filter,
    windows: Windows,
    parameters: Floats,
    tails: Sequence[str],
    outcomes: Floats,
    options: Options,
) -> Floats:
    """Tails by targets by QUANTITIES by origins. `outcomes` has a row per target."""
    values = np.empty((len(tails), len(outcomes), len(QUANTITIES), len(parameters)))
    only_law = spec.definition.takes_law and set(tails) == {"fitted"}
    chunk = min(_CHUNK_RETURNS // windows.size, _CHUNK_ORIGINS)
    # A failed fit has NaN parameters. Its forecast is NaN too, and is replaced later.
    with np.errstate(all="ignore"):
        for first in range(0, len(parameters), chunk):
            part = slice(first, first + chunk)
            some = windows.take(part) if len(parameters) > chunk else windows
            filtered = Filtered(spec, some, parameters[part], options, only_law=only_law)
            for by_tail, tail in zip(values, tails, strict=True):
                by_tail[..., part] = filtered.predict(tail, outcomes[:, part])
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
        tail, forecasts = self._tail(tail_name), []
        daily = cache(lambda: self._risk(tail))
        for target, outcome, (weights, expected, volatility) in zip(
            self._options.targets, outcomes, self._horizons, strict=True
        ):
            if target == "sum10":
                unit = self._windows.scale
                sums, pit = self._summed(tail_name, tail, weights, (outcome - expected) / unit)
                risk = self._risk(sums)
            else:
                unit, risk, pit = volatility, daily(), tail.cdf((outcome - expected) / volatility)
            pit = np.where(np.isnan(outcome), np.nan, pit)
            forecasts.append([*(expected + z * unit for z in risk), volatility, pit])
        return np.array(forecasts)

    def _risk(self, tail: Tail) -> tuple[Floats, Floats, Floats]:
        """VaR, ES, and the VaR that Basel backtests."""
        return *tail.var_and_es(self._options.level), tail.var_and_es(BACKTEST_LEVEL)[0]

    @cached_property
    def _horizons(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each target: the weights of its days' shocks, its mean and its volatility."""
        horizons = []
        for target in self._options.targets:
            weights = self._windows.shock_weights(target)
            spread = np.sqrt(sum((weights * self._volatility_path[: len(weights)]) ** 2))
            horizons.append((weights, self._windows.expected(target), spread * self._windows.scale))
        return horizons

    @cached_property
    def _ordered(self) -> Floats:
        # Only overlapping sums need the residuals in their own order.
        keep = self._spec.volatility == "constant" and "sum10" in self._options.targets
        share = max(self._options.evt_share, self._options.level)
        return sort_worst(self._residuals.copy() if keep else self._residuals, share)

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
        if own := self._spec.definition.own_tail(self._parameters):
            return GasTail(EmpiricalTail(self._ordered, sizes, unbiased), self._options.level, *own)
        return FittedTail(self._law)

    @cached_property
    def _volatility_path(self) -> list[Floats]:
        """The forecast of each day's volatility, as far as the targets reach."""
        path = [self._volatility]
        if later_days := max(TARGET_DAYS[target] for target in self._options.targets) - 1:
            step = self._spec.definition.step(self._parameters, self._law.mean_absolute)
            for _ in range(later_days):
                path.append(step(path[-1]))
        return path

    def _summed(
        self, tail_name: str, tail: Tail, weights: Floats, outcome: Floats
    ) -> tuple[EmpiricalTail, Floats]:
        """The tail of the weighted sum of the coming shocks, and the outcome's mid-rank in it."""
        options, days = self._options, len(weights)
        if (self._spec.volatility, tail_name) == ("constant", "empirical"):
            sums = overlapping_sums(self._residuals, self._windows.sizes, weights)
            sizes = self._windows.sizes - days + 1
            ordered = sort_worst(sums, max(options.level, BACKTEST_LEVEL))
            summed = EmpiricalTail(ordered, sizes, options.quantile == "unbiased")
            return summed, summed.cdf(outcome)
        worst, below = simulate_sums(
            self._spec,
            self._parameters,
            self._volatility,
            tail.equally_likely(),
            weights.T,
            outcome,
            options,
        )
        return EmpiricalTail(worst, np.full(len(worst), options.paths)), (below + 0.5) / (
            options.paths + 1
        )

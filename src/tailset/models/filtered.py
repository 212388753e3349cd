"""The forecasts of models that are a filter and a tail."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailset.core.arrays import Bools, Floats
from tailset.models.definition import ModelData, ModelForecast
from tailset.models.estimation import Fits, fit_filter
from tailset.models.filters import Filter
from tailset.models.options import CAPPED, LAGGING, LAST_GOOD, MANY_ZEROS, MOST_ZEROS, OK, Options
from tailset.models.prediction import predict
from tailset.models.soundness import Limits
from tailset.models.windows import zero_share

_FilterAndTail = tuple[Filter, str]


def filtered_forecasts(
    models: Sequence[_FilterAndTail], data: ModelData, options: Options
) -> list[ModelForecast]:
    """The forecasts of each filter and tail. All have one window; equal filters share a fit."""
    many_zeros = zero_share(data.returns, data.origins, data.windows.sizes) > MOST_ZEROS
    stand_ins = [_without_law(*model) for model in models] if many_zeros.any() else models
    needed = dict.fromkeys([*models, *stand_ins])
    rolling, forecasts = _Rolling(data, options), {}
    for spec in dict.fromkeys(spec for spec, _ in needed):
        tails = [tail for other, tail in needed if other == spec]
        fits = rolling.fit(spec)
        predictions = predict(spec, data.windows, fits.parameters, tails, data.outcomes, options)
        for tail, values in zip(tails, predictions, strict=True):
            forecasts[spec, tail] = rolling.repaired(spec, tail, fits, values)
    return [
        forecasts[model]
        if model == other
        else _mixed(forecasts[model], forecasts[other], many_zeros)
        for model, other in zip(models, stand_ins, strict=True)
    ]


def _without_law(spec: Filter, tail: str) -> _FilterAndTail:
    """The nearest model that needs no continuous law, which a spike of zero returns would wreck.

    A t likelihood collapses onto the spike. The normal one still estimates the variance.
    """
    if not spec.definition.takes_law:
        return spec, tail
    return replace(spec, innovation="normal"), "empirical" if tail == "fitted" else tail


def _mixed(own: ModelForecast, stand_in: ModelForecast, many_zeros: Bools) -> ModelForecast:
    marked = np.where(stand_in.status == OK, MANY_ZEROS, stand_in.status)
    return ModelForecast(
        np.where(many_zeros, stand_in.values, own.values),
        {name: np.where(many_zeros, stand_in.fits[name], own.fits[name]) for name in own.fits},
        np.where(many_zeros, marked, own.status),
    )


class _Rolling:
    def __init__(self, data: ModelData, options: Options) -> None:
        self.windows, self.outcomes, self.options = data.windows, data.outcomes, options
        self.chain_starts = np.flatnonzero(np.diff(data.chains, prepend=-1))
        self.limits = Limits.of(data.windows, options)

    def fit(self, spec: Filter) -> Fits:
        decay = self.options.riskmetrics_decay
        if self.options.engine == "arch" and spec.definition.in_arch(decay) is not None:
            from tailset.models.arch_engine import fit_with_arch

            return fit_with_arch(spec, self.windows, decay)
        return fit_filter(
            spec, self.windows, self.chain_starts, level=self.options.level, riskmetrics_decay=decay
        )

    def repaired(self, spec: Filter, tail: str, fits: Fits, values: Floats) -> ModelForecast:
        """Cap `values`, and try the month's last good parameters wherever they stay unsound."""
        capped, unsound = self._judge(spec, tail, values, self.limits)
        status, used = np.where(capped, CAPPED, OK).astype(np.int8), fits.parameters
        if spec.volatility == "constant":
            # To ignore the latest moves is this model's definition, so its numbers stand.
            status[self.limits.lag(values)] = LAGGING
        for target in np.flatnonzero(unsound.any(axis=1)):
            last_good = self._last_good(fits.parameters, (unsound | capped)[target])
            rows = np.flatnonzero(unsound[target] & ~np.isnan(last_good).all(axis=1))
            windows, outcomes = self.windows.take(rows), self.outcomes[:, rows]
            (other,) = predict(spec, windows, last_good[rows], [tail], outcomes, self.options)
            better = ~self._judge(spec, tail, other, self.limits.take(rows))[1][target]
            values[target][:, rows[better]] = other[target][:, better]
            status[target, rows[better]] = LAST_GOOD
            if target == 0:
                used = np.where(unsound[0, :, None], last_good, used)
        loglik = np.where(unsound[0], np.nan, fits.loglik)
        return ModelForecast(values, {"loglik": loglik, **spec.named(used)}, status)

    def _judge(
        self, spec: Filter, tail: str, values: Floats, limits: Limits
    ) -> tuple[Bools, Bools]:
        """Limit `values` in place. Returns where they were capped, and where they are unsound."""
        capped = limits.cap(values, where=limits.after_crash)
        if spec.volatility == "constant":
            return capped, ~limits.allow(values)
        if tail != "fitted":
            capped |= limits.cap_by_volatility(values, self.options.level)
        limits.discard_overblown(values)
        return capped, ~limits.allow(values) | limits.lag(values)

    def _last_good(self, parameters: Floats, bad: Bools) -> Floats:
        """At each origin, the latest parameters of its chain that were not `bad`."""
        rows = np.arange(len(bad))
        latest = np.maximum.accumulate(np.where(bad, -1, rows))
        chain_start = self.chain_starts[self.chain_starts.searchsorted(rows, side="right") - 1]
        return np.where((latest >= chain_start)[:, None], parameters[latest], np.nan)

"""The forecasts of models that are a filter and a tail."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tailset.core.arrays import Bools, Floats
from tailset.models.definition import ModelData, ModelForecast
from tailset.models.estimation import Fits, fit_filter
from tailset.models.filters import Filter
from tailset.models.options import CAPPED, LAGGING, LAST_GOOD, MANY_ZEROS, MOST_ZEROS, OK, Options
from tailset.models.prediction import predict
from tailset.models.soundness import Limits
from tailset.models.windows import zero_share


class FilterAndTail(NamedTuple):
    spec: Filter
    tail: str


class _Judgement(NamedTuple):
    """Both are targets by origins."""

    was_capped: Bools
    is_unsound: Bools


def filtered_forecasts(
    models: Sequence[FilterAndTail], data: ModelData, options: Options
) -> list[ModelForecast]:
    """The forecast of each of the `models`. All have one window; equal filters share a fit."""
    has_many_zeros = zero_share(data.returns, data.origins, data.windows.sizes) > MOST_ZEROS
    substitutes = [_without_law(model) for model in models] if has_many_zeros.any() else models
    tails_by_filter: dict[Filter, list[str]] = {}
    for spec, tail in dict.fromkeys([*models, *substitutes]):
        tails_by_filter.setdefault(spec, []).append(tail)

    forecaster = _Forecaster(data, options)
    forecasts = {}
    for spec, tails in tails_by_filter.items():
        fits = forecaster.fit(spec)
        predictions = predict(spec, data.windows, fits.parameters, tails, data.outcomes, options)
        for tail, values in zip(tails, predictions, strict=True):
            model = FilterAndTail(spec, tail)
            forecasts[model] = forecaster.repaired(model, fits, values)

    results = []
    for model, substitute in zip(models, substitutes, strict=True):
        if substitute == model:
            results.append(forecasts[model])
        else:
            results.append(_mixed(forecasts[model], forecasts[substitute], has_many_zeros))
    return results


def _without_law(model: FilterAndTail) -> FilterAndTail:
    """The nearest model that needs no continuous law, which a spike of zero returns would wreck.

    A t likelihood collapses onto the spike. The normal one still estimates the variance.
    """
    if not model.spec.definition.takes_law:
        return model
    tail = "empirical" if model.tail == "fitted" else model.tail
    return FilterAndTail(replace(model.spec, innovation="normal"), tail)


def _mixed(own: ModelForecast, substitute: ModelForecast, has_many_zeros: Bools) -> ModelForecast:
    """The `substitute` at the origins with many zero returns, and elsewhere the model's `own`."""
    substitute_status = np.where(substitute.status == OK, MANY_ZEROS, substitute.status)
    fits = {
        name: np.where(has_many_zeros, substitute.fits[name], own.fits[name]) for name in own.fits
    }
    return ModelForecast(
        values=np.where(has_many_zeros, substitute.values, own.values),
        fits=fits,
        status=np.where(has_many_zeros, substitute_status, own.status),
    )


class _Forecaster:
    """Fits filters to one set of windows, and repairs their forecasts."""

    def __init__(self, data: ModelData, options: Options) -> None:
        self.windows = data.windows
        self.outcomes = data.outcomes
        self.options = options
        self.chain_starts = np.flatnonzero(np.diff(data.chains, prepend=-1))
        self.limits = Limits.of(data.windows, options)

    def fit(self, spec: Filter) -> Fits:
        decay = self.options.riskmetrics_decay
        if self.options.engine == "arch" and spec.definition.in_arch(decay) is not None:
            # Imported late: arch is slow to load.
            from tailset.models.arch_engine import fit_with_arch

            return fit_with_arch(spec, self.windows, decay)
        return fit_filter(
            spec, self.windows, self.chain_starts, level=self.options.level, riskmetrics_decay=decay
        )

    def repaired(self, model: FilterAndTail, fits: Fits, values: Floats) -> ModelForecast:
        """Cap `values`, and try the month's last good parameters wherever they stay unsound.

        `values` is targets by QUANTITIES by origins, and is changed in place.
        """
        spec, tail = model
        was_capped, is_unsound = self._cap_and_judge(model, values, self.limits)
        status = np.where(was_capped, CAPPED, OK).astype(np.int8)
        if spec.volatility == "constant":
            # To ignore the latest moves is this model's definition, so its numbers stand.
            status[self.limits.is_lagging(values)] = LAGGING
        # The fits that are reported describe the first target.
        reported = fits.parameters
        for target in np.flatnonzero(is_unsound.any(axis=1)):
            last_good = self._last_good(fits.parameters, is_unsound[target] | was_capped[target])
            has_last_good = ~np.isnan(last_good).all(axis=1)
            rows = np.flatnonzero(is_unsound[target] & has_last_good)
            windows, outcomes = self.windows.take(rows), self.outcomes[:, rows]
            (retried,) = predict(spec, windows, last_good[rows], [tail], outcomes, self.options)
            judgement = self._cap_and_judge(model, retried, self.limits.take(rows))
            is_mended = ~judgement.is_unsound[target]
            values[target][:, rows[is_mended]] = retried[target][:, is_mended]
            status[target, rows[is_mended]] = LAST_GOOD
            if target == 0:
                reported = np.where(is_unsound[0, :, None], last_good, reported)
        loglik = np.where(is_unsound[0], np.nan, fits.loglik)
        return ModelForecast(values, {"loglik": loglik, **spec.named(reported)}, status)

    def _cap_and_judge(self, model: FilterAndTail, values: Floats, limits: Limits) -> _Judgement:
        """Limit `values` in place, and say where they are still unsound."""
        was_capped = limits.cap(values, where=limits.after_crash)
        if model.spec.volatility == "constant":
            return _Judgement(was_capped, ~limits.is_credible(values))
        if model.tail != "fitted":
            was_capped |= limits.cap_by_volatility(values, self.options.level)
        limits.discard_overblown(values)
        return _Judgement(was_capped, ~limits.is_credible(values) | limits.is_lagging(values))

    def _last_good(self, parameters: Floats, is_bad: Bools) -> Floats:
        """At each origin, the latest parameters of its chain that were not bad; NaN if none."""
        rows = np.arange(len(is_bad))
        latest_good = np.maximum.accumulate(np.where(is_bad, -1, rows))
        chain = self.chain_starts.searchsorted(rows, side="right") - 1
        is_in_chain = latest_good >= self.chain_starts[chain]
        return np.where(is_in_chain[:, None], parameters[latest_good], np.nan)

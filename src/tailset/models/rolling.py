"""Every model's forecast at every origin, with a fallback wherever one is unsound."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailset.arrays import Bools, Days, Floats, Ints
from tailset.conventions import TARGET_DAYS
from tailset.errors import DataError
from tailset.models.catalogue import Filter, Model
from tailset.models.estimation import Fits, fit_filter
from tailset.models.options import CONSTANT, LAST_GOOD, OK, QUANTITIES, RISKMETRICS, Options
from tailset.models.outcomes import outcomes
from tailset.models.parameters import SIZE, fixed_parameters
from tailset.models.prediction import Filtered
from tailset.models.windows import Windows
from tailset.months import begins_month

# A sound daily ES is at most this multiple of the window's largest move...
_MOST_PEAKS = 2.5
# ...and passes this many percent only if that move does.
_PERCENT_LIMIT = 100.0
# A sound VaR is at least this share of the window's root mean square.
_LEAST_SCALE = 0.05
# Origins predicted together. It bounds memory, and changes no number.
_CHUNK = 256


@dataclass(frozen=True)
class Forecasts:
    """`values` is targets by QUANTITIES by origins by models; `status` lacks the second axis.

    The fits are origins by models (by parameters), and are those behind the first target. A model
    that fell back to a simpler one has NaN for them.
    """

    values: Floats
    status: NDArray[np.int8]
    parameters: Floats
    loglik: Floats


def rolling_forecasts(
    returns: Floats, dates: Days, origins: Ints, models: Sequence[Model], options: Options
) -> Forecasts:
    """Refit each model at each of the `origins`, which are ascending positions in `returns`.

    A forecast depends only on the windows of its own month's origins up to itself. So any whole
    months can be asked for, in any company, with the same result to the bit.
    """
    chain_starts = np.flatnonzero(begins_month(dates[origins]))
    realised = np.array([outcomes(returns, origins, target) for target in options.targets])
    shape = (len(origins), len(models))
    result = Forecasts(
        np.empty((len(options.targets), len(QUANTITIES), *shape)),
        np.empty((len(options.targets), *shape), np.int8),
        np.empty((*shape, SIZE)),
        np.empty(shape),
    )
    windows = {
        size: _moving_windows(returns, dates, origins, size)
        for size in sorted({model.filter.window for model in models})
    }
    for spec in dict.fromkeys(model.filter for model in models):
        tails = {i: model.tail for i, model in enumerate(models) if model.filter == spec}
        rolling = _Rolling(windows[spec.window], chain_starts, realised, options)
        fits = rolling.fit(spec)
        predictions = rolling.predict(spec, fits.parameters, list(tails.values()))
        for (i, tail), values in zip(tails.items(), predictions, strict=True):
            status, parameters = rolling.repair(spec, tail, fits.parameters, values)
            result.values[..., i], result.status[..., i] = values, status
            result.parameters[:, i] = parameters
            result.loglik[:, i] = np.where(status[0] == OK, fits.loglik, np.nan)
    return result


def _moving_windows(returns: Floats, dates: Days, origins: Ints, size: int) -> Windows:
    windows = Windows.ending_at(returns, origins, size)
    flat = origins[~(windows.scale > 1e-100)]
    if len(flat):
        raise DataError(
            f"the price does not move in the {size} days to {dates[flat[0]]}, so no model can be "
            "fitted. Remove the filled-in prices, or start the study later."
        )
    return windows


@dataclass(frozen=True)
class _Rolling:
    windows: Windows
    chain_starts: Ints
    realised: Floats
    options: Options

    def fit(self, spec: Filter) -> Fits:
        decay = self.options.riskmetrics_decay
        if self.options.engine == "arch" and spec.volatility not in ("constant", "gas"):
            from tailset.models.arch_engine import fit_with_arch

            return fit_with_arch(spec, self.windows, decay)
        return fit_filter(
            spec, self.windows, self.chain_starts, level=self.options.level, riskmetrics_decay=decay
        )

    def predict(
        self, spec: Filter, parameters: Floats, tails: Sequence[str], rows: Ints | None = None
    ) -> Floats:
        """Tails by targets by QUANTITIES by origins, NaN outside `rows`."""
        rows = np.arange(len(parameters)) if rows is None else rows
        shape = (len(tails), len(self.realised), len(QUANTITIES), len(parameters))
        values = np.full(shape, np.nan)
        # A failed fit has NaN parameters. Its forecast is NaN too, and is repaired later.
        with np.errstate(all="ignore"):
            for first in range(0, len(rows), _CHUNK):
                part = rows[first : first + _CHUNK]
                filtered = Filtered(spec, self.windows.take(part), parameters[part], self.options)
                for by_tail, tail in zip(values, tails, strict=True):
                    by_tail[..., part] = filtered.predict(tail, self.realised[:, part])
        return values

    def repair(
        self, spec: Filter, tail: str, parameters: Floats, values: Floats
    ) -> tuple[NDArray[np.int8], Floats]:
        """Replace unsound `values` in place. Returns the statuses and the parameters used."""
        unsound = ~self._is_sound(values)
        status = np.full(unsound.shape, OK, np.int8)
        used = parameters.copy()

        def fall_back(to: int, replacement: Floats, wanted: Bools) -> None:
            replaced = wanted & unsound & (self._is_sound(replacement) | (to == CONSTANT))
            np.copyto(values, replacement, where=replaced[:, None])
            status[replaced], unsound[replaced] = to, False

        for target in np.flatnonzero(unsound.any(axis=1)):
            last_good = self._last_good(parameters, unsound[target])
            rows = np.flatnonzero(unsound[target])
            wanted = np.arange(len(unsound))[:, None] == target
            fall_back(LAST_GOOD, self.predict(spec, last_good, [tail], rows)[0], wanted)
            if target == 0:
                used = last_good
        for to, volatility in ((RISKMETRICS, "riskmetrics"), (CONSTANT, "constant")):
            rows = np.flatnonzero(unsound.any(axis=0))
            if len(rows):
                simpler = Filter(volatility, "normal", spec.window)
                fixed = fixed_parameters(
                    simpler, self.windows.scale, self.options.riskmetrics_decay
                )
                fall_back(to, self.predict(simpler, fixed, ["fitted"], rows)[0], unsound.copy())
        used[status[0] > LAST_GOOD] = np.nan
        return status, used

    def _last_good(self, parameters: Floats, unsound: Bools) -> Floats:
        """At each origin, the latest parameters of its chain that gave a sound forecast."""
        rows = np.arange(len(unsound))
        latest = np.maximum.accumulate(np.where(unsound, -1, rows))
        chain_start = self.chain_starts[self.chain_starts.searchsorted(rows, side="right") - 1]
        return np.where((latest >= chain_start)[:, None], parameters[latest], np.nan)

    def _is_sound(self, values: Floats) -> Bools:
        """Judge by the forecast, since a fit can converge and still be absurd."""
        var, es = values[:, QUANTITIES.index("var")], values[:, QUANTITIES.index("es")]
        summed = [TARGET_DAYS[name] if name == "sum10" else 1 for name in self.options.targets]
        peak = self.windows.peak
        largest = np.clip(_PERCENT_LIMIT, peak, _MOST_PEAKS * peak) * np.sqrt(summed)[:, None]
        sound: Bools = (-largest <= es) & (es <= var) & (var <= -_LEAST_SCALE * self.windows.scale)
        return sound

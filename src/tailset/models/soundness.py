"""Judging forecasts by their numbers, since a fit can converge and still be absurd.

Forecasts come as `values`, targets by QUANTITIES by origins. Verdicts are targets by origins.
"""

from dataclasses import dataclass, fields
from statistics import NormalDist
from typing import Self

import numpy as np

from tailset.core.arrays import Bools, Floats, Ints
from tailset.core.conventions import BACKTEST_LEVEL, TARGET_DAYS
from tailset.models.options import ES, VAR, VAR99, VOLATILITY, Options
from tailset.models.windows import Windows

# A sound daily ES is at most this multiple of the window's largest move...
_MOST_PEAKS = 2.5
# ...and passes this many percent only if that move does.
_PERCENT_LIMIT = 100.0
# A sound VaR is at least this share of the window's root mean square.
_LEAST_SCALE = 0.05
# A VaR lags if three of the last ten moves are this many times the volatility that it implies.
_OUTRUN = 4.0
# An ES is overblown only beyond this multiple of the worst that the window's mean square allows.
_OVERBLOWN = 1.5
# A recent loss is a crash if it is a quarter of the largest ES, and also so many times the window's
# root mean square, or so many percent.
_CRASH_SCALES, _CRASH_PERCENT = 4.0, 25.0


@dataclass(frozen=True)
class Limits:
    """Each field is targets by origins. Distances are from the `expected` outcome."""

    expected: Floats
    #: The outcome's standard deviation if volatility were constant.
    spread: Floats
    largest_es: Floats
    least_var: Floats
    #: A VaR above this return has been outrun by the latest moves.
    lagging_var: Floats
    #: An ES below this return is explained neither by the latest moves nor by the whole window.
    overblown_es: Floats
    after_crash: Bools

    @classmethod
    def of(cls, windows: Windows, options: Options) -> Self:
        targets = options.targets
        expected = np.array([windows.expected(target) for target in targets])
        growth = np.sqrt([sum(windows.shock_weights(target) ** 2) for target in targets])
        summed = np.array([[TARGET_DAYS[name] if name == "sum10" else 1] for name in targets])
        largest = np.clip(_PERCENT_LIMIT, windows.peak, _MOST_PEAKS * windows.peak)
        crash = np.maximum(largest / 4, np.minimum(_CRASH_SCALES * windows.scale, _CRASH_PERCENT))
        needed = NormalDist().inv_cdf(options.level) * growth * windows.recent_move / _OUTRUN
        explained = np.maximum(
            _MOST_PEAKS * windows.recent_peak, _OVERBLOWN * windows.scale / np.sqrt(options.level)
        )
        return cls(
            expected,
            growth * windows.scale,
            growth * largest,
            np.broadcast_to(_LEAST_SCALE * windows.scale, expected.shape),
            expected + summed * windows.drift + needed,
            expected - growth * explained,
            np.broadcast_to(windows.recent_crash >= crash, expected.shape),
        )

    def take(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[:, rows] for field in fields(self)))

    def allow(self, values: Floats) -> Bools:
        var, es = values[:, VAR], values[:, ES]
        within = (self.expected - self.largest_es <= es) & (var <= self.expected - self.least_var)
        return np.asarray(within & (es <= var))

    def lag(self, values: Floats) -> Bools:
        return np.asarray(values[:, VAR] > self.lagging_var)

    def discard_overblown(self, values: Floats) -> None:
        """Blank, in place, what only an unstable filter gives long after a large move."""
        overblown = (values[:, ES] < self.overblown_es) & ~self.after_crash
        np.copyto(values, np.nan, where=overblown[:, None])

    def cap(self, values: Floats, where: Bools | bool = True) -> Bools:
        """Cut forecasts back to the largest ES, in place. Returns where that was needed."""
        worst = self.expected - self.largest_es
        capped: Bools = where & (values[:, ES] < worst)
        if capped.any():
            for quantity in (VAR, ES, VAR99):
                np.maximum(values[:, quantity], worst, out=values[:, quantity], where=capped)
            volatility = values[:, VOLATILITY]
            np.minimum(volatility, self.largest_es, out=volatility, where=capped)
        return capped

    def cap_by_volatility(self, values: Floats, level: float) -> Bools:
        """Like `cap`, for a tail that one enormous standardised return has taken over.

        No distribution has an ES beyond its root mean square over the square root of the level.
        """
        spread = np.maximum(values[:, VOLATILITY], self.spread)
        capped: Bools = values[:, ES] < self.expected - spread / np.sqrt(level)
        if capped.any():
            for quantity, share in ((VAR, level), (ES, level), (VAR99, BACKTEST_LEVEL)):
                worst = self.expected - spread / np.sqrt(share)
                np.maximum(values[:, quantity], worst, out=values[:, quantity], where=capped)
        return capped

    def floor(self, values: Floats) -> Bools:
        """Keep VaR and ES losses where the mean outweighs the risk, as scoring needs them to be."""
        floored: Bools = values[:, VAR] > -self.least_var
        for quantity in (VAR, ES, VAR99):
            np.minimum(values[:, quantity], -self.least_var, out=values[:, quantity], where=floored)
        return floored

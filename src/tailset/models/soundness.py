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
_CRASH_SCALES = 4.0
_CRASH_PERCENT = 25.0


@dataclass(frozen=True)
class Limits:
    """The bounds on a sound forecast. Each field is targets by origins, in percent."""

    #: The mean of the outcome.
    expected: Floats
    #: The outcome's standard deviation if volatility were constant.
    spread: Floats
    #: How far below `expected` the ES may lie at most, and the VaR must lie at least.
    largest_es: Floats
    least_var: Floats
    #: A VaR above this return has been outrun by the latest moves.
    lagging_var: Floats
    #: An ES below this return is explained neither by the latest moves nor by the whole window.
    overblown_es: Floats
    #: True where a recent loss was a crash, which explains an extreme forecast.
    after_crash: Bools

    @classmethod
    def of(cls, windows: Windows, options: Options) -> Self:
        targets = options.targets
        expected = np.array([windows.expected(target) for target in targets])
        # The outcome's standard deviation, as a multiple of one day's.
        growth = np.sqrt([sum(windows.shock_weights(target) ** 2) for target in targets])
        days_summed = np.array([[TARGET_DAYS[name] if name == "sum10" else 1] for name in targets])

        largest_daily_es = np.clip(_PERCENT_LIMIT, windows.peak, _MOST_PEAKS * windows.peak)
        large_loss = np.minimum(_CRASH_SCALES * windows.scale, _CRASH_PERCENT)
        least_crash = np.maximum(largest_daily_es / 4, large_loss)
        normal_quantile = NormalDist().inv_cdf(options.level)
        var_that_keeps_up = normal_quantile * growth * windows.recent_move / _OUTRUN
        explained_daily_es = np.maximum(
            _MOST_PEAKS * windows.recent_peak, _OVERBLOWN * windows.scale / np.sqrt(options.level)
        )
        return cls(
            expected=expected,
            spread=growth * windows.scale,
            largest_es=growth * largest_daily_es,
            least_var=np.broadcast_to(_LEAST_SCALE * windows.scale, expected.shape),
            lagging_var=expected + days_summed * windows.drift + var_that_keeps_up,
            overblown_es=expected - growth * explained_daily_es,
            after_crash=np.broadcast_to(windows.recent_crash >= least_crash, expected.shape),
        )

    def take(self, rows: Ints) -> Self:
        """The limits of the origins at these positions."""
        taken = {field.name: getattr(self, field.name)[:, rows] for field in fields(self)}
        return type(self)(**taken)

    @property
    def worst_es(self) -> Floats:
        """The lowest return that an ES may be."""
        return self.expected - self.largest_es

    def is_credible(self, values: Floats) -> Bools:
        """True where the ES is not too large, the VaR not too small, and ES <= VaR."""
        var, es = values[:, VAR], values[:, ES]
        mildest_var = self.expected - self.least_var
        return np.asarray((self.worst_es <= es) & (es <= var) & (var <= mildest_var))

    def is_lagging(self, values: Floats) -> Bools:
        """True where the latest moves have outrun the VaR."""
        return np.asarray(values[:, VAR] > self.lagging_var)

    def discard_overblown(self, values: Floats) -> None:
        """Set to NaN, in place, an ES that only an unstable filter gives, long after a move."""
        overblown = (values[:, ES] < self.overblown_es) & ~self.after_crash
        np.copyto(values, np.nan, where=overblown[:, None])

    def cap(self, values: Floats, where: Bools | bool = True) -> Bools:
        """Cut forecasts back to the largest ES, in place. Returns where that was needed."""
        worst = self.worst_es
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
        """Hold VaR and ES at a small loss, in place, where the expected gain outweighs the risk.

        Scoring needs both to be losses. Returns where that was needed.
        """
        floored: Bools = values[:, VAR] > -self.least_var
        for quantity in (VAR, ES, VAR99):
            np.minimum(values[:, quantity], -self.least_var, out=values[:, quantity], where=floored)
        return floored

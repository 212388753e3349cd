"""How much the assets themselves moved. `returns` is days by assets, NaN where there is none."""

import warnings

import numpy as np

from tailset.core.arrays import Bools, Floats

# An asset's volatility in a period counts if it has a return on this share of the days.
_LEAST_COVERAGE = 0.5


def turbulence(returns: Floats) -> Floats:
    """Each day's median absolute return among the assets that moved; NaN if none did."""
    moves = np.where(returns == 0, np.nan, np.abs(returns))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmedian(moves, axis=1))


def volatility_ratio(returns: Floats, period: Bools, window: Bools) -> float:
    """The median over assets of their volatility in a period, divided by that in a window.

    `period` and `window` are True on their days. Volatility is the root mean square. The ratio is
    NaN if no asset was trading in the period.
    """
    in_period, in_window = returns[period], returns[window]
    days_traded = (~np.isnan(in_period)).sum(axis=0)
    was_trading = days_traded >= max(_LEAST_COVERAGE * len(in_period), 1)
    has_moved = np.nansum(np.abs(in_window), axis=0) > 0
    is_used = was_trading & has_moved
    if not is_used.any():
        return np.nan
    period_variance = np.nanmean(in_period[:, is_used] ** 2, axis=0)
    window_variance = np.nanmean(in_window[:, is_used] ** 2, axis=0)
    return float(np.median(np.sqrt(period_variance / window_variance)))

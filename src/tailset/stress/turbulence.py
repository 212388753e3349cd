"""How much the assets themselves moved. `returns` is days by assets, NaN where there is none."""

import warnings

import numpy as np

from tailset.core.arrays import Bools, Floats

# An asset's volatility in a period counts if it has a return on this share of the days.
_LEAST_COVERAGE = 0.5


def turbulence(returns: Floats) -> Floats:
    """Each day's median absolute return among the assets that moved; NaN if none did."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmedian(np.where(returns == 0, np.nan, np.abs(returns)), axis=1))


def volatility_ratio(returns: Floats, period: Bools, window: Bools) -> float:
    """The median over assets of their root mean square on the days of `period` over that in
    `window`; NaN if no asset was trading then."""
    inside, overall = returns[period], returns[window]
    trading = (~np.isnan(inside)).sum(axis=0) >= max(_LEAST_COVERAGE * len(inside), 1)
    counted = trading & (np.nansum(np.abs(overall), axis=0) > 0)
    if not counted.any():
        return np.nan
    squares = (np.nanmean(days[:, counted] ** 2, axis=0) for days in (inside, overall))
    return float(np.median(np.sqrt(next(squares) / next(squares))))

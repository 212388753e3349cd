"""From daily IMCC and a backtest to Basel's charge and desk limits (MAR32, MAR33)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tailset.core.arrays import Floats
from tailset.scoring.trial import ratio

#: The most exceptions in 250 days that a desk may have, at 99% and at 97.5%.
DESK_LIMIT_99, DESK_LIMIT_975 = 12, 30


def trailing_mean(values: Floats, days: int) -> Floats:
    """The mean of the known values among the latest `days`; it does not depend on earlier ones."""
    padded = np.concatenate([np.full(days - 1, np.nan), values])
    windows = sliding_window_view(padded, days).copy()
    return ratio(np.nansum(windows, axis=1), np.isfinite(windows).sum(axis=1))


def charge(imcc: Floats, mean_imcc: Floats, multiplier: Floats) -> Floats:
    """max(latest IMCC, multiplier x its mean)."""
    return np.maximum(imcc, multiplier * mean_imcc)


def desk_limits(exceptions_99: Floats, exceptions_975: Floats) -> NDArray[np.str_]:
    """`exceeded` or `within`; `unknown` if that turns on a count at 97.5% that is NaN."""
    exceeded = (exceptions_99 > DESK_LIMIT_99) | (exceptions_975 > DESK_LIMIT_975)
    return np.select([exceeded, np.isnan(exceptions_975)], ["exceeded", "unknown"], "within")

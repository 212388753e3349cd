"""A book's profit as a return that the models can forecast, and back.

The return is 100 ln(1 + profit / scale). That has no value for a loss of the whole scale, which a
short or a derivative can exceed. So beyond a loss of 99% the curve goes on as a mirrored logarithm.
"""

import numpy as np

from tailset.core.arrays import Floats

_TURN = -0.99
_LOG_AT_TURN = np.log1p(_TURN)


def in_percent(profits: Floats, scales: Floats) -> Floats:
    """The percent log returns of the `profits`; NaN where the scale is 0."""
    relative = profits / np.where(scales > 0, scales, np.nan)
    within = np.log1p(np.maximum(relative, _TURN))
    beyond = np.log1p(np.maximum(_TURN - relative, 0))
    return np.asarray(100 * (within - beyond))


def in_money(percent: Floats, scales: Floats) -> Floats:
    """The profits that percent log returns stand for."""
    logs = percent / 100
    within = np.expm1(np.maximum(logs, _LOG_AT_TURN))
    beyond = np.expm1(np.maximum(_LOG_AT_TURN - logs, 0))
    return np.asarray(scales * (within - beyond))


def is_beyond_scale(percent: Floats) -> np.ndarray:
    return np.asarray(percent < 100 * _LOG_AT_TURN)

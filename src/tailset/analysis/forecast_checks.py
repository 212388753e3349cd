"""Checks on forecasts that come from outside, in a file or through the API."""

from collections.abc import Iterator

import numpy as np

from tailset.core.arrays import Bools, Floats

# A VaR is a few times the outcomes' root mean square. One in another unit is 100 times off.
_VAR_IN_SCALES = (0.1, 30)


def impossible_forecasts(
    var: Floats, es: Floats | float = np.nan, var99: Floats | float = np.nan
) -> Iterator[tuple[Bools, str]]:
    """For each rule, where the forecasts break it, and the cause with its remedy. NaN passes."""
    yield (
        (var >= 0) | (es >= 0) | (var99 >= 0),
        "VaR and ES are returns, so they must be negative; change their sign",
    )
    yield es > var, "ES must be at or below VaR; check the order of the columns"


def same_unit(typical_loss: float, scale: float) -> bool:
    """Whether a median VaR, as a positive number, fits outcomes of this root mean square."""
    return _VAR_IN_SCALES[0] * scale <= typical_loss <= _VAR_IN_SCALES[1] * scale

"""Checks on forecasts that come from outside, in a file or through the API."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tailset.core.arrays import Bools, Floats
from tailset.core.conventions import BACKTEST_LEVEL

# A VaR is a few times the outcomes' root mean square. One in another unit is 100 times off.
_VAR_IN_SCALES = (0.1, 30)


class Rule(NamedTuple):
    """Where forecasts break a rule, and the cause with its remedy."""

    broken: Bools
    cause: str


def impossible_forecasts(
    var: Floats,
    es: Floats | float = np.nan,
    var99: Floats | float = np.nan,
    level: float | None = None,
) -> Iterator[Rule]:
    """The rules that any forecast must keep. `level` is that of `var`, if known. NaN passes."""
    yield Rule(
        (var >= 0) | (es >= 0) | (var99 >= 0),
        "VaR and ES are returns, so they must be negative; change their sign",
    )
    yield Rule(es > var, "ES must be at or below VaR; check the order of the columns")
    if level is not None and level != BACKTEST_LEVEL:
        is_deeper = level > BACKTEST_LEVEL
        yield Rule(
            var99 > var if is_deeper else var99 < var,
            f"The 99% VaR must be at or {'below' if is_deeper else 'above'} the "
            f"{100 * (1 - level):g}% VaR; check the order of the columns",
        )


def same_unit(typical_loss: float, scale: float) -> bool:
    """Whether a median VaR, as a positive number, fits outcomes of this root mean square."""
    return _VAR_IN_SCALES[0] * scale <= typical_loss <= _VAR_IN_SCALES[1] * scale

"""Basel's traffic light for one-day 99% VaR (MAR32)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailset.core.arrays import Ints

WINDOW = 250
#: By the number of exceptions; the last stands for ten or more.
MULTIPLIERS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2.0)
FIRST_AMBER, FIRST_RED = 5, 10


def zones(exceptions: Ints) -> NDArray[np.str_]:
    """`green`, `amber` or `red`, for each number of exceptions in a year."""
    return np.select(
        [exceptions >= FIRST_RED, exceptions >= FIRST_AMBER], ["red", "amber"], "green"
    )


def rolling_exceptions(realised: ArrayLike, var: ArrayLike) -> Ints:
    """At each of consecutive origins, the exceptions among the 250 origins before it.

    An origin's own outcome is tomorrow's return, so it first counts at the next origin. An
    outcome below the VaR is an exception, and so is a missing outcome or VaR.
    """
    is_covered = np.asarray(realised, float) >= np.asarray(var, float)
    is_exception = ~is_covered
    exceptions_before: Ints = np.cumsum(is_exception) - is_exception
    window_start = np.maximum(np.arange(len(is_exception)) - WINDOW, 0)
    return np.asarray(exceptions_before - exceptions_before[window_start])


def traffic_light(realised: ArrayLike, var99: ArrayLike) -> pd.DataFrame:
    """The columns days, exceptions, zone and multiplier, as known at each origin.

    The first 250 origins have seen fewer than 250 `days`. Their count is not scaled up, so their
    zone and multiplier are the least that a full year could give.
    """
    return light_of(rolling_exceptions(realised, var99))


def light_of(exceptions: Ints) -> pd.DataFrame:
    """As `traffic_light`, from the rolling count of exceptions."""
    return pd.DataFrame(
        {
            "days": np.minimum(np.arange(len(exceptions)), WINDOW),
            "exceptions": exceptions,
            "zone": zones(exceptions),
            "multiplier": np.take(MULTIPLIERS, exceptions, mode="clip"),
        }
    )

"""What each target turned out to be."""

import numpy as np

from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import TARGET_DAYS


def outcomes(returns: Floats, origins: Ints, target: str) -> Floats:
    """The outcome for each origin, in the unit of `returns`; NaN where it is still to come.

    `origins` are positions in `returns`.
    """
    days = TARGET_DAYS[target]
    padded = np.append(returns, np.full(days, np.nan))
    days_ahead = range(1, days + 1) if target == "sum10" else [days]
    return np.asarray(sum(padded[origins + day] for day in days_ahead))

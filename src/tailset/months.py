"""Calendar months, at which every chain of warm starts and running sums begins anew.

Reuse of an earlier run's months is exact only while all stages cut their origins alike.
"""

import numpy as np

from tailset.arrays import Bools, Days


def begins_month(days: Days) -> Bools:
    """Which of the ascending `days` are the first of their month among them."""
    months = days.astype("datetime64[M]")
    return np.append(True, months[1:] != months[:-1])

"""Exponentially weighted means. The panel takes some twenty of each series."""

import numpy as np

from tailset.compiled.jit import kernel
from tailset.core.arrays import Floats


def smooth(values: Floats, half_life: int) -> Floats:
    """The weighted mean up to each value. One that is not finite is skipped, and takes no time.

    It is pandas' `ewm(halflife, ignore_na=True).mean()`, whose calls cost ten times as much.
    """
    centre_of_mass = 1 / (1 - np.exp(np.log(0.5) / half_life)) - 1
    means = np.array(values, float)
    _smooth_in_place(means, 1 - 1 / (1 + centre_of_mass))
    return means


@kernel
def _smooth_in_place(values: Floats, decay: float) -> None:
    mean, weight = np.nan, 1.0
    for at in range(len(values)):
        value = values[at]
        if np.isfinite(value):
            if np.isnan(mean):
                mean = value
            else:
                weight *= decay
                if value != mean:  # So that a constant stays exact.
                    mean = (weight * mean + value) / (weight + 1)
                weight += 1
        values[at] = mean

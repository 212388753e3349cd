"""Whether shocks to nearly identical factors agree.

A regression on two such factors has large slopes of opposite sign. They cancel while the shocks
agree, and give absurd moves once they do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailset.analysis.scenarios.regression import Series, mean_products
from tailset.core.arrays import Floats

#: A combination of the standardised factors with less variance than this has hardly moved: that
#: is the difference of two factors whose correlation is over 0.95.
_HARDLY_MOVES = 0.05
_NEVER_MOVES = 1e-4
#: It may be shocked by so many times the standard deviations of the largest single shock.
_MOST_STRAIN = 3.0
#: A factor belongs to a combination if its weight is this share of the largest.
_LEAST_WEIGHT = 0.3


@dataclass(frozen=True)
class Agreement:
    """`mixes` (drivers, mixes) are the combinations of the drivers that others can follow."""

    mixes: Floats
    conflicting: list[str]


def agreement(drivers: Sequence[Series], steps: Floats, curves: Sequence[str]) -> Agreement | None:
    """For shocks of these `steps`; None if the drivers have too few moves in common to tell.

    `curves` has each driver's curve, if it has one. Tenors of one curve never conflict: a kink is
    a fair scenario. Where the data has nothing like it, the other factors do not follow the kink.
    """
    products = mean_products(drivers)
    if products is None or not np.diag(products).all():
        return None
    deviations = np.sqrt(np.diag(products))
    variances, mixes = np.linalg.eigh(products / np.outer(deviations, deviations))
    sizes = steps / deviations
    strains = np.abs(sizes @ mixes) / np.sqrt(np.maximum(variances, _NEVER_MOVES))
    is_strained = (variances < _HARDLY_MOVES) & (strains > _MOST_STRAIN * np.abs(sizes).max())
    conflicting: list[str] = []
    for weights in np.abs(mixes.T[is_strained]):
        members = np.flatnonzero(weights >= _LEAST_WEIGHT * weights.max()).tolist()
        own_curves = {curves[member] for member in members}
        if len(own_curves) > 1 or own_curves == {""}:
            conflicting += [drivers[member].name for member in members]
    is_kept = ~is_strained & (variances >= _NEVER_MOVES)
    # In the units of the drivers again. Together, all combinations give the plain regression.
    return Agreement(mixes[:, is_kept] / deviations[:, None], list(dict.fromkeys(conflicting)))

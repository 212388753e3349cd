"""Many bonds' payments on a few dates, so that a scenario needs no work for each payment."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tailset.core.arrays import Floats, Ints
from tailset.valuation.curves import curve_nodes

#: From one of the curve's nodes to the next. With both ends, a cubic has its four points.
_STEPS = 3


@dataclass(frozen=True)
class Ladder:
    """Present `values` (rungs, lots), of which each moves like a payment in that rung's `years`."""

    years: Floats
    values: Floats

    @cached_property
    def totals(self) -> Floats:
        return np.asarray(self.values.sum(axis=1))

    @classmethod
    def of(cls, years: Floats, values: Floats, lots: Ints, count: int) -> Self:
        """From each payment's years, present value and lot, of `count` lots.

        Few dates are their own rungs. Many are shared out among the curve's nodes and two rungs
        between each. Between nodes a discount factor's growth is an exponential in time, which
        the cubic through four rungs matches to about 1e-12.
        """
        nodes = curve_nodes(years.max(initial=0))
        places = np.arange(_STEPS * (len(nodes) - 1) + 1) / _STEPS
        rungs = np.interp(places, np.arange(len(nodes)), nodes)
        dates, own_rungs = np.unique(years, return_inverse=True)
        if len(dates) <= len(rungs):
            return cls(dates, _gathered(own_rungs, lots, values, (len(dates), count)))
        interval = nodes.searchsorted(years, side="right") - 1
        place = _STEPS * (years - nodes[interval]) / np.diff(nodes)[interval]
        ladder = np.zeros((len(rungs), count))
        for step in range(_STEPS + 1):
            # Lagrange's polynomial, which is 1 on this rung and 0 on the other three.
            share = np.ones(len(years))
            for other in range(_STEPS + 1):
                if other != step:
                    share *= (place - other) / (step - other)
            ladder += _gathered(_STEPS * interval + step, lots, values * share, ladder.shape)
        return cls(rungs, ladder)


def _gathered(rungs: Ints, lots: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    sums = np.bincount(rungs * shape[1] + lots, values, shape[0] * shape[1])
    return sums.astype(float).reshape(shape)

"""A filter: a volatility, a law and a window, which are fitted together."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from tailset.core.arrays import Floats
from tailset.core.errors import StudyError
from tailset.models.parameters import (
    ALPHA,
    BETA,
    GAMMA,
    LAWS,
    NU,
    NU_RANGE,
    OMEGA,
    SIZE,
    SKEW,
)
from tailset.models.volatilities import VOLATILITIES, Bounds, Volatility

_MOST_SKEW = 0.95


class SearchSpace(NamedTuple):
    #: (LOWER, UPPER) by SIZE.
    bounds: Floats
    #: Starts by SIZE, and their Hessians per day, starts by SIZE by SIZE.
    starts: Floats
    hessians: Floats


@dataclass(frozen=True)
class Filter:
    """A volatility, the law whose likelihood fits it, and the number of returns it is fitted to.

    Models that share a filter share its daily fit.
    """

    volatility: str
    innovation: str
    window: int

    def __post_init__(self) -> None:
        for name, known in ((self.volatility, VOLATILITIES), (self.innovation, LAWS)):
            if name not in known:
                raise StudyError(f"models: there is no '{name}'; use one of {', '.join(known)}")

    @property
    def definition(self) -> Volatility:
        return VOLATILITIES[self.volatility]

    @cache  # noqa: B019
    def search_space(self, decay: float) -> SearchSpace:
        """Where the optimiser may look, and where it starts. `decay` is that of RiskMetrics."""
        bounds = self.definition.bounds(decay)
        if self.definition.takes_law:
            bounds += self._law_bounds()
        lower, upper = np.array(bounds, dtype=float).T
        starts = self.definition.starts()
        return SearchSpace(
            bounds=np.array([lower, upper]),
            starts=np.clip([start.point for start in starts], lower, upper),
            hessians=np.array([start.hessian for start in starts]),
        )

    def _law_bounds(self) -> Bounds:
        """The bounds of 1 / nu and of the skew. What the law lacks is fixed at 0."""
        least_nu, most_nu = NU_RANGE
        inverse_nu = (0, 0) if self.innovation == "normal" else (1 / most_nu, 1 / least_nu)
        skew = (-_MOST_SKEW, _MOST_SKEW) if self.innovation == "skewt" else (0, 0)
        return [inverse_nu, skew]

    def rescaled(self, parameters: Floats, factor: Floats) -> Floats:
        """The parameters that describe the same returns multiplied by `factor`."""
        scaled = parameters.copy()
        self.definition.rescale(scaled, factor)
        return scaled

    def named(self, parameters: Floats) -> dict[str, Floats]:
        """The columns of `parameters` by name."""
        law = {"nu": NU, "skew": SKEW} if self.definition.takes_law else {}
        places = self.definition.parameters | law
        return {name: parameters[:, place] for name, place in places.items()}


def unestimated_parameters(spec: Filter, scale: Floats, decay: float) -> Floats:
    """The parameters of the two filters that estimate nothing, at windows of the given scale."""
    parameters = np.full((len(scale), SIZE), np.nan)
    if spec.volatility == "riskmetrics":
        parameters[:, [OMEGA, ALPHA, GAMMA, BETA]] = 0, 1 - decay, 0, decay
    else:
        parameters[:, [OMEGA, ALPHA, GAMMA, BETA]] = 1, 0, 0, 0
    return spec.rescaled(parameters, scale)

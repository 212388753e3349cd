"""The volatility filters, one definition each. Their kernels are in `recursions`.

Kernels see returns divided by their window's root mean square, so bounds and starts have no unit.
They are in the optimiser's coordinates, which each recursion describes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from tailset.core.arrays import Floats
from tailset.core.errors import StudyError
from tailset.models.parameters import (
    ALPHA,
    BETA,
    GAMMA,
    LAWS,
    MEAN_ABSOLUTE_NORMAL,
    NU,
    NU_RANGE,
    OMEGA,
    SIZE,
    SKEW,
    UNIT_ES,
    UNIT_VAR,
)

Bounds = list[tuple[float, float]]
#: A point to search from, and a rough Hessian per day, which spares about half the first steps.
Start = tuple[list[float], Floats]
#: From one day's volatility to the forecast of the next day's.
Step = Callable[[Floats], Floats]


class Volatility(ABC):
    """How volatility moves. Arrays of parameters have a row per origin."""

    #: The name of its kernel in `recursions.table`.
    recursion: ClassVar[str]
    #: Each parameter's name in the fits files, and its place.
    parameters: ClassVar = {"omega": OMEGA, "alpha": ALPHA, "gamma": GAMMA, "beta": BETA}
    #: Whether it is fitted by the likelihood of a law, which the model's name may then choose.
    takes_law: ClassVar = True

    @abstractmethod
    def bounds(self, decay: float) -> Bounds:
        """Of each coordinate but the law's. One with equal bounds is fixed."""

    @abstractmethod
    def starts(self) -> list[Start]:
        """Optima differ mainly in persistence, so the starts should span it."""

    @abstractmethod
    def rescale(self, parameters: Floats, factor: Floats) -> None:
        """Change the parameters, in place, to describe the same returns times `factor`."""

    @abstractmethod
    def step(self, parameters: Floats, mean_absolute: Callable[[], Floats | float]) -> Step:
        """How to forecast further ahead. `mean_absolute` gives the mean of |z| under the law."""

    def in_arch(self, decay: float) -> Any:
        """The same process in arch, or None if it has none."""
        return None

    def own_tail(self, parameters: Floats) -> tuple[Floats, Floats] | None:
        """The standardised VaR and ES, if it estimates them in place of a law."""
        return None


def _hessian(level: list[float], spread: list[float], beta: float) -> Floats:
    """Information per day, from how each coordinate moves the log variance's level and spread."""
    memory = 1 / (1 - beta + 0.004)
    moves = np.array([*level, 0, 0]) * memory
    diagonal = [*(np.array(spread) * memory / 2), 3.0, 1.2]
    hessian: Floats = (np.outer(moves, moves) + np.diag(diagonal)) * 0.4
    return hessian


class Garch(Volatility):
    recursion = "garch"
    _asymmetric = False
    _STARTS = ((0.06, 0.91), (0.15, 0.55), (0.01, 0.985), (0.2, 0.05), (0.0, 0.99), (0.0, 0.9995))

    def bounds(self, decay: float) -> Bounds:
        return [(1e-8, 10.0), (0.0, 1.0), (0.0, float(self._asymmetric)), (0.0, 1.0)]

    def starts(self) -> list[Start]:
        return [self._start(alpha, beta) for alpha, beta in self._STARTS]

    def _start(self, alpha: float, beta: float) -> Start:
        share = beta / (1 - alpha)
        gains, losses = (alpha / 2, 1.5 * alpha) if self._asymmetric else (alpha, 0)
        weight = 0.5 if self._asymmetric else 1.0
        level = [1, weight * (1 - share), weight * (1 - share), 1 - alpha]
        spread = [0.2, 3 * weight, 3 * weight, 0.2]
        return [1 - alpha - beta, gains, losses, share, 0.17, 0], _hessian(level, spread, beta)

    def rescale(self, parameters: Floats, factor: Floats) -> None:
        parameters[:, OMEGA] *= factor**2

    def step(self, parameters: Floats, mean_absolute: Callable[[], Floats | float]) -> Step:
        omega, alpha, gamma, beta = parameters.T[:NU]
        persistence = alpha + gamma / 2 + beta
        return lambda volatility: np.sqrt(omega + persistence * volatility**2)

    def in_arch(self, decay: float) -> Any:
        from arch.univariate import GARCH

        return GARCH(p=1, o=int(self._asymmetric), q=1)


class Gjr(Garch):
    recursion = "gjr"
    _asymmetric = True


class RiskMetrics(Garch):
    def bounds(self, decay: float) -> Bounds:
        return [(value, value) for value in (0, 1 - decay, 0, 1)]

    def starts(self) -> list[Start]:
        return super().starts()[:1]

    def in_arch(self, decay: float) -> Any:
        from arch.univariate import EWMAVariance

        return EWMAVariance(decay)


class Constant(RiskMetrics):
    """Leaves returns as they are."""

    def bounds(self, decay: float) -> Bounds:
        return [(value, value) for value in (1, 0, 0, 0)]

    def in_arch(self, decay: float) -> Any:
        return None


class Egarch(Volatility):
    recursion = "egarch"
    _STARTS = ((0.12, 0.96), (0.25, 0.6), (0.02, 0.993), (0.3, 0.05), (0.05, 0.88), (0.0, 0.999))

    def bounds(self, decay: float) -> Bounds:
        # A negative alpha makes the recursion unstable: fits fail and forecasts explode.
        return [(-9.2, 9.2), (0.0, 5.0), (-5.0, 5.0), (0.0, 1.0)]

    def starts(self) -> list[Start]:
        return [self._start(alpha, beta) for alpha, beta in self._STARTS]

    def _start(self, alpha: float, beta: float) -> Start:
        spread = [0.01, 0.5, 1, 0.1 + 0.002 / (1 - beta + 0.004)]
        point = [0, alpha, -0.05 if alpha else 0, beta, 0.17, 0]
        return point, _hessian([1, 0, 0, 0], spread, beta)

    def rescale(self, parameters: Floats, factor: Floats) -> None:
        parameters[:, OMEGA] += (1 - parameters[:, BETA]) * 2 * np.log(factor)

    def step(self, parameters: Floats, mean_absolute: Callable[[], Floats | float]) -> Step:
        omega, alpha, _, beta = parameters.T[:NU]
        drift = omega + alpha * (mean_absolute() - MEAN_ABSOLUTE_NORMAL)
        return lambda volatility: np.exp(drift / 2 + beta * np.log(volatility))

    def in_arch(self, decay: float) -> Any:
        from arch.univariate import EGARCH

        class Bounded(EGARCH):  # type: ignore[misc]
            def bounds(self, resids: Floats) -> Bounds:
                omega, _, *others = super().bounds(resids)
                return [omega, (0.0, math.inf), *others]

        return Bounded(p=1, o=1, q=1)


class Gas(Volatility):
    recursion = "gas"
    # Its omega and alpha are always 0.
    parameters: ClassVar = Volatility.parameters | {"unit_var": UNIT_VAR, "unit_es": UNIT_ES}
    takes_law = False
    _STARTS = ((0.008, 0.97), (0.004, 0.993), (0.015, 0.88))

    def bounds(self, decay: float) -> Bounds:
        return [(0.0, 0.0), (0, 0), (0, 0.1), (0, 0.9995), (0.2, 0.99), (-20, -0.2)]

    def starts(self) -> list[Start]:
        return [self._start(gamma, beta) for gamma, beta in self._STARTS]

    def _start(self, gamma: float, beta: float) -> Start:
        memory = 1 / (1 - beta)
        curvature = np.array([1, 1, 20 * memory, 0.01 * memory**2 / 30, 6, 0.5])
        return [0, 0, gamma, beta, 0.72, -2.7], np.diag(curvature)

    def rescale(self, parameters: Floats, factor: Floats) -> None:
        parameters[:, UNIT_VAR:] *= factor[:, None]

    def step(self, parameters: Floats, mean_absolute: Callable[[], Floats | float]) -> Step:
        return lambda volatility: np.exp(parameters[:, BETA] * np.log(volatility))

    def own_tail(self, parameters: Floats) -> tuple[Floats, Floats]:
        return parameters[:, UNIT_VAR], parameters[:, UNIT_ES]


VOLATILITIES: dict[str, Volatility] = {
    "gas": Gas(),
    "garch": Garch(),
    "gjr": Gjr(),
    "egarch": Egarch(),
    "riskmetrics": RiskMetrics(),
    "constant": Constant(),
}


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
    def search_space(self, decay: float) -> tuple[Floats, Floats, Floats]:
        """The lower and upper bounds, the starts, and their Hessians per day."""
        bounds = self.definition.bounds(decay)
        if self.definition.takes_law:
            bounds.append(
                (0, 0) if self.innovation == "normal" else (1 / NU_RANGE[1], 1 / NU_RANGE[0])
            )
            bounds.append((-0.95, 0.95) if self.innovation == "skewt" else (0, 0))
        limits = np.array(bounds, dtype=float).T.copy()
        starts, hessians = map(np.array, zip(*self.definition.starts(), strict=True))
        return limits, np.clip(starts, *limits), hessians

    def rescaled(self, parameters: Floats, factor: Floats) -> Floats:
        """The parameters that describe the same returns multiplied by `factor`."""
        scaled = parameters.copy()
        self.definition.rescale(scaled, factor)
        return scaled

    def named(self, parameters: Floats) -> dict[str, Floats]:
        """The columns of `parameters` by name."""
        law = {"nu": NU, "skew": SKEW} if self.definition.takes_law else {}
        return {name: parameters[:, i] for name, i in (self.definition.parameters | law).items()}


def unestimated_parameters(spec: Filter, scale: Floats, decay: float) -> Floats:
    """The parameters of the two filters that estimate nothing, at windows of the given scale."""
    parameters = np.full((len(scale), SIZE), np.nan)
    parameters[:, :NU] = (
        (0, 1 - decay, 0, decay) if spec.volatility == "riskmetrics" else (1, 0, 0, 0)
    )
    return spec.rescaled(parameters, scale)

"""The ways in which volatility can move, one definition each. Their kernels are in `recursions`.

Kernels see returns divided by their window's root mean square, so bounds and starts have no unit.
They are in the optimiser's coordinates, which each recursion describes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tailset.core.arrays import Floats
from tailset.models.parameters import (
    ALPHA,
    BETA,
    GAMMA,
    MEAN_ABSOLUTE_NORMAL,
    NU,
    OMEGA,
    UNIT_ES,
    UNIT_VAR,
)

#: The lower and upper bound of each coordinate.
Bounds = list[tuple[float, float]]
#: From one day's volatility to the forecast of the next day's.
Step = Callable[[Floats], Floats]

# Where a search starts in the law's coordinates: 1 / nu, and the skew.
_LAW_START = (0.17, 0)


class Start(NamedTuple):
    """A point to search from, and a rough Hessian per day, which spares half the first steps."""

    point: list[float]
    hessian: Floats


class OwnTail(NamedTuple):
    """The VaR and ES of a standardised return, with a value per origin."""

    var: Floats
    es: Floats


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
        """The bounds of each coordinate but the law's. One with equal bounds is fixed.

        `decay` is that of RiskMetrics.
        """

    @abstractmethod
    def starts(self) -> list[Start]:
        """The points to search from. Optima differ mainly in persistence, so these span it."""

    @abstractmethod
    def rescale(self, parameters: Floats, factor: Floats) -> None:
        """Change the parameters, in place, to describe the same returns times `factor`."""

    @abstractmethod
    def step(self, parameters: Floats, mean_absolute: Callable[[], Floats | float]) -> Step:
        """How to forecast further ahead. `mean_absolute` gives the mean of |z| under the law."""

    def in_arch(self, decay: float) -> Any:
        """The same process in arch, or None if it has none."""
        return None

    def own_tail(self, parameters: Floats) -> OwnTail | None:
        """Its VaR and ES, if it estimates them in place of a law; else None."""
        return None


def _hessian(level: list[float], spread: list[float], beta: float) -> Floats:
    """A rough Hessian per day of the negative log likelihood, SIZE by SIZE.

    `level` and `spread` say how much each of the filter's four coordinates moves the level and the
    spread of the log variance. The constants only have to be about right.
    """
    memory = 1 / (1 - beta + 0.004)
    moves = np.array([*level, 0, 0]) * memory
    of_the_law = [3.0, 1.2]
    diagonal = [*(np.array(spread) * memory / 2), *of_the_law]
    hessian: Floats = (np.outer(moves, moves) + np.diag(diagonal)) * 0.4
    return hessian


def _fixed_at(*point: float) -> Bounds:
    return [(value, value) for value in point]


class Garch(Volatility):
    recursion = "garch"
    _asymmetric = False
    # Each is alpha and beta.
    _STARTS = ((0.06, 0.91), (0.15, 0.55), (0.01, 0.985), (0.2, 0.05), (0.0, 0.99), (0.0, 0.9995))

    def bounds(self, decay: float) -> Bounds:
        omega, gain_weight, beta_share = (1e-8, 10.0), (0.0, 1.0), (0.0, 1.0)
        loss_weight = (0.0, 1.0) if self._asymmetric else (0.0, 0.0)
        return [omega, gain_weight, loss_weight, beta_share]

    def starts(self) -> list[Start]:
        return [self._start(alpha, beta) for alpha, beta in self._STARTS]

    def _start(self, alpha: float, beta: float) -> Start:
        beta_share = beta / (1 - alpha)
        if self._asymmetric:
            gain_weight, loss_weight, share_of_days = alpha / 2, 1.5 * alpha, 0.5
        else:
            gain_weight, loss_weight, share_of_days = alpha, 0.0, 1.0
        point = [1 - alpha - beta, gain_weight, loss_weight, beta_share, *_LAW_START]
        by_weight = share_of_days * (1 - beta_share)
        level = [1, by_weight, by_weight, 1 - alpha]
        spread = [0.2, 3 * share_of_days, 3 * share_of_days, 0.2]
        return Start(point, _hessian(level, spread, beta))

    def rescale(self, parameters: Floats, factor: Floats) -> None:
        parameters[:, OMEGA] *= factor**2

    def step(self, parameters: Floats, mean_absolute: Callable[[], Floats | float]) -> Step:
        omega, alpha, gamma, beta = parameters.T[:NU]
        persistence = alpha + gamma / 2 + beta
        return lambda volatility: np.sqrt(omega + persistence * volatility**2)

    def in_arch(self, decay: float) -> Any:
        from arch.univariate import GARCH

        return GARCH(p=1, o=1 if self._asymmetric else 0, q=1)


class Gjr(Garch):
    recursion = "gjr"
    _asymmetric = True


class RiskMetrics(Garch):
    """GARCH with omega = 0, alpha = 1 - decay and beta = decay. Only a law is estimated."""

    def bounds(self, decay: float) -> Bounds:
        return _fixed_at(0, 1 - decay, 0, 1)

    def starts(self) -> list[Start]:
        return super().starts()[:1]

    def in_arch(self, decay: float) -> Any:
        from arch.univariate import EWMAVariance

        return EWMAVariance(decay)


class Constant(RiskMetrics):
    """Leaves returns as they are."""

    def bounds(self, decay: float) -> Bounds:
        return _fixed_at(1, 0, 0, 0)

    def in_arch(self, decay: float) -> Any:
        return None


class Egarch(Volatility):
    recursion = "egarch"
    # Each is alpha and beta.
    _STARTS = ((0.12, 0.96), (0.25, 0.6), (0.02, 0.993), (0.3, 0.05), (0.05, 0.88), (0.0, 0.999))

    def bounds(self, decay: float) -> Bounds:
        # A negative alpha makes the recursion unstable: fits fail and forecasts explode.
        omega, alpha, gamma, beta = (-9.2, 9.2), (0.0, 5.0), (-5.0, 5.0), (0.0, 1.0)
        return [omega, alpha, gamma, beta]

    def starts(self) -> list[Start]:
        return [self._start(alpha, beta) for alpha, beta in self._STARTS]

    def _start(self, alpha: float, beta: float) -> Start:
        spread = [0.01, 0.5, 1, 0.1 + 0.002 / (1 - beta + 0.004)]
        gamma = -0.05 if alpha > 0 else 0
        return Start([0, alpha, gamma, beta, *_LAW_START], _hessian([1, 0, 0, 0], spread, beta))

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
    # Each is gamma and beta.
    _STARTS = ((0.008, 0.97), (0.004, 0.993), (0.015, 0.88))

    def bounds(self, decay: float) -> Bounds:
        gamma, beta, var_over_es, es = (0, 0.1), (0, 0.9995), (0.2, 0.99), (-20, -0.2)
        return [*_fixed_at(0, 0), gamma, beta, var_over_es, es]

    def starts(self) -> list[Start]:
        return [self._start(gamma, beta) for gamma, beta in self._STARTS]

    def _start(self, gamma: float, beta: float) -> Start:
        memory = 1 / (1 - beta)
        curvature = np.array([1, 1, 20 * memory, 0.01 * memory**2 / 30, 6, 0.5])
        var_over_es, es = 0.72, -2.7
        return Start([0, 0, gamma, beta, var_over_es, es], np.diag(curvature))

    def rescale(self, parameters: Floats, factor: Floats) -> None:
        parameters[:, UNIT_VAR:] *= factor[:, None]

    def step(self, parameters: Floats, mean_absolute: Callable[[], Floats | float]) -> Step:
        return lambda volatility: np.exp(parameters[:, BETA] * np.log(volatility))

    def own_tail(self, parameters: Floats) -> OwnTail:
        return OwnTail(parameters[:, UNIT_VAR], parameters[:, UNIT_ES])


VOLATILITIES: dict[str, Volatility] = {
    "gas": Gas(),
    "garch": Garch(),
    "gjr": Gjr(),
    "egarch": Egarch(),
    "riskmetrics": RiskMetrics(),
    "constant": Constant(),
}

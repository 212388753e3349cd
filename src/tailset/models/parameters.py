"""The six parameters of a filter, their bounds, and where the search for them starts.

Kernels see returns divided by their window's root mean square, so nothing here has a unit. The
optimiser works in coordinates in which every constraint is a plain bound:

    GARCH, GJR   omega, the weight of gains, the weight of losses, beta / (1 - mean weight)
    EGARCH       omega, alpha, gamma, beta
    GAS          gamma and beta alone, with VaR / ES and ES in the two places for shape
    shape        1 / nu, skew
"""

import math
from dataclasses import dataclass

import numpy as np

from tailset.arrays import Floats
from tailset.models.catalogue import Filter

OMEGA, ALPHA, GAMMA, BETA, NU, SKEW = range(6)
UNIT_VAR, UNIT_ES = NU, SKEW
SIZE = 6

GARCH, GJR, EGARCH, GAS = range(4)
RECURSIONS = {
    "constant": GARCH,
    "riskmetrics": GARCH,
    "garch": GARCH,
    "gjr": GJR,
    "egarch": EGARCH,
    "gas": GAS,
}
NORMAL, STUDENT, SKEWED = range(3)
LAWS = {"normal": NORMAL, "t": STUDENT, "skewt": SKEWED}

NU_RANGE = (2.05, 500.0)
MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
#: Keeps exp() finite when a trial step sends a log variance astray.
LOG_LIMIT = 30.0

# The likelihood's optima differ mainly in persistence, so the starts (alpha, beta) span it.
_GARCH_STARTS = ((0.06, 0.91), (0.15, 0.55), (0.01, 0.985), (0.2, 0.05), (0.0, 0.99), (0.0, 0.9995))
_EGARCH_STARTS = ((0.12, 0.96), (0.25, 0.6), (0.02, 0.993), (0.3, 0.05), (0.05, 0.88), (0.0, 0.999))
_GAS_STARTS = ((0.008, 0.97), (0.004, 0.993), (0.015, 0.88))


@dataclass(frozen=True)
class SearchSpace:
    """`bounds` has a lower and an upper row; a coordinate with equal bounds is fixed.

    Each of the `starts` comes with a rough Hessian, which spares about half the first steps.
    """

    bounds: Floats
    starts: Floats
    hessians: Floats


def search_space(spec: Filter, riskmetrics_decay: float) -> SearchSpace:
    if spec.volatility == "gas":
        bounds = [(0.0, 0.0), (0, 0), (0, 0.1), (0, 0.9995), (0.2, 0.99), (-20, -0.2)]
        guesses = [_gas_guess(*start) for start in _GAS_STARTS]
    else:
        bounds, guesses = _volatility_space(spec.volatility, riskmetrics_decay)
        bounds.append((1 / NU_RANGE[1], 1 / NU_RANGE[0]) if spec.innovation != "normal" else (0, 0))
        bounds.append((-0.95, 0.95) if spec.innovation == "skewt" else (0, 0))
    limits = np.array(bounds, dtype=float).T.copy()
    starts, hessians = map(np.array, zip(*guesses, strict=True))
    return SearchSpace(limits, np.clip(starts, *limits), hessians * spec.window)


_Guess = tuple[list[float], Floats]


def _volatility_space(
    volatility: str, decay: float
) -> tuple[list[tuple[float, float]], list[_Guess]]:
    if volatility == "egarch":
        # A negative alpha makes the recursion unstable: fits fail and forecasts explode.
        bounds = [(-9.2, 9.2), (0.0, 5.0), (-5.0, 5.0), (0.0, 1.0)]
        return bounds, [_egarch_guess(*start) for start in _EGARCH_STARTS]
    if volatility in ("garch", "gjr"):
        asymmetric = volatility == "gjr"
        bounds = [(1e-8, 10.0), (0.0, 1.0), (0.0, float(asymmetric)), (0.0, 1.0)]
        return bounds, [_garch_guess(*start, asymmetric) for start in _GARCH_STARTS]
    fixed = (0, 1 - decay, 0, 1) if volatility == "riskmetrics" else (1, 0, 0, 0)
    return [(value, value) for value in fixed], [_garch_guess(*_GARCH_STARTS[0], False)]


def _hessian(level: list[float], spread: list[float], beta: float) -> Floats:
    """Information per day, from how each coordinate moves the log variance's level and spread."""
    memory = 1 / (1 - beta + 0.004)
    moves = np.array([*level, 0, 0]) * memory
    diagonal = [*(np.array(spread) * memory / 2), 3.0, 1.2]
    hessian: Floats = (np.outer(moves, moves) + np.diag(diagonal)) * 0.4
    return hessian


def _garch_guess(alpha: float, beta: float, asymmetric: bool) -> _Guess:
    share = beta / (1 - alpha)
    gains, losses = (alpha / 2, 1.5 * alpha) if asymmetric else (alpha, 0)
    weight = 0.5 if asymmetric else 1.0
    level = [1, weight * (1 - share), weight * (1 - share), 1 - alpha]
    spread = [0.2, 3 * weight, 3 * weight, 0.2]
    return [1 - alpha - beta, gains, losses, share, 0.17, 0], _hessian(level, spread, beta)


def _egarch_guess(alpha: float, beta: float) -> _Guess:
    spread = [0.01, 0.5, 1, 0.1 + 0.002 / (1 - beta + 0.004)]
    return [0, alpha, -0.05 if alpha else 0, beta, 0.17, 0], _hessian([1, 0, 0, 0], spread, beta)


def _gas_guess(gamma: float, beta: float) -> _Guess:
    memory = 1 / (1 - beta)
    curvature = np.array([1, 1, 20 * memory, 0.01 * memory**2 / 30, 6, 0.5])
    return [0, 0, gamma, beta, 0.72, -2.7], np.diag(curvature)


def rescale(parameters: Floats, spec: Filter, factor: Floats) -> Floats:
    """The parameters (a row per origin) that describe the same returns multiplied by `factor`."""
    scaled = parameters.copy()
    if spec.volatility == "gas":
        scaled[:, UNIT_VAR:] *= factor[:, None]
    elif spec.volatility == "egarch":
        scaled[:, OMEGA] += (1 - parameters[:, BETA]) * 2 * np.log(factor)
    else:
        scaled[:, OMEGA] *= factor**2
    return scaled


def fixed_parameters(spec: Filter, scale: Floats, riskmetrics_decay: float) -> Floats:
    """The parameters of the two filters that estimate nothing, at windows of the given scale."""
    parameters = np.full((len(scale), SIZE), np.nan)
    decay = riskmetrics_decay
    parameters[:, :NU] = (
        (0, 1 - decay, 0, decay) if spec.volatility == "riskmetrics" else (1, 0, 0, 0)
    )
    return rescale(parameters, spec, scale)

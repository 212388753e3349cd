"""What a forecast may be asked for, and the words that say how it came about."""

from dataclasses import dataclass
from typing import Literal

#: A forecast's status is an index into this. Stored files hold the indices, so only append.
STATUSES = (
    "ok", "last-good", "riskmetrics", "constant", "supplied", "capped", "many-zeros", "lagging",
    "floored", "short-window", "too-short", "no-range", "unmoved",
)  # fmt: skip
(
    OK, LAST_GOOD, RISKMETRICS, CONSTANT, SUPPLIED, CAPPED, MANY_ZEROS, LAGGING,
    FLOORED, SHORT_WINDOW, TOO_SHORT, NO_RANGE, UNMOVED,
) = range(len(STATUSES))  # fmt: skip

#: What stands in for a forecast that failed or was unsound, by status.
FALLBACKS = {
    LAST_GOOD: "the model's last good parameters of that month",
    RISKMETRICS: "RiskMetrics",
    CAPPED: "a cap: the largest loss that is plausible for the returns in the window",
    CONSTANT: "a normal distribution with the window's constant volatility",
}

#: The columns of the fits files. A model leaves empty the parameters that it does not have.
FIT_COLUMNS = (
    "loglik",
    "status",
    "omega",
    "alpha",
    "gamma",
    "beta",
    "nu",
    "skew",
    "unit_var",
    "unit_es",
)

#: The numbers of a forecast. `pit` is its distribution function at the outcome.
QUANTITIES = ("var", "es", "var99", "volatility", "pit")
VAR, ES, VAR99, VOLATILITY, PIT = range(len(QUANTITIES))

#: No law is fitted to a window in which more than this share of the returns are zero.
MOST_ZEROS = 0.15
#: The daily volatility, in percent, that is assumed for a price that does not move.
UNMOVED_VOLATILITY = 1.0


@dataclass(frozen=True)
class Options:
    """A study's settings for the models, under the same names."""

    targets: tuple[str, ...] = ("day1",)
    #: The tail probability of VaR and ES.
    level: float = 0.025
    engine: str = "numba"
    riskmetrics_decay: float = 0.97
    #: The share of a window that a Pareto tail is fitted to.
    evt_share: float = 0.1
    #: `sum10` is simulated on so many paths, whose volatility grows at most by `volatility_cap`.
    paths: int = 8192
    volatility_cap: float = 10.0
    seed: int = 0
    #: The fewest returns that a model is fitted to; None for its whole window.
    min_window: int | None = None
    mean: Literal["zero", "constant", "ar1"] = "zero"
    quantile: Literal["linear", "unbiased"] = "linear"

"""What a forecast may be asked for, and the words that say how it came about."""

from dataclasses import dataclass

#: A forecast's status is an index into this. Each later one is a deeper fallback.
STATUSES = ("ok", "last-good", "riskmetrics", "constant", "supplied")
OK, LAST_GOOD, RISKMETRICS, CONSTANT, SUPPLIED = range(len(STATUSES))

#: The numbers of a forecast. `pit` is its distribution function at the outcome.
QUANTITIES = ("var", "es", "var99", "volatility", "pit")


@dataclass(frozen=True)
class Options:
    targets: tuple[str, ...] = ("day1",)
    level: float = 0.025
    engine: str = "numba"
    riskmetrics_decay: float = 0.97
    evt_share: float = 0.1
    paths: int = 8192
    volatility_cap: float = 10.0
    seed: int = 0

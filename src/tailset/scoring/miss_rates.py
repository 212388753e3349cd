"""What a backtest verdict on so many days could not have detected."""

from typing import NamedTuple

import numpy as np

from tailset.core.errors import StudyError
from tailset.scoring.miss_rate_table import DAYS, LEVELS, PERCENT_MISSED


class MissRates(NamedTuple):
    """The probability, from 0 to 1, that the verdict does not fail a forecaster with each fault."""

    #: The VaR is right, and the ES is 20% too low.
    es_too_low: float
    #: The volatility is so low that the VaR is breached twice as often as it should be.
    twice_the_breaches: float


def miss_rates(days: int, level: float = 0.025, *, with_var99: bool = True) -> MissRates:
    """How often the verdict on `days` tested outcomes misses each fault.

    `days` is the column of that name in a backtest table, and `level` the tail probability of VaR
    and ES. `with_var99` says that the 99% VaR is tested too, as it is for the target `day1` only.

    The rates are interpolated in a simulation of Student t(5) returns, so round them to about 5
    points. Outside the simulated 3 to 5,000 days, they are those of the nearer end.
    """
    if days < 0:
        raise StudyError(f"days is {days}; give the number of outcomes that were tested.")
    if not LEVELS[0] <= level <= LEVELS[-1]:
        raise StudyError(f"level is {level}; miss rates are known for {LEVELS[0]} to {LEVELS[-1]}.")
    return MissRates(
        es_too_low=_interpolated("es_too_low", days, level, with_var99),
        twice_the_breaches=_interpolated("twice_the_breaches", days, level, with_var99),
    )


def _interpolated(fault: str, days: int, level: float, with_var99: bool) -> float:
    # The tests' power depends mostly on the expected breaches, so levels are compared at those.
    log_breaches = np.log(max(days, 1) * level)
    percent_by_level = []
    for simulated_level in LEVELS:
        simulated_log_breaches = np.log(np.array(DAYS) * simulated_level)
        percents = PERCENT_MISSED[fault, with_var99, simulated_level]
        percent_by_level.append(np.interp(log_breaches, simulated_log_breaches, percents))
    return float(np.interp(np.log(level), np.log(LEVELS), percent_by_level)) / 100

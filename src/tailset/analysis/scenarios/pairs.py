"""What shocks to some exchange rates mean for the others. Steps are percent log returns."""

from collections.abc import Mapping

import numpy as np

from tailset.analysis.books.market import MarketData
from tailset.core.errors import StudyError
from tailset.holdings.currencies import route

#: Shocks may miss what the others imply by so many percentage points, as if rounded.
_ROUNDING = 0.02


def implied_step(pair: str, shocked: Mapping[str, float]) -> float | None:
    """The step of a pair that is shocked, or is the inverse or a cross of shocked pairs."""
    legs = route(pair[:3], pair[3:], shocked)
    return None if legs is None else sum(power * shocked[leg] for leg, power in legs)


def independent(shocked: Mapping[str, float]) -> dict[str, float]:
    """Without the pairs that the earlier ones imply. A pair that contradicts them is refused."""
    kept: dict[str, float] = {}
    for pair, step in shocked.items():
        implied = implied_step(pair, kept)
        if implied is None:
            kept[pair] = step
        elif abs(implied - step) > _ROUNDING:
            raise StudyError(
                f"the shocks to {', '.join(kept)} already move {pair} by "
                f"{np.expm1(implied / 100):+.2%}, which contradicts its own shock. Remove the "
                f"shock to {pair}."
            )
    return kept


def with_still_quotes(
    shocked: Mapping[str, float], data: MarketData, base: str
) -> dict[str, float]:
    """The shocks, and a step of 0 for each of the study's pairs that they leave free.

    A shocked cross must move one of its legs. The legs nearest to `base` are held still first, so
    that a shock to GBPEUR moves the pound, and not the dollar through which it is crossed.
    """

    def distance(pair: str) -> int:
        routes = [route(currency, base, data.quotes) for currency in (pair[:3], pair[3:])]
        return sum(len(legs or ()) for legs in routes)

    steps = dict(shocked)
    for pair in sorted(data.quotes, key=distance):
        if implied_step(pair, steps) is None:
            steps[pair] = 0.0
    return steps

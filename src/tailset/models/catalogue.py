"""Model names. A name is a tail, a volatility filter and a window: `fhs-gjr-t-1000`."""

import difflib
from dataclasses import dataclass

from tailset.errors import StudyError

VOLATILITIES = ("garch", "gjr", "egarch", "riskmetrics")
INNOVATIONS = ("normal", "t", "skewt")
SHORTEST_WINDOW, LONGEST_WINDOW = 100, 10_000


@dataclass(frozen=True)
class Filter:
    """A volatility recursion, the law whose likelihood fits it, and the returns it is fitted to.

    Models that share a filter share its daily fit. `constant` leaves returns as they are.
    """

    volatility: str
    innovation: str
    window: int


@dataclass(frozen=True)
class Model:
    """`tail` is `fitted` (the filter's own law), `empirical` or `pareto`."""

    name: str
    filter: Filter
    tail: str


def _kinds() -> dict[str, tuple[str, str, str]]:
    filters = {"gas": ("gas", "normal")}
    for volatility in VOLATILITIES:
        filters[volatility] = (volatility, "normal")
        filters |= {f"{volatility}-{law}": (volatility, law) for law in INNOVATIONS}
    kinds = {
        "hs": ("constant", "normal", "empirical"),
        "evt": ("garch", "normal", "pareto"),
        "evt-hs": ("constant", "normal", "pareto"),
    }
    for prefix, tail in (("", "fitted"), ("fhs-", "empirical"), ("evt-", "pareto")):
        kinds |= {prefix + name: (*parts, tail) for name, parts in filters.items()}
    return kinds


#: kind -> (volatility, innovation, tail)
KINDS = _kinds()

PAPER_MODELS = tuple(
    f"{kind}-{window}"
    for kind in (
        "garch-normal",
        "garch-t",
        "egarch-normal",
        "egarch-t",
        "riskmetrics",
        "evt",
        "hs",
        "fhs-garch",
        "fhs-egarch",
        "fhs-riskmetrics",
    )
    for window in (500, 1000)
)


def parse_model(name: str) -> Model:
    kind, _, window = name.rpartition("-")
    if not window.isdecimal():
        raise StudyError(f"models: '{name}' must end in its window, as in garch-t-500")
    if kind not in KINDS:
        closest = difflib.get_close_matches(kind, KINDS, n=1, cutoff=0)[0]
        raise StudyError(f"models: there is no model '{name}'. Did you mean '{closest}-{window}'?")
    if not SHORTEST_WINDOW <= int(window) <= LONGEST_WINDOW:
        raise StudyError(
            f"models: the window of '{name}' must be {SHORTEST_WINDOW} to {LONGEST_WINDOW} days"
        )
    volatility, innovation, tail = KINDS[kind]
    return Model(name, Filter(volatility, innovation, int(window)), tail)

"""Models by name. A name is a kind and a window: `fhs-gjr-t-1000`."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from tailset.core.errors import StudyError
from tailset.models.definition import Model, ModelData, ModelForecast
from tailset.models.filters import VOLATILITIES, Filter
from tailset.models.options import Options
from tailset.models.panel.names import PANEL_MODELS
from tailset.models.parameters import LAWS

__all__ = ["KINDS", "PANEL_MODELS", "PAPER_MODELS", "FilteredModel", "Model", "parse_model"]

SHORTEST_WINDOW, LONGEST_WINDOW = 100, 10_000


@dataclass(frozen=True)
class FilteredModel(Model):
    """A filter and a tail: `fitted` (the filter's own law), `empirical` or `pareto`."""

    volatility: str
    innovation: str
    tail: str

    @property
    def filter(self) -> Filter:
        return Filter(self.volatility, self.innovation, self.window)

    @classmethod
    def forecast(
        cls, models: Sequence[Self], data: ModelData, options: Options
    ) -> list[ModelForecast]:
        # Imported late: checking a study's names should not load Numba.
        from tailset.models.filtered import filtered_forecasts

        return filtered_forecasts([(m.filter, m.tail) for m in models], data, options)


def _filtered_kinds() -> dict[str, Callable[[str, int], Model]]:
    filters = {}
    for volatility, definition in VOLATILITIES.items():
        if volatility != "constant":
            filters[volatility] = (volatility, "normal")
            laws = LAWS if definition.takes_law else ()
            filters |= {f"{volatility}-{law}": (volatility, law) for law in laws}
    kinds = {
        "hs": ("constant", "normal", "empirical"),
        "evt": ("garch", "normal", "pareto"),
        "evt-hs": ("constant", "normal", "pareto"),
    }
    for prefix, tail in (("", "fitted"), ("fhs-", "empirical"), ("evt-", "pareto")):
        kinds |= {prefix + name: (*parts, tail) for name, parts in filters.items()}
    return {
        kind: partial(FilteredModel, volatility=volatility, innovation=innovation, tail=tail)
        for kind, (volatility, innovation, tail) in kinds.items()
    }


#: For each kind, what makes its model from the full name and the window.
KINDS = _filtered_kinds()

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
    """The model of one series that `name` stands for."""
    if name in PANEL_MODELS:
        raise StudyError(f"models: '{name}' is fitted across many series, so it cannot run on one")
    kind, _, window = name.rpartition("-")
    if kind not in KINDS and (close := difflib.get_close_matches(name, PANEL_MODELS, n=1)):
        raise StudyError(f"models: there is no model '{name}'. Did you mean '{close[0]}'?")
    if not window.isdecimal():
        raise StudyError(f"models: '{name}' must end in its window, as in garch-t-500")
    if kind not in KINDS:
        closest = difflib.get_close_matches(kind, KINDS, n=1, cutoff=0)[0]
        raise StudyError(f"models: there is no model '{name}'. Did you mean '{closest}-{window}'?")
    if not SHORTEST_WINDOW <= int(window) <= LONGEST_WINDOW:
        raise StudyError(
            f"models: the window of '{name}' must be {SHORTEST_WINDOW} to {LONGEST_WINDOW} days"
        )
    return KINDS[kind](name, int(window))

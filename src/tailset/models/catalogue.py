"""Models by name. A name is a kind and a window: `fhs-gjr-t-1000`."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from tailset.core.errors import StudyError
from tailset.models.definition import Model, ModelData, ModelForecast
from tailset.models.filters import Filter
from tailset.models.names import REVALUED
from tailset.models.options import Options
from tailset.models.panel.names import PANEL_MODELS
from tailset.models.parameters import LAWS
from tailset.models.volatilities import VOLATILITIES

__all__ = [
    "KINDS",
    "PANEL_MODELS",
    "PAPER_MODELS",
    "REVALUED",
    "FilteredModel",
    "Model",
    "parse_model",
]

SHORTEST_WINDOW, LONGEST_WINDOW = 100, 10_000

#: An asset is a book of one share, for which `revalued` is this model.
_REVALUED_KIND, _REVALUED_WINDOW = "fhs-riskmetrics", 1000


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
        from tailset.models.filtered import FilterAndTail, filtered_forecasts

        parts = [FilterAndTail(model.filter, model.tail) for model in models]
        return filtered_forecasts(parts, data, options)


def _filtered_kinds() -> dict[str, Callable[[str, int], Model]]:
    """Every kind that is a filter and a tail. Most are named [tail-]volatility[-law]."""

    def kind(volatility: str, innovation: str, tail: str) -> Callable[[str, int], Model]:
        return partial(FilteredModel, volatility=volatility, innovation=innovation, tail=tail)

    kinds = {
        "hs": kind("constant", "normal", "empirical"),
        "evt": kind("garch", "normal", "pareto"),
        "evt-hs": kind("constant", "normal", "pareto"),
    }
    for prefix, tail in (("", "fitted"), ("fhs-", "empirical"), ("evt-", "pareto")):
        for volatility, definition in VOLATILITIES.items():
            if volatility == "constant":
                continue
            kinds[f"{prefix}{volatility}"] = kind(volatility, "normal", tail)
            if definition.takes_law:
                for law in LAWS:
                    kinds[f"{prefix}{volatility}-{law}"] = kind(volatility, law, tail)
    return kinds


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
    """The model of one series that `name` stands for. Raises StudyError if there is none."""
    if name in PANEL_MODELS:
        raise StudyError(f"models: '{name}' is fitted across many series, so it cannot run on one")
    if name == REVALUED:
        return KINDS[_REVALUED_KIND](name, _REVALUED_WINDOW)
    kind, _, window = name.rpartition("-")
    without_window = [*PANEL_MODELS, REVALUED]
    if kind not in KINDS and (close := difflib.get_close_matches(name, without_window, n=1)):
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

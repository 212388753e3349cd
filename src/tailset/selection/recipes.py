"""Recipes: a fixed choice of models, loss and selector, whatever else the study says."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """The models are selected by a pooled confidence set on FZ0 losses."""

    models: tuple[str, ...]
    statistic: str
    alpha: float


RECIPES = {
    # Chosen on origins before 2015 only; docs/recommended.md has the choice and its later record.
    "recommended": Recipe(
        (
            "gjr-t-1000",
            "gjr-t-2000",
            "egarch-t-1000",
            "egarch-t-2000",
            "evt-gjr-t-2000",
            "evt-egarch-t-2000",
            "garch-t-500",
            "egarch-t-500",
            "evt-riskmetrics-2000",
        ),
        statistic="range",
        alpha=0.05,
    ),
}

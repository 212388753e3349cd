"""Recipes: a fixed choice of models, loss and selector, whatever else the study says."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """The models are selected by a pooled confidence set on FZ0 losses."""

    models: tuple[str, ...]
    statistic: str
    alpha: float


RECIPES = {
    "recommended": Recipe(("fhs-gjr-t-1000", "fhs-egarch-t-1000"), "range", 0.05),
}

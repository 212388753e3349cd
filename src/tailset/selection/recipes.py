"""Recipes: selectors that bring their own models and settings, whatever else the study says."""

from typing import TYPE_CHECKING

from tailset.models.panel.names import PANEL_MODELS
from tailset.selection.selector import Selector

if TYPE_CHECKING:
    from tailset.selection.rolling import Choice, Evidence


def _market(evidence: "Evidence") -> "Choice":
    # Checking a study's names imports this module, and must not wait for the kernels.
    from tailset.selection.market import market_weights

    return market_weights(evidence)


# Each was chosen on origins before 2015 only; docs/models.md has its later record.
RECIPES = {
    "market": Selector(_market, pooled=True, models=PANEL_MODELS),
    "recommended": Selector(
        lambda evidence: evidence.confidence_set("range", alpha=0.05),
        pooled=True,
        only_own=True,
        is_set=True,
        models=(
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
    ),
}

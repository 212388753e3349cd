"""Where a price often stands still, the recipe `market` relies less on the panel models."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tailset.analysis.returns import Returns
from tailset.core.arrays import Bools, Days, Floats
from tailset.core.findings import Finding, on_days
from tailset.core.grids import Grid
from tailset.models.panel.names import PANEL_MODELS
from tailset.models.panel.terms import LEAST_MOVE
from tailset.selection import market

_SELECTOR = "market"


def equal_shares(returns: Returns, origins: Days) -> Floats:
    """At each of the `origins`, the share of `market`'s weight that is spread equally."""
    shares = market.equal_share(np.abs(returns.values) <= LEAST_MOVE)
    return np.append(0.0, shares)[returns.dates.searchsorted(origins, side="right")]


def allow_for_idleness(sets: Grid, available: Bools, returns: Returns) -> Grid:
    """A series' `sets`, with less weight on the panel models wherever its price was idle.

    `available` is the sets' origins by models, and says where a model has a forecast.
    """
    shares = equal_shares(returns, sets.origins)
    if not shares.any():
        return sets
    place, weights = sets.labels["selector"].index(_SELECTOR), sets.values["weight"].copy()
    others = available & ~np.isin(sets.labels["model"], PANEL_MODELS)
    weights[:, place] = market.towards_equal(weights[:, place], others, shares)
    return replace(sets, values=sets.values | {"weight": weights})


def idle_findings(name: str, returns: Returns, origins: Days) -> Iterator[Finding]:
    detail = (
        f"Over {market.SOMEWHAT_IDLE:.0%} of its last {market.IDLE_DAYS} returns were zero. The "
        "panel models are unreliable for such a price, so the model mix `market` moves weight to "
        f"the other models. From {market.MOSTLY_IDLE:.0%} zeros on, the others get all the "
        "weight, if they have a forecast."
    )
    days = origins[equal_shares(returns, origins) > 0]
    return on_days(days, "note", name, "idle-prices", detail)

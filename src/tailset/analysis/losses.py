"""From forecasts to losses."""

import numpy as np

from tailset.core.grids import Grid
from tailset.scoring.losses import LOSSES


def score(forecasts: Grid, loss: str, level: float) -> Grid:
    """The columns `loss`, which selection compares, and `fz0`, which pools across series."""
    realised, var, es = (
        forecasts.values["realised"],
        forecasts.values["var"],
        forecasts.values["es"],
    )
    with np.errstate(invalid="ignore"):  # A model may have no forecast of a young series.
        by_name = {name: LOSSES[name](realised, var, es, level) for name in {loss, "fz0"}}
    values = {"loss": by_name[loss], "fz0": by_name["fz0"]}
    return Grid(forecasts.origins, forecasts.labels, values)

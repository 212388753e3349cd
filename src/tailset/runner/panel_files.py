"""An asset's panel forecasts on their way to its own job. Only the workflow reads these files, so
they hold plain arrays, which take a fraction of a Parquet table's time."""

from pathlib import Path

import numpy as np

from tailset.analysis.panel import panel_grids
from tailset.core.grids import ByTarget
from tailset.models.options import QUANTITIES
from tailset.storage.files import atomic


def write_panel_file(path: Path, grids: ByTarget) -> None:
    """The `grids` are as `panel_grids` gives them."""
    first = next(iter(grids.values()))
    with atomic(path) as partial:
        np.savez(
            partial,
            days=first.origins,
            targets=list(grids),
            models=first.labels["model"],
            values=[[grid.values[name] for name in QUANTITIES] for grid in grids.values()],
            status=[grid.values["status"] for grid in grids.values()],
        )


def read_panel_file(path: Path) -> ByTarget:
    """The grid of each target, as `write_panel_file` was given it."""
    with np.load(path) as stored:
        targets, models = stored["targets"].tolist(), stored["models"].tolist()
        return panel_grids(stored["days"], targets, models, stored["values"], stored["status"])

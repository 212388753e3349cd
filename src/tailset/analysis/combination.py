"""From weights to combined forecasts, and a series' rows of the summary tables."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailset.basel.bcbs import es_bcbs
from tailset.core.arrays import Floats
from tailset.core.conventions import STATES, TARGET_DAYS
from tailset.core.grids import Grid
from tailset.models.options import QUANTITIES
from tailset.selection.combination import weighted_mean
from tailset.selection.flags import INDEFINITE

#: Rows of a table: an array for each column, or one value for all its rows.
Columns = dict[str, Any]


def weight_columns(stored: Collection[str]) -> list[str]:
    """Of the columns `stored` in a series' sets, those from which `shares` follow."""
    return ["included", "weight"] if "weight" in stored else ["included"]


def shares(sets: Grid) -> Floats:
    """Each model's weight. Those of an origin, selector and state sum to 1."""
    if "weight" in sets.values:
        return sets.values["weight"]
    included = sets.values["included"]
    return np.asarray(included / included.sum(axis=-1, keepdims=True))


def combine(sets: Grid, forecasts: Grid) -> Grid:
    """Each selector's and state's forecast. `sets` has `included`, `flag` and any `weight`."""
    rows, included = forecasts.origins.searchsorted(sets.origins), sets.values["included"]
    if (given := sets.values.get("weight")) is None:
        weights = included.astype(float)
    else:
        # Equal weights become exactly 1, so that a set's forecast is its members' plain mean.
        weights = given / given.max(axis=-1, keepdims=True)
    weights = weights.reshape(len(rows), -1, sets.shape[-1])
    means = {
        name: weighted_mean(weights, forecasts.values[name][rows]).reshape(sets.shape[:-1])
        for name in QUANTITIES
    }
    values = {"var": means["var"], "es": means["es"], "size": included.sum(axis=-1)} | means
    values["realised"] = forecasts.values["realised"][rows, :1, None]
    values["flag"] = sets.values["flag"][..., 0]
    return Grid(sets.origins, {axis: sets.labels[axis] for axis in ("selector", "state")}, values)


def summary_rows(asset: str, target: str, sets: Grid, combined: Grid) -> dict[str, Columns]:
    """The rows of es.csv, latest.csv and selection.csv."""
    es = combined.values["es"]
    indefinite = (combined.values["flag"] & INDEFINITE > 0).mean(axis=-1)
    figures = np.dstack([es, es_bcbs(es[..., 1:], TARGET_DAYS[target]), indefinite])
    labels = {"selector": np.array(combined.labels["selector"]), "target": target, "asset": asset}

    def named(rows: Floats) -> Columns:
        return dict(zip((*STATES, "ES_BCBS", "indefinite"), rows.T, strict=True))

    axes = np.meshgrid(*sets.labels.values(), indexing="ij")
    keys = {name: axis.ravel() for name, axis in zip(sets.labels, axes, strict=True)}
    included = sets.values["included"]
    share = included.sum(axis=0, dtype=np.int32).ravel() / len(included)
    return {
        "es": labels | named(figures.mean(axis=0)),
        "latest": labels | {"origin": str(combined.origins[-1])} | named(figures[-1]),
        "selection": labels | keys | {"share": share, "latest": included[-1].ravel()},
    }


def stacked_table(parts: Sequence[Columns]) -> pd.DataFrame:
    """The rows of all the `parts`, which have the same columns in the same order."""
    if not parts:
        return pd.DataFrame()
    arrays = [np.broadcast_arrays(*part.values()) for part in parts]
    columns = [np.concatenate(pieces) for pieces in zip(*arrays, strict=True)]
    return pd.DataFrame(dict(zip(parts[0], columns, strict=True)))

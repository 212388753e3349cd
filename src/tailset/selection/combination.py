"""Combining the forecasts of a set, and pooling the losses of several assets."""

from collections.abc import Iterable

import numpy as np

from tailset.core.arrays import Days, Floats


def weighted_mean(weights: Floats, forecasts: Floats) -> Floats:
    """The weighted mean over the models that have a value; NaN if none with a weight has.

    `weights` is origins by sets by models, and `forecasts` origins by models.
    """
    known = ~np.isnan(forecasts)
    total = np.einsum("osm,om->os", weights, np.where(known, forecasts, 0))
    with np.errstate(invalid="ignore"):
        return np.asarray(total / np.einsum("osm,om->os", weights, known.astype(float)))


def pool_losses(assets: Iterable[tuple[Days, Floats]], dates: Days, days: int) -> Floats:
    """Each model's mean loss over the assets, with a row for each of `dates`, the union of theirs.

    A loss goes in the row `days` before the date on which it became known. On one calendar that is
    its origin; on several, it keeps an asset's holiday from bringing an outcome forward. A row that
    no asset fills is 0, and so favours no model.
    """
    total, count = np.zeros(()), np.zeros((len(dates), 1))
    for own_dates, losses in assets:
        if not total.ndim:
            total = np.zeros((len(dates), losses.shape[1]))
        scored = np.flatnonzero(~np.isnan(losses[:-days]).any(axis=1))
        rows = dates.searchsorted(own_dates[scored + days]) - days
        total[rows] += losses[scored]
        count[rows] += 1
    return np.asarray(total / np.maximum(count, 1))

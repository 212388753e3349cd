"""Combining the forecasts of a set, and pooling the losses of several assets."""

from collections.abc import Iterable

import numpy as np

from tailset.core.arrays import Days, Floats


def weighted_mean(weights: Floats, forecasts: Floats) -> Floats:
    """The weighted mean of the models that have a forecast, as origins by sets.

    `weights` is origins by sets by models, and `forecasts` origins by models. The mean is NaN if no
    model with a weight has a forecast.
    """
    has_forecast = ~np.isnan(forecasts)
    total = np.einsum("osm,om->os", weights, np.where(has_forecast, forecasts, 0))
    total_weight = np.einsum("osm,om->os", weights, has_forecast.astype(float))
    with np.errstate(invalid="ignore"):
        return np.asarray(total / total_weight)


def pool_losses(assets: Iterable[tuple[Days, Floats]], dates: Days, days: int) -> Floats:
    """Each model's mean loss over the assets, with a row for each of `dates`, the union of theirs.

    An asset is its dates and its losses (dates by models), which are known `days` days later.
    A loss goes in the row `days` before the date on which it became known. On one calendar that is
    its origin; on several, it keeps an asset's holiday from bringing an outcome forward. A row that
    no asset fills is 0, and so favours no model.
    """
    # The number of models is known only once the first asset has been read.
    total = np.zeros(())
    count = np.zeros((len(dates), 1))
    for own_dates, losses in assets:
        if total.ndim == 0:
            total = np.zeros((len(dates), losses.shape[1]))
        scored = np.flatnonzero(~np.isnan(losses[:-days]).any(axis=1))
        known_on = own_dates[scored + days]
        rows = dates.searchsorted(known_on) - days
        total[rows] += losses[scored]
        count[rows] += 1
    return np.asarray(total / np.maximum(count, 1))

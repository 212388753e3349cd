"""The price levels of the few assets whose returns are not enough to value a position."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.findings import Finding, WithFindings
from tailset.market import planning, quality, returns
from tailset.market.prices import read_quotes
from tailset.study.schema import Study

_TYPES = {"asset": "str", "date": "M8[us]", "adjusted": float, "unadjusted": float}


def read_closes(
    study: Study, underlyings: Collection[str], downloads: Path | None
) -> WithFindings[pd.DataFrame]:
    """A long table of asset, date, adjusted and unadjusted, and what was noticed.

    It has the `underlyings` and the assets with `changes: difference`, up to `as_of`. Prices of
    zero and below are kept. `unadjusted` is NaN where the source has only one price.
    """
    settings = planning.price_settings(study)
    wanted = [
        asset
        for asset in study.assets
        if asset.changes == "difference" or asset.name in underlyings
    ]
    parts = [pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)]
    if settings.values != "prices":
        detail = (
            "The study's file holds returns, so this asset has no price level. Futures, options "
            "and `changes: difference` need one. Give a file of prices."
        )
        return WithFindings(
            parts[0], [Finding("warning", asset.name, "no-closes", detail) for asset in wanted]
        )
    for asset, read in zip(wanted, read_quotes(settings, wanted, downloads), strict=True):
        quotes = returns.within_dates(asset, read.quotes, study.cutoff)
        # The stage `prices` has reported the repeated rows.
        quotes, _ = quality.without_duplicates(asset.name, quotes)
        quotes = quotes.where(~quality.badly_adjusted(asset, quotes, settings.source))
        unadjusted = quotes.closes
        if settings.source == "sample" and asset.key == planning.SAMPLE_INDEX:
            unadjusted = quotes.values  # An index of prices is never adjusted.
        columns = {
            "asset": asset.name,
            "date": quotes.days,
            "adjusted": quotes.values,
            "unadjusted": np.nan if unadjusted is None else unadjusted,
        }
        parts.append(pd.DataFrame(columns).astype(_TYPES))
    return WithFindings(pd.concat(parts, ignore_index=True), [])

"""The closes at which quantities are valued, where the holdings give no price."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from tailset.core.arrays import Days
from tailset.core.errors import DataError
from tailset.core.findings import Finding, on_days
from tailset.reading.headings import listing
from tailset.reading.price_series import Quotes

_STALE = np.timedelta64(14, "D")
_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50])


def needs_close(lots: pd.DataFrame) -> pd.Series:
    """True for each lot of shares that has only a quantity."""
    return lots["value"].isna() & (lots["type"] == "share")


def with_closes(
    name: str,
    lots: pd.DataFrame,
    quotes_of: Callable[[str], Quotes | None],
    last_day: np.datetime64,
) -> tuple[pd.DataFrame, list[Finding]]:
    """The lots with a column `close`, in whole currency, for those that have no value.

    `quotes_of` gives an asset's prices, or None if the study has only returns. Undated lots are
    valued on `last_day`.
    """
    closes = pd.Series(np.nan, lots.index)
    days = lots["date"].fillna(pd.Timestamp(last_day)).clip(upper=pd.Timestamp(last_day))
    adjusted: dict[str, Days] = {}
    unadjusted: list[str] = []
    findings: list[Finding] = []
    for asset, own in lots[needs_close(lots)].groupby("asset", sort=False):
        quotes, wanted = quotes_of(asset), days[own.index].to_numpy("M8[D]")
        if quotes is None:
            raise DataError(
                f"{own['place'].iloc[0]}: a quantity needs a price, and the study has only "
                "returns. Add a column 'price' or 'value'."
            )
        prices = quotes.values if quotes.closes is None else quotes.closes
        quoted, prices = quotes.days[prices > 0], prices[prices > 0]
        latest = quoted.searchsorted(wanted, side="right") - 1
        for at in range(len(wanted)):
            if latest[at] < 0 or wanted[at] - quoted[latest[at]] > _STALE:
                raise DataError(
                    f"{own['place'].iloc[at]}: {asset} has no close in the two weeks up to "
                    f"{wanted[at]}. Give the row a price or a value."
                )
        closes[own.index] = prices[latest] / own["units"]
        early = wanted[quoted[latest] < quoted[-1]]
        if len(early) and quotes.closes is None:
            adjusted[asset] = early
        elif len(early):
            unadjusted.append(asset)
            findings += _hidden_splits(name, asset, own.assign(close=closes))
    if adjusted:
        detail = (
            f"Quantities of {listing(adjusted)} are valued at an adjusted close before its last "
            "day. After a split or dividend that is not the price of the day, and the values are "
            "wrong. Give the holdings a price, or the price file both 'Close' and 'Adj Close'."
        )
        dates = np.unique(np.concatenate(list(adjusted.values())))
        findings += on_days(dates, "warning", name, "adjusted-close", detail)
    if unadjusted:
        detail = (
            f"Quantities of {listing(unadjusted)} are valued at the unadjusted close. Yahoo's is "
            "adjusted for later splits: with it, give a price for the days before a split."
        )
        findings.append(Finding("note", name, "unadjusted-close", detail, count=len(unadjusted)))
    return lots.assign(close=closes), findings


def _hidden_splits(name: str, asset: str, lots: pd.DataFrame) -> Iterator[Finding]:
    """Dates on which the quantity is multiplied as by a split, while the close is not divided."""
    daily = lots.groupby("date").agg(quantity=("quantity", "sum"), close=("close", "first"))
    growth = (daily / daily.shift()).dropna()
    factor = np.maximum(growth["quantity"], 1 / growth["quantity"]).to_numpy()
    whole = np.isclose(factor[:, None], _SPLITS, rtol=1e-9).any(axis=1)
    steady = np.abs(np.log(growth["close"])) < np.log(1.4)
    detail = (
        f"The quantity of {asset} changes as in a split, but its close does not. If it was one, "
        "the close is adjusted and the earlier values are wrong: give those rows a price."
    )
    yield from on_days(growth.index[whole & steady], "warning", name, "hidden-split", detail)

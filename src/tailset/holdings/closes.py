"""The closes at which quantities are valued, or against which their values are checked."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats
from tailset.core.errors import DataError
from tailset.core.findings import Finding, WithFindings, on_days
from tailset.holdings.reconciling import likely_cause, ratio_text
from tailset.reading.headings import listing
from tailset.reading.price_series import Quotes

_STALE = np.timedelta64(14, "D")
#: A wrong unit affects a whole file, so its largest positions show it.
_MOST_COMPARED = 20
#: A value may be this many times off its quantity at the close, since a close may be adjusted
#: and an undated book may be old.
_FACTOR_IF_DATED, _FACTOR_IF_UNDATED = 3, 10
_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50])


def needs_close(lots: pd.DataFrame) -> pd.Series:
    """True for each lot of shares that has only a quantity."""
    return lots["value"].isna() & (lots["type"] == "share")


def lots_to_compare(lots: pd.DataFrame) -> pd.DataFrame:
    """The latest book's largest lots of shares that have a quantity and a value in its currency."""
    is_latest = (lots["date"] == lots["date"].max()) | lots["date"].isna()
    has_both = (lots["value"] * lots["quantity"]).abs() > 0
    in_own_currency = lots["value_currency"] == lots["currency"]
    own = lots[(lots["type"] == "share") & is_latest & has_both & in_own_currency]
    return own.loc[own["value"].abs().nlargest(_MOST_COMPARED).index]


def disagreements(
    name: str,
    lots: pd.DataFrame,
    quotes_of: Callable[[str], Quotes | None],
    last_day: np.datetime64,
) -> list[Finding]:
    """A warning if values are far from their quantities at the close."""
    ratios = {}
    for lot in lots_to_compare(lots).itertuples():
        quotes, undated = quotes_of(lot.asset), pd.isna(lot.date)
        day = last_day if undated else min(last_day, np.datetime64(lot.date, "D"))
        close = _closes_on(quotes, np.array([day], "M8[D]"))[0] if quotes else np.nan
        ratio = abs(lot.value / (lot.quantity * close / lot.units))
        factor = _FACTOR_IF_UNDATED if undated else _FACTOR_IF_DATED
        # London's closes are in pence, whatever the holdings are in.
        in_pence = lot.currency == "GBP" and 1 / factor < 100 * ratio < factor
        if (ratio < 1 / factor or ratio > factor) and not in_pence:
            ratios[lot.asset] = ratio
    if not ratios:
        return []
    ratio = float(np.median(list(ratios.values())))
    detail = (
        f"The value of {listing(ratios)} is {ratio_text(ratio)} times the quantity at the closing "
        "price. The value in the holdings is used; if it is wrong, so is every money figure. "
        f"{likely_cause(ratio)} Other causes are a later share split, or a ticker that belongs to "
        "another firm. Check these rows."
    )
    return [Finding("warning", name, "holdings", detail, count=len(ratios))]


def _closes_on(quotes: Quotes, days: Days) -> Floats:
    """The latest unadjusted close up to each day; NaN if there is none within two weeks."""
    prices = quotes.values if quotes.closes is None else quotes.closes
    closes = pd.Series(prices, pd.DatetimeIndex(quotes.days))[prices > 0]
    latest = closes.reindex(pd.DatetimeIndex(days), method="ffill", tolerance=_STALE)
    return np.asarray(latest, float)


def with_closes(
    name: str,
    lots: pd.DataFrame,
    quotes_of: Callable[[str], Quotes | None],
    last_day: np.datetime64,
) -> WithFindings[pd.DataFrame]:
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
                f"{own['place'].iloc[0]}: this row has only a quantity, and the study has returns "
                "but no prices to value it. Add a column 'price' or 'value'."
            )
        found = _closes_on(quotes, wanted)
        if np.isnan(found).any():
            at = np.isnan(found).argmax()
            raise DataError(
                f"{own['place'].iloc[at]}: {asset} has no close in the two weeks up to "
                f"{wanted[at]}. Give the row a price or a value."
            )
        closes[own.index] = found / own["units"]
        prices = quotes.values if quotes.closes is None else quotes.closes
        early = wanted[wanted < quotes.days[prices > 0][-1]]
        if len(early) and quotes.closes is None:
            adjusted[asset] = early
        elif len(early):
            unadjusted.append(asset)
            findings += _hidden_splits(name, asset, own.assign(close=closes))
    if adjusted:
        detail = (
            f"Quantities of {listing(adjusted)} are valued at an adjusted close. If a split or a "
            "dividend came later, that is not the price of the day, and the values on these dates "
            "are wrong. Add a column 'price' to the holdings, or give the price file both 'Close' "
            "and 'Adj Close'."
        )
        dates = np.unique(np.concatenate(list(adjusted.values())))
        findings += on_days(dates, "warning", name, "adjusted-close", detail)
    if unadjusted:
        detail = (
            f"Quantities of {listing(unadjusted)} are valued at the unadjusted close. Yahoo "
            "adjusts even that close for later splits. If the prices are Yahoo's, add a `price` "
            "to the holdings on the dates before a split."
        )
        findings.append(Finding("note", name, "unadjusted-close", detail, count=len(unadjusted)))
    return WithFindings(lots.assign(close=closes), findings)


def _hidden_splits(name: str, asset: str, lots: pd.DataFrame) -> Iterator[Finding]:
    """Dates on which the quantity is multiplied as by a split, while the close is not divided."""
    daily = lots.groupby("date").agg(quantity=("quantity", "sum"), close=("close", "first"))
    growth = (daily / daily.shift()).dropna()
    factor = np.maximum(growth["quantity"], 1 / growth["quantity"]).to_numpy()
    whole = np.isclose(factor[:, None], _SPLITS, rtol=1e-9).any(axis=1)
    steady = np.abs(np.log(growth["close"])) < np.log(1.4)
    detail = (
        f"The quantity of {asset} changes as in a share split, but its closing price does not. If "
        "there was a split, the closes are adjusted for it, and the position's earlier values are "
        "wrong. In that case, add a `price` to the earlier rows."
    )
    yield from on_days(growth.index[whole & steady], "warning", name, "hidden-split", detail)

"""The price moves that no daily return covers, such as one across a halt. A book takes them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats
from tailset.market.calendars import Calendar, among
from tailset.reading.price_series import Quotes


class PriceGaps(NamedTuple):
    """Trading days that have a price but no return, and each price over the last positive one."""

    days: Days
    ratios: Floats


def price_gaps(quotes: Quotes, exchange: Calendar, return_days: Days) -> PriceGaps:
    """The gaps of one asset, after its first positive price. A ratio may be zero or negative."""
    sessions = exchange.sessions(quotes.days[0], quotes.days[-1], quotes.days)
    is_traded = among(quotes.days, sessions)
    days, prices = quotes.days[is_traded], quotes.values[is_traded]
    positive_rows = np.flatnonzero(prices > 0)
    gap_rows = np.flatnonzero(~among(days, return_days))
    gap_rows = gap_rows[gap_rows > positive_rows[0]]
    base_rows = positive_rows[positive_rows.searchsorted(gap_rows) - 1]
    return PriceGaps(days[gap_rows], prices[gap_rows] / prices[base_rows])


def gap_table(gaps: dict[str, PriceGaps]) -> pd.DataFrame:
    """The assets' gaps as one long table of asset, date and ratio."""
    names = [name for name, each in gaps.items() for _ in each.days]
    days = np.concatenate([np.array([], "M8[D]"), *(each.days for each in gaps.values())])
    ratios = np.concatenate([[], *(each.ratios for each in gaps.values())])
    return pd.DataFrame(
        {"asset": pd.array(names, "str"), "date": days.astype("M8[us]"), "ratio": ratios}
    )

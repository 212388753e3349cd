"""What the panel models need beside returns: each day's checked range, and its closing time."""

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools, Days, Floats
from tailset.core.findings import Finding, WithFindings
from tailset.market.calendars import Calendar, among
from tailset.market.quality import about_days
from tailset.reading.price_series import Quotes

MINUTES_IN_DAY = 24 * 60
# A closing auction or rounding can put the close this share outside the day's range.
_CLOSE_TOLERANCE = 0.01
# A range is taken for a bad tick beyond both multiples: of the recent median, and of the return.
_SPIKE_MEDIANS, _SPIKE_RETURNS = 15, 4
_RECENT_DAYS, _ENOUGH_DAYS = 60, 10


def by_asset(columns: dict[str, pd.Series], dates: pd.Index) -> pd.DataFrame:
    """A table of `dates` by the assets that have a column; without any, it has no rows either."""
    if not columns:
        dates = dates[:0]
    # Filled in place, since pandas would hold the table twice.
    values = np.empty((len(columns), len(dates)))
    for row, column in zip(values, columns.values(), strict=True):
        row[:] = column.reindex(dates)
    return pd.DataFrame(values.T, dates, list(columns) or None, copy=False)


def day_ranges(name: str, quotes: Quotes, returns: pd.Series) -> WithFindings[pd.Series | None]:
    """100 ln(high / low) for each day of `returns`; None if the quotes have no highs and lows.

    A day whose high and low are missing, equal or faulty has NaN. No later day has a say in that.
    """
    if quotes.highs is None or quotes.lows is None:
        return WithFindings(None, [])
    days = returns.index.to_numpy().astype("M8[D]")
    rows = quotes.days.searchsorted(days)
    highs, lows = quotes.highs[rows], quotes.lows[rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        ranges = 100 * np.log(highs / lows)
    findings: list[Finding] = []

    def leave_out(faulty: Bools, cause: str) -> None:
        detail = f"{cause}, so `panel-range` does not use the day's range"
        findings.extend(about_days(name, "bad-range", days[faulty], detail))
        ranges[faulty] = highs[faulty] = lows[faulty] = np.nan

    leave_out((highs <= 0) | (lows <= 0), "The high or the low is zero or negative")
    leave_out(highs < lows, "The high is below the low")
    # Without the unadjusted close, the price may be adjusted where the range is not.
    if quotes.closes is not None:
        closes = quotes.closes[rows]
        above, below = highs * (1 + _CLOSE_TOLERANCE), lows * (1 - _CLOSE_TOLERANCE)
        leave_out((closes > above) | (closes < below), "The close lies outside the high and low")
    ranges[ranges == 0] = np.nan
    usual = pd.Series(ranges).rolling(_RECENT_DAYS, min_periods=_ENOUGH_DAYS).median().to_numpy()
    leave_out(
        (ranges > _SPIKE_MEDIANS * usual) & (ranges > _SPIKE_RETURNS * returns.abs().to_numpy()),
        f"The range is over {_SPIKE_MEDIANS} times the usual one, but the close moved far less",
    )
    return WithFindings(pd.Series(ranges, returns.index), findings)


def closing_minutes(exchange: Calendar, days: Days) -> Floats:
    """When each day's session closed, in minutes from midnight UTC; NaN where it is not known.

    A close is held within its own date, so that dates and closing times never disagree on order.
    """
    minutes = np.full(len(days), np.nan)
    is_session = among(days, exchange.days)
    closes = exchange.closes[exchange.days.searchsorted(days[is_session])]
    minutes[is_session] = (closes - days[is_session]) / np.timedelta64(1, "m")
    return minutes.clip(1, MINUTES_IN_DAY)

"""Past and coming earnings dates from Yahoo Finance, through yfinance."""

import pandas as pd

from tailset.market.providers import web
from tailset.market.providers.yahoo_session import Session, ticker
from tailset.market.store import Download

#: The most that Yahoo sends at once: 25 years of quarters.
_MOST_DATES = 100
#: Yahoo states the times of all exchanges in this zone, and an unknown one as its midnight.
_ZONE = "America/New_York"


def fetch(symbol: str, session: Session) -> Download:
    """A row for each date, with its time in `stamp`. A fund or an unknown symbol has no rows."""
    try:
        with ticker(symbol, session) as asked:
            dates = asked.get_earnings_dates(limit=_MOST_DATES)
    except (web.NoData, web.Unknown):
        dates = None
    stamps = pd.to_datetime([] if dates is None else list(dates.index), utc=True)
    stamps = stamps.tz_convert(_ZONE).as_unit("us").sort_values()
    days = stamps.tz_localize(None).normalize().rename("date")
    table = pd.DataFrame({"stamp": stamps}, days)
    # Of two rows for one day, the later one has the hour if only one does.
    return Download(table[~days.duplicated(keep="last")])

"""Daily bars from Yahoo Finance, through yfinance."""

from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tailset.core.findings import Finding
from tailset.market.calendars import SETTLING
from tailset.market.providers import web
from tailset.market.providers.yahoo_session import Session, ticker
from tailset.market.quality import about_days
from tailset.market.store import BAR, Download

# A final bar is stamped at the open, or at the last trade just before or after the close.
_LAST_TRADE_SECONDS = 300
#: A history that begins later than this after the first day of trading may have been cut short.
_LATE_START = timedelta(days=30)


def fetch(symbol: str, session: Session, now: datetime) -> Download:
    """The whole history of finished sessions: the adjusted close in `value`, and `BAR`."""
    with ticker(symbol, session) as asked:
        bars = asked.history(period="max", auto_adjust=False, actions=False, keepna=True)
    chart = session.seen.chart
    if (sent := str(chart["meta"].get("symbol", symbol))).upper() != symbol:
        raise web.BadReply(f"the reply holds the symbol '{sent[:40]}' instead. Check the symbol")
    if "adjclose" not in chart["indicators"] or bars["Adj Close"].isna().all():
        raise web.BadReply("the reply has no adjusted prices. Try again later, or use a file")
    days = bars.index.tz_localize(None).normalize().as_unit("us").rename("date")
    headings = {"value": "Adj Close"} | {name: name.title() for name in BAR}
    table = pd.DataFrame({name: bars[own].to_numpy(float) for name, own in headings.items()}, days)

    is_unfinished = days.date >= _first_unfinished(chart, now)
    is_empty = ~np.isfinite(table["value"].to_numpy()) & ~is_unfinished
    unfinished, empty = days[is_unfinished].to_numpy("M8[D]"), days[is_empty].to_numpy("M8[D]")
    findings = about_days(
        "",
        "unfinished-day",
        unfinished,
        "The market had not yet closed, so this day's price is left out",
        warn=False,
    )
    findings += about_days("", "empty-bar", empty, "Yahoo sent a day without a price", warn=False)
    table = table[~is_unfinished & ~is_empty]
    if table.empty:
        raise web.BadReply("the reply holds no finished trading day. Check the symbol")
    if not table.index.is_unique:
        raise web.BadReply("the reply has two prices for one day. Try again later")

    listed, first = _listed(chart), table.index[0].date()
    if listed and first > listed + _LATE_START:
        detail = f"Yahoo's history begins on {first}, though it has traded since {listed}."
        findings.append(Finding("note", "", "late-history", detail, str(listed), str(first)))
    return Download(table, findings, str(chart["meta"].get("currency") or ""), listed)


def _listed(chart: dict[str, Any]) -> date | None:
    seconds = chart["meta"].get("firstTradeDate")
    if not isinstance(seconds, int):
        return None
    return datetime.fromtimestamp(seconds, ZoneInfo(chart["meta"]["exchangeTimezoneName"])).date()


def _first_unfinished(chart: dict[str, Any], now: datetime) -> date:
    """Today at the exchange, unless the reply shows that today's session has closed."""
    zone = ZoneInfo(chart["meta"]["exchangeTimezoneName"])
    today = now.astimezone(zone).date()
    hours = chart["meta"].get("currentTradingPeriod", {}).get("regular")
    if not hours:
        return today
    day = datetime.fromtimestamp(hours["end"] - 1, zone).date()
    running = now.timestamp() < hours["end"] + SETTLING.total_seconds()
    mid_session = hours["start"] < chart["timestamp"][-1] < hours["end"] - _LAST_TRADE_SECONDS
    if running or mid_session:
        return day
    return max(today, day + timedelta(days=1))

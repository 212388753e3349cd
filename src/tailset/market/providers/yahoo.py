"""Daily bars from Yahoo Finance, through yfinance."""

import atexit
import json
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import yfinance
from curl_cffi import CurlECode, requests

from tailset.core.findings import Finding
from tailset.market.calendars import SETTLING
from tailset.market.providers import web
from tailset.market.quality import about_days
from tailset.market.store import BAR, Download
from tailset.study.downloads import Downloads

_CUT_OFF = (CurlECode.PARTIAL_FILE, CurlECode.RECV_ERROR, CurlECode.BAD_CONTENT_ENCODING)
# A final bar is stamped at the open, or at the last trade just before or after the close.
_LAST_TRADE_SECONDS = 300
#: A history that begins later than this after the first day of trading may have been cut short.
_LATE_START = timedelta(days=30)


class _Session(requests.Session):  # type: ignore[type-arg]
    """Takes the mirror if there is one, and shows each thread its last reply of prices.

    yfinance hides the status, the bars' times, and whether adjusted prices were sent at all.
    """

    def __init__(self, settings: Downloads) -> None:
        super().__init__(impersonate="chrome")
        self.settings = settings
        self.seen = threading.local()

    def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
        # yfinance makes up to three requests for a cookie before the one that matters.
        is_chart, waits = "/finance/chart/" in url, web.timeouts(self.settings)
        options["timeout"] = waits if is_chart else waits[0]
        reply = super().request(method, web.routed(url, self.settings), *args, **options)
        if is_chart:
            self.seen.reply = reply
        return reply


@cache
def _private_caches() -> TemporaryDirectory[str]:
    """yfinance's caches, away from other processes. It cannot move them a second time."""
    folder = TemporaryDirectory(prefix="tailset-", ignore_cleanup_errors=True)
    atexit.register(folder.cleanup)
    yfinance.set_tz_cache_location(folder.name)
    return folder


@contextmanager
def connect(settings: Downloads) -> Iterator[_Session]:
    """The one session that yfinance allows a process."""
    yfinance.config.debug.hide_exceptions = False
    logging.getLogger("yfinance").setLevel(logging.CRITICAL)
    _private_caches()
    with _Session(settings) as session:
        yield session


def fetch(symbol: str, session: _Session, now: datetime) -> Download:
    """The whole history of finished sessions: the adjusted close in `value`, and `BAR`."""
    # yfinance remembers failed replies too, and would not ask again.
    yfinance.data.YfData.cache_get.cache_clear()
    session.seen.reply = None
    try:
        ticker = yfinance.Ticker(symbol, session=session)
        bars = ticker.history(period="max", auto_adjust=False, actions=False, keepna=True)
    except Exception as error:  # It passes on whatever a strange reply causes.
        raise _explain(error, session.seen.reply) from None
    chart = json.loads(session.seen.reply.content)["chart"]["result"][0]
    if (sent := str(chart["meta"].get("symbol", symbol))).upper() != symbol:
        raise web.BadReply(f"the reply holds the symbol '{sent[:40]}' instead. Check the symbol")
    if "adjclose" not in chart["indicators"] or bars["Adj Close"].isna().all():
        raise web.BadReply("the reply has no adjusted prices. Try again later, or use a file")
    days = bars.index.tz_localize(None).normalize().as_unit("us").rename("date")
    closes = pd.Series(bars["Adj Close"].to_numpy(float), days)
    findings: list[Finding] = []
    for kind, detail, unusable in (
        (
            "unfinished-day",
            "Left out as not yet closed",
            days.date >= _first_unfinished(chart, now),
        ),
        ("empty-bar", "Yahoo sent a day without a price", ~np.isfinite(closes.to_numpy())),
    ):
        findings += about_days("", kind, days[unusable].to_numpy("M8[D]"), detail, warn=False)
        closes[unusable] = np.nan
    if closes.isna().all():
        raise web.BadReply("the reply holds no finished trading day. Check the symbol")
    if not closes.dropna().index.is_unique:
        raise web.BadReply("the reply has two prices for one day. Try again later")
    table = pd.DataFrame({name: bars[name.title()].to_numpy(float) for name in BAR}, days)
    table.insert(0, "value", closes.to_numpy())
    table = table.dropna(subset="value")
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
    return max(today, date.fromordinal(day.toordinal() + 1))


def _explain(error: Exception, reply: Any) -> Exception:
    if isinstance(error, requests.RequestsError) and error.code:
        return web.cut_off() if error.code in _CUT_OFF else web.Unreachable(type(error).__name__)
    if reply is not None:
        web.check_reply(reply)
        web.check_not_html(reply.content)
    if isinstance(error, yfinance.exceptions.YFTickerMissingError):
        return web.BadReply("the reply holds no prices. Check the symbol, which may have changed")
    if isinstance(error, json.JSONDecodeError):
        return web.cut_off()
    cause = f"{type(error).__name__}: {str(error)[:200]}"
    return web.BadReply(f"yfinance failed ({cause}). Try again later, or upgrade yfinance")

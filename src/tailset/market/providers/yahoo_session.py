"""The connection to Yahoo Finance that yfinance uses, and what its failures mean."""

import atexit
import json
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any

import yfinance
from curl_cffi import CurlECode, requests

from tailset.market.providers import web
from tailset.study.downloads import Downloads

_CUT_OFF = (CurlECode.PARTIAL_FILE, CurlECode.RECV_ERROR, CurlECode.BAD_CONTENT_ENCODING)
_CHART, _EARNINGS = "/finance/chart/", "/calendar/earnings"


class Session(requests.Session):  # type: ignore[type-arg]
    """Takes the mirror if there is one, and raises our failures for bad replies.

    yfinance would remember a bad reply and never ask again, but it does not remember an exception.
    It also hides the bars' times and whether adjusted prices were sent, so `seen.chart` has each
    thread's last reply of prices.
    """

    def __init__(self, settings: Downloads) -> None:
        super().__init__(impersonate="chrome")
        self.settings = settings
        self.seen = threading.local()

    def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
        # yfinance makes up to three requests for a cookie before the one that matters.
        asks_for_data = _CHART in url or _EARNINGS in url
        waits = web.timeouts(self.settings)
        options["timeout"] = waits if asks_for_data else waits.connect
        reply = super().request(method, web.routed(url, self.settings), *args, **options)
        if not asks_for_data:
            return reply
        # After an error status, yfinance tries once more with another cookie.
        self.seen.failures = getattr(self.seen, "failures", 0) + 1 if not reply.ok else 0
        if self.seen.failures == 1:
            return reply
        self.seen.failures = 0
        if _CHART in url:
            self.seen.chart = _checked_chart(reply)
        else:
            _check_earnings_page(reply)
        return reply


def _checked_chart(reply: Any) -> dict[str, Any]:
    if reply.status_code in web.NOT_THERE and reply.content.lstrip().startswith(b"<"):
        # Yahoo answers an unknown symbol in JSON, so a page means that the address is gone.
        raise web.Moved(
            f"its address for prices is not known there (HTTP {reply.status_code}), and may have "
            "moved. Upgrade yfinance, or check `downloads.mirror` and any proxy"
        )
    web.check_reply(reply)
    web.check_not_html(reply.content)
    try:
        results = json.loads(reply.content)["chart"]["result"]
    except (ValueError, KeyError, TypeError):
        raise web.cut_off() from None
    if not results or not results[0].get("meta", {}).get("exchangeTimezoneName"):
        raise _no_prices()
    chart: dict[str, Any] = results[0]
    return chart


def _check_earnings_page(reply: Any) -> None:
    web.check_reply(reply)
    if b"<table" not in reply.content:
        raise web.NoData("the page has no earnings dates. Try again later")
    if b"</table>" not in reply.content:
        raise web.cut_off()


def _no_prices() -> web.NoData:
    return web.NoData("the reply holds no prices. Check the symbol, which may have changed")


@cache
def _private_caches() -> TemporaryDirectory[str]:
    """yfinance's caches, away from other processes. It cannot move them a second time."""
    folder = TemporaryDirectory(prefix="tailset-", ignore_cleanup_errors=True)
    atexit.register(folder.cleanup)
    yfinance.set_tz_cache_location(folder.name)
    return folder


@contextmanager
def connect(settings: Downloads) -> Iterator[Session]:
    """The one session that yfinance allows a process."""
    yfinance.config.debug.hide_exceptions = False
    logging.getLogger("yfinance").setLevel(logging.CRITICAL)
    _private_caches()
    with Session(settings) as session:
        yield session


@contextmanager
def ticker(symbol: str, session: Session) -> Iterator[Any]:
    """yfinance's `Ticker`. Whatever it raises comes out as one of the failures in web.py."""
    session.seen.failures = 0
    try:
        yield yfinance.Ticker(symbol, session=session)
    except (web.BadReply, web.Refused):
        raise
    except Exception as error:  # It passes on whatever a strange reply causes.
        raise _explained(error) from None


def _explained(error: Exception) -> web.BadReply:
    if isinstance(error, requests.RequestsError) and error.code:
        return web.cut_off() if error.code in _CUT_OFF else web.Unreachable(type(error).__name__)
    if isinstance(error, yfinance.exceptions.YFTickerMissingError):
        return _no_prices()
    cause = f"{type(error).__name__}: {str(error)[:200]}"
    return web.BadReply(f"yfinance failed ({cause}). Try again later, or upgrade yfinance")

"""What the providers share: the route to them, and the ways in which they fail."""

from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import requests

from tailset.study.downloads import Downloads

#: The HTTP statuses that say that there is nothing at an address.
NOT_THERE = (400, 404, 410)
_CONNECT_SECONDS = 5


class BadReply(Exception):
    """A failure that another try may mend: after `retry_after` seconds, if the provider says."""

    def __init__(self, cause: str, retry_after: float | None = None) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Unreachable(BadReply):
    """No reply at all, so the provider's other series would fail too."""


class Throttled(BadReply):
    """The provider is there but turns requests away, for its other series too."""


class NoData(BadReply):
    """A reply that is well formed but holds nothing, as for a symbol that has delisted."""


class Refused(Exception):
    """A failure that another try would repeat."""


class Unknown(Refused):
    """The provider has nothing under the name that was asked for."""


class Moved(Refused):
    """The provider no longer answers at the address that its client uses, for any series."""


class Timeouts(NamedTuple):
    """Seconds to wait. `connect` is short so that a dead network shows quickly."""

    connect: float
    read: float


def routed(url: str, settings: Downloads) -> str:
    """The address at the mirror, if there is one."""
    mirror = (settings.mirror or "").rstrip("/")
    if not mirror or url.startswith(f"{mirror}/"):
        return url
    parts = urlsplit(url)
    query = f"?{parts.query}" if parts.query else ""
    return f"{mirror}/{parts.netloc}{parts.path or '/'}{query}"


def timeouts(settings: Downloads) -> Timeouts:
    return Timeouts(min(_CONNECT_SECONDS, settings.timeout_seconds), settings.timeout_seconds)


def check_reply(reply: Any) -> None:
    """Raise the failure that a response of requests or curl_cffi stands for."""
    status, wait = reply.status_code, _seconds(reply.headers.get("Retry-After") or "")
    if status in NOT_THERE:
        raise Unknown(
            f"it is not known there (HTTP {status}). Check the name, which may have changed"
        )
    if status == 429:
        raise Throttled("too many requests (HTTP 429)", wait)
    if status == 403:
        raise Throttled("it, or a proxy, denies access (HTTP 403)", wait)
    if status == 503 and wait is not None:
        raise Throttled("it is too busy (HTTP 503)", wait)
    if status != 200:
        raise BadReply(f"the server failed (HTTP {status}). Try again later", wait)
    if not reply.content.strip():
        raise BadReply("the reply was empty. Try again later")


def _seconds(retry_after: str) -> float | None:
    """The header holds seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    with suppress(ValueError, TypeError):
        return max(0, (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds())
    return None


def check_not_html(body: bytes) -> None:
    if body.lstrip().startswith(b"<"):
        raise BadReply("the reply was a web page, not data. Check for a proxy or a login page")


def cut_off() -> BadReply:
    return BadReply("the reply was cut off or garbled. Try again later")


def _hung_up(error: Exception) -> bool:
    causes = getattr(error.args[0], "args", ()) if error.args else ()
    return any(isinstance(cause, ConnectionResetError) for cause in causes)


class Session(requests.Session):
    """Takes the mirror if there is one, raises our failures, and remembers the last body."""

    def __init__(self, settings: Downloads) -> None:
        super().__init__()
        self.settings = settings
        self.body = b""
        #: Where the last request was sent on to, if it was.
        self.redirected_to = ""

    def request(self, method: str | bytes, url: str | bytes, *args: Any, **options: Any) -> Any:
        options["timeout"] = timeouts(self.settings)
        try:
            reply = super().request(method, routed(str(url), self.settings), *args, **options)
        except (requests.ConnectionError, requests.Timeout) as error:
            if isinstance(error, requests.ReadTimeout) or _hung_up(error):
                raise Throttled("it accepted the connection but sent no reply") from None
            raise Unreachable(type(error).__name__) from None
        except requests.RequestException:
            raise cut_off() from None
        self.redirected_to = reply.url if reply.history else ""
        check_reply(reply)
        self.body = reply.content
        return reply

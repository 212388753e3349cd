"""Exchanges' trading days, and which exchange an asset keeps to."""

import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache
from importlib.metadata import version

import numpy as np
from platformdirs import user_cache_path

from tailset.core.arrays import Bools, Days, Floats
from tailset.core.errors import StudyError
from tailset.core.hints import nearest
from tailset.storage.files import atomic, file_stem

#: The calendar of an asset whose dates are taken as they come.
OBSERVED = "observed"
#: A session counts as finished this long after its close, when the closing auction is in.
SETTLING = timedelta(minutes=30)
#: An asset's calendar is inferred from this many of its first prices, so later ones cannot move it.
FIRST_YEAR = 250

_CACHE_VERSION = 1
_UNUSABLE_CACHE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
# exchange_calendars knows no regular holidays before this day.
_EARLIEST = date(1970, 1, 1)
_MOST_MISFITS = 3
_CANDIDATES = "24/5 24/7 XNYS XLON XETR XPAR XSWX XTSE XTKS XHKG XASX XMIL XMAD XSTO XSHG XBOM"
# The suffixes of Yahoo's symbols and of Bloomberg's.
_SUFFIXES = {
    "XLON": ".L LN", "XETR": ".DE GY GR", "XFRA": ".F", "XPAR": ".PA FP", "XAMS": ".AS NA",
    "XBRU": ".BR BB", "XLIS": ".LS", "XMIL": ".MI IM", "XMAD": ".MC SM", "XSWX": ".SW SW",
    "XWBO": ".VI", "XDUB": ".IR", "XSTO": ".ST SS", "XCSE": ".CO DC", "XOSL": ".OL NO",
    "XHEL": ".HE FH", "XWAR": ".WA", "XIST": ".IS", "XTSE": ".TO CN", "XMEX": ".MX",
    "BVMF": ".SA", "XTKS": ".T JP JT", "XHKG": ".HK HK", "XSHG": ".SS .SZ", "XKRX": ".KS .KQ",
    "XTAI": ".TW", "XSES": ".SI", "XBOM": ".BO .NS", "XASX": ".AX AU", "XNZE": ".NZ",
    "XJSE": ".JO", "XTAE": ".TA", "XNYS": "US UN UW", "24/5": "=X", "24/7": "-USD -EUR",
}  # fmt: skip
_EXCHANGE_OF = {suffix: code for code, listed in _SUFFIXES.items() for suffix in listed.split()}
_INDICES = {
    "^FTSE": "XLON", "^GDAXI": "XETR", "^FCHI": "XPAR", "^SSMI": "XSWX", "^GSPTSE": "XTSE",
    "^N225": "XTKS", "^HSI": "XHKG", "^AXJO": "XASX",
}  # fmt: skip


@dataclass(frozen=True)
class Calendar:
    """The sessions and their closing times in UTC, over the years for which they are known."""

    code: str
    days: Days
    closes: Days

    def sessions(self, first: np.datetime64, last: np.datetime64, elsewhere: Days) -> Days:
        """Those from `first` to `last`; outside the known years, the days of `elsewhere`."""
        unknown = elsewhere[~self.knows(elsewhere)]
        days = np.sort(np.concatenate([self.days, unknown])) if len(unknown) else self.days
        return days[(days >= first) & (days <= last)]

    def knows(self, days: Days) -> Bools:
        if not len(self.days):
            return np.zeros(len(days), bool)
        return np.asarray((days >= self.days[0]) & (days <= self.days[-1]))

    def last_session(self, until: date) -> date:
        """The last one on or before a day. Outside the known years, the last weekday."""
        day = np.datetime64(until, "D")
        if self.knows(np.array([day]))[0]:
            return date.fromisoformat(str(self.days[self.days <= day][-1]))
        return date.fromisoformat(str(np.busday_offset(day, 0, "backward")))

    def finished_at(self, until: date) -> datetime:
        """When the last session on or before a day had finished."""
        day = self.last_session(until)
        close = self.closes[self.days == np.datetime64(day)]
        moment = close[0] if len(close) else np.datetime64(day + timedelta(1), "s")
        return datetime.fromisoformat(str(moment)).replace(tzinfo=UTC) + SETTLING

    def last_finished(self, now: datetime) -> date:
        day = self.last_session(now.date() + timedelta(1))
        while self.finished_at(day) > now:
            day = self.last_session(day - timedelta(1))
        return day


@cache
def calendar(code: str) -> Calendar:
    """An exchange's calendar to the end of next year. Building one is slow, so it is cached."""
    if code == OBSERVED:
        return Calendar(code, np.array([], "M8[D]"), np.array([], "M8[s]"))
    last = date(date.today().year + 1, 12, 31)
    edition = f"calendars-{_CACHE_VERSION}-{version('exchange_calendars')}-{last.year}"
    path = user_cache_path("tailset") / edition / f"{file_stem(code)}.npz"
    with suppress(*_UNUSABLE_CACHE), path.open("rb") as file, np.load(file) as stored:
        return Calendar(code, stored["days"], stored["closes"])
    built = _build(code, last)
    with suppress(OSError), atomic(path) as partial:
        np.savez(partial, days=built.days, closes=built.closes)
    return built


def _build(code: str, last: date) -> Calendar:
    import exchange_calendars

    names = exchange_calendars.get_calendar_names()
    if code not in names:
        raise StudyError(
            f"calendar: '{code}' is no exchange's code. "
            + (
                nearest(code.upper(), names)
                or "Give one such as XNYS or XLON, 24/5, 24/7 or observed."
            )
        )
    try:
        exchange = exchange_calendars.get_calendar(code, _EARLIEST, last)
    except ValueError:
        # Some exchanges' holidays are recorded for fewer years.
        kind = exchange_calendars.get_calendar(code)
        first = max(_EARLIEST, kind.bound_min().date()) if kind.bound_min() else _EARLIEST
        last = min(last, kind.bound_max().date()) if kind.bound_max() else last
        exchange = exchange_calendars.get_calendar(code, first, last)
    closes = exchange.closes.dt.tz_localize(None).to_numpy("M8[s]")
    return Calendar(code, exchange.sessions.to_numpy("M8[D]"), closes)


def among(days: Days, others: Days) -> Bools:
    """`np.isin`, which is ten times quicker on whole numbers than on dates."""
    one, two = (each.astype("M8[D]", copy=False).view(np.int64) for each in (days, others))
    return np.isin(one, two)


def exchange_of(symbol: str) -> str | None:
    """The calendar that a symbol's suffix names: VOD.L, EURUSD=X, JNJ US Equity; or ^FTSE."""
    found = re.search(r"(?<=.)([.=-][A-Z]+)$| ([A-Z]{2}) EQUITY$", symbol.upper())
    return _EXCHANGE_OF.get(found[1] or found[2]) if found else _INDICES.get(symbol.upper())


def infer_calendar(days: Days, moves: Floats, default: str) -> str:
    """The calendar that an asset's first year of dates fits; `default` if it does, or none does.

    A day without a move counts for no calendar, since vendors fill holidays with the last price.
    """
    days, moves = days[:FIRST_YEAR], moves[:FIRST_YEAR]

    def misfits(code: str) -> float:
        known = calendar(code)
        if not known.knows(days).all():
            return 0 if code == default else np.inf
        sessions = known.sessions(days[0], days[-1], days)
        traded_when_shut = ~among(days, sessions) & (np.abs(moves) > 0)
        return int(traded_when_shut.sum() + (~among(sessions, days)).sum())

    best, fewest = default, misfits(default)
    for code in _CANDIDATES.split():
        if fewest <= (1 if best == default else 0):
            break
        if (count := misfits(code)) < min(fewest, _MOST_MISFITS + 1):
            best, fewest = code, count
    return best

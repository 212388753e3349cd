"""Exchanges' trading days, and which exchange an asset keeps to."""

import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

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

_CACHE_VERSION = 2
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


class Hours(NamedTuple):
    opens: datetime
    closes: datetime


@dataclass(frozen=True)
class Calendar:
    """The sessions, with their times in UTC, over the years for which they are known."""

    code: str
    days: Days
    opens: Days
    closes: Days
    #: The exchange's time zone, such as America/New_York.
    zone: str

    def hours(self, day: date) -> Hours | None:
        """When a day's session opens and closes; None if there is none, or it is not known."""
        wanted = np.datetime64(day)
        row = self.days.searchsorted(wanted)
        if row == len(self.days) or self.days[row] != wanted:
            return None
        return Hours(_in_utc(self.opens[row]), _in_utc(self.closes[row]))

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
        hours = self.hours(day)
        closes = hours.closes if hours else _in_utc(np.datetime64(day + timedelta(1), "s"))
        return closes + SETTLING

    def last_finished(self, now: datetime) -> date:
        day = self.last_session(now.date() + timedelta(1))
        while self.finished_at(day) > now:
            day = self.last_session(day - timedelta(1))
        return day


def _in_utc(moment: np.datetime64) -> datetime:
    return datetime.fromisoformat(str(moment)).replace(tzinfo=UTC)


@cache
def calendar(code: str) -> Calendar:
    """An exchange's calendar to the end of next year. Building one is slow, so it is cached."""
    if code == OBSERVED:
        no_times = np.array([], "M8[s]")
        return Calendar(code, np.array([], "M8[D]"), no_times, no_times, "UTC")
    last = date(date.today().year + 1, 12, 31)
    edition = f"calendars-{_CACHE_VERSION}-{version('exchange_calendars')}-{last.year}"
    path = user_cache_path("tailset") / edition / f"{file_stem(code)}.npz"
    with suppress(*_UNUSABLE_CACHE), path.open("rb") as file, np.load(file) as stored:
        return Calendar(
            code, stored["days"], stored["opens"], stored["closes"], str(stored["zone"])
        )
    built = _build(code, last)
    with suppress(OSError), atomic(path) as partial:
        np.savez(partial, days=built.days, opens=built.opens, closes=built.closes, zone=built.zone)
    return built


def _build(code: str, last: date) -> Calendar:
    import exchange_calendars

    names = exchange_calendars.get_calendar_names()
    if code not in names:
        usual = "Give one such as XNYS or XLON, 24/5, 24/7 or observed."
        hint = nearest(code.upper(), names) or usual
        raise StudyError(f"calendar: '{code}' is not the code of an exchange. {hint}")
    try:
        exchange = exchange_calendars.get_calendar(code, _EARLIEST, last)
    except ValueError:
        # Some exchanges' holidays are recorded for fewer years.
        kind = exchange_calendars.get_calendar(code)
        first = max(_EARLIEST, kind.bound_min().date()) if kind.bound_min() else _EARLIEST
        last = min(last, kind.bound_max().date()) if kind.bound_max() else last
        exchange = exchange_calendars.get_calendar(code, first, last)
    opens = exchange.opens.dt.tz_localize(None).to_numpy("M8[s]")
    closes = exchange.closes.dt.tz_localize(None).to_numpy("M8[s]")
    return Calendar(code, exchange.sessions.to_numpy("M8[D]"), opens, closes, str(exchange.tz))


def among(days: Days, others: Days) -> Bools:
    """`np.isin`, which is ten times quicker on whole numbers than on dates."""
    numbers = days.astype("M8[D]", copy=False).view(np.int64)
    other_numbers = others.astype("M8[D]", copy=False).view(np.int64)
    return np.isin(numbers, other_numbers)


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
        # One misfit is too little to give up the study's own calendar.
        if fewest == 0 or (fewest == 1 and best == default):
            break
        if (count := misfits(code)) < min(fewest, _MOST_MISFITS + 1):
            best, fewest = code, count
    return best

"""The hour of an event, as people write it, and whether it is before or after the session."""

import re
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from tailset.market.calendars import Calendar
from tailset.reading.headings import squeeze
from tailset.reading.numbers import is_missing

#: Empty for an event during the session, or at an unknown hour.
Side = Literal["before", "after", ""]

# Each is listed as `squeeze` leaves it. Nasdaq's calendar writes time-pre-market, and Yahoo's TAS.
_WORDS: dict[Side, str] = {
    "before": "before bmo bto am pre premarket preopen beforeopen beforetheopen beforemarket "
    "beforemarketopen beforethebell beforehours timepremarket morning",
    "after": "after amc pm post postmarket postclose afterclose aftertheclose aftermarket "
    "aftermarketclose afterthebell afterhours timeafterhours evening",
    "": "during dmh dmt duringmarket duringmarkethours intraday tas tns tba tbc tbd unknown "
    "unconfirmed notsupplied timenotsupplied allday",
}
_SIDE_OF = {word: side for side, words in _WORDS.items() for word in words.split()}
_ZONES = {
    "America/New_York": "ET EST EDT",
    "America/Chicago": "CT CDT",
    "America/Los_Angeles": "PT PST PDT",
    "Europe/London": "BST",
    "Europe/Berlin": "CET CEST",
    "Asia/Tokyo": "JST",
    "Asia/Hong_Kong": "HKT",
    "UTC": "UTC GMT Z",
}
_ZONE_OF = {short: zone for zone, listed in _ZONES.items() for short in listed.split()}
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::\d\d(?:\.\d+)?)?)? ?(?:(?P<half>[AP])\.?M\.?)? ?"
    r"(?:(?P<zone>[A-Z]{1,4})|(?P<sign>[-+])(?P<hours>[01]\d):?(?P<minutes>[0-5]\d)?)?"
)
_CLOCK_AFTER_DATE = re.compile(r"(?<=\d)(?:T|,? +(?:AT +)?)(\d\d?(?::\d\d| ?[AP]M).*)$")


class Stamp(NamedTuple):
    """The day and the time of day in one cell, both still as written. Either may be ""."""

    day: object
    clock: object


class Timing(NamedTuple):
    """An event's day at the exchange, and its side of that day's session."""

    day: date
    side: Side


def read_time(cell: object) -> Side | time | None:
    """The side or the time of day that a cell states; None if it states neither."""
    if isinstance(cell, datetime) and not is_missing(cell):
        return cell.timetz()
    if isinstance(cell, time):
        return cell
    if is_missing(cell):
        return ""
    if isinstance(cell, float) and 0 <= cell < 1:
        cell = timedelta(days=cell)  # A spreadsheet's time is a share of the day.
    if isinstance(cell, timedelta):
        return (datetime.min + timedelta(seconds=round(cell.total_seconds()))).time()
    text = " ".join(str(cell).upper().split())
    side = _SIDE_OF.get(squeeze(text))
    return side if side is not None else _read_clock(text)


def split_stamp(cell: object) -> Stamp:
    """Split a cell such as `2021-04-19 16:05` into its day and its time of day."""
    if isinstance(cell, datetime) and not is_missing(cell):
        return Stamp(cell.date(), cell)
    if isinstance(cell, str) and (clock := _CLOCK_AFTER_DATE.search(cell.upper())):
        return Stamp(cell[: clock.start()], clock[1])
    return Stamp(cell, "")


def _read_clock(text: str) -> time | None:
    clock = _CLOCK.fullmatch(text)
    if not clock or not (clock["minute"] or clock["half"]):
        return None
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    if hour > 23 or minute > 59 or (clock["zone"] and clock["zone"] not in _ZONE_OF):
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "P" else 0)
    zone: tzinfo | None = None
    if clock["zone"]:
        zone = ZoneInfo(_ZONE_OF[clock["zone"]])
    elif clock["sign"]:
        ahead = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(ahead if clock["sign"] == "+" else -ahead)
    return time(hour, minute, tzinfo=zone)


def timing(day: date, when: Side | time, exchange: Calendar) -> Timing:
    """Place an event in the exchange's day. A time without a zone is the exchange's own.

    Midnight stands for an unknown hour, since that is how a bare date is often saved.
    """
    if not isinstance(when, time):
        return Timing(day, when)
    if (when.hour, when.minute) == (0, 0):
        return Timing(day, "")
    zone = ZoneInfo(exchange.zone)
    moment = datetime.combine(day, when, when.tzinfo or zone)
    local_day = moment.astimezone(zone).date()
    hours = exchange.hours(local_day)
    if hours is None or hours.opens <= moment < hours.closes:
        return Timing(local_day, "")
    return Timing(local_day, "before" if moment < hours.opens else "after")

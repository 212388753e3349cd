"""One date, as people, providers and spreadsheets write it."""

import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from tailset.reading.settings import DateOrder

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|er")
# 03.2021 is a month.
_BARE_NUMBER = re.compile(r"(?!0\d\.\d{4}$)(\d+)(\.\d+)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:T|,? +|(?<=\d{4}):)(?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)? ?"
    r"(?P<half>[AP]M)? ?(?P<zone>[A-Z]{1,4})? ?"
    r"(?:(?P<sign>[-+])(?P<hours>[01]\d):?(?P<minutes>[0-5]\d)?)?$",
    re.IGNORECASE,
)
_SHAPE = re.compile(r"[a-z\d]+(?:[-/.,' ]+[a-z\d]+)*\.?", re.ASCII)
_SPREADSHEET_1970 = 25_569
_FIRST_OF_1970 = date(1970, 1, 1).toordinal()
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
NO_DAY = NO_ZONE = -(10**6)


class Written(NamedTuple):
    """The days since 1970 under each order of day, month and year; NO_DAY where it is none."""

    dmy: int
    mdy: int
    ymd: int
    minutes: int = 0
    #: Minutes ahead of UTC.
    offset: int = NO_ZONE
    #: The bare count of days that was written, if any. The days are then a spreadsheet's.
    day_count: int = 0
    #: Whether it was a bare count of seconds, or of their thousandths. The days are then Unix's.
    in_seconds: bool = False


def _day(year: str, month: int | str, day: int | str = 1) -> int:
    """The days since 1970, or NO_DAY. A year of two digits lies between 1950 and 2049."""
    full = int(year)
    if len(year) == 2:
        full += 2000 if full < 50 else 1900
    try:
        ordinal = date(full, int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return NO_DAY
    return ordinal - _FIRST_OF_1970 if 1800 <= full < 2200 else NO_DAY


def _certain(day: int) -> Written | None:
    return None if day == NO_DAY else Written(day, day, day)


@lru_cache(2**15)
def _calendar_day(text: str) -> Written | None:
    text = re.sub(r"[年月日년월일\u2010-\u2015]", "-", text.lower()).rstrip("-")
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    numbers = re.findall(r"\d+", text)
    # A group of three digits marks thousands: 1.012,34 is no first of December.
    if not _SHAPE.fullmatch(text) or 3 in map(len, numbers):
        return None
    words = [word for word in re.findall("[a-z]+", text) if not _FILLER.fullmatch(word)]
    match words, numbers:
        case [], [first, second, third] if len(first) == 4:
            return _certain(_day(first, second, third))
        case [], [first, second, third]:
            days = (
                _day(third, second, first),
                _day(third, first, second),
                _day(first, second, third),
            )
            return Written(*days) if max(days) > NO_DAY else None
        case [word], [first, second] if word in _MONTHS:
            if len(first) == 4:
                return _certain(_day(first, _MONTHS[word], second))
            return _certain(_day(second, _MONTHS[word], first))
        case [word], [year] if word in _MONTHS:
            return _certain(_day(year, _MONTHS[word]))
        case [] | ["m"] | ["q"], [_, _] if words or re.fullmatch(r"\d+[-/]\d+|0\d\.\d{4}", text):
            part, year = sorted(numbers, key=len)
            month = 3 * int(part) - 2 if words == ["q"] else part
            return _certain(_day(year, month)) if len(year) == 4 else None
    return None


def _from_text(text: str) -> Written | None:
    text = " ".join(text.split())
    if not (clock := _CLOCK.search(text)):
        return _calendar_day(text)
    hour, minute, offset = int(clock["hour"]), int(clock["minute"]), NO_ZONE
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].upper() == "PM" else 0)
    if clock["sign"]:
        offset = int(clock["sign"] + "1") * (60 * int(clock["hours"]) + int(clock["minutes"] or 0))
    elif (clock["zone"] or "").upper() in ("Z", "UTC", "GMT"):
        offset = 0
    day = _calendar_day(text[: clock.start()]) if hour < 24 and minute < 60 else None
    if day is None:
        return None
    return day._replace(minutes=60 * hour + minute, offset=offset)


def _from_number(digits: str) -> Written | None:
    """A count of days, YYYYMM, YYYYMMDD, or Unix time in seconds or in any of their thousandths."""
    if len(digits) == 5:
        day = int(digits) - _SPREADSHEET_1970
        return Written(day, day, day, day_count=int(digits))
    if len(digits) in (6, 8):
        return _certain(_day(digits[:4], digits[4:6], digits[6:] or 1))
    if len(digits) in (9, 10, 12, 13, 15, 16, 18, 19):
        day, seconds = divmod(int(digits[: 9 + len(digits) % 3]), 86_400)
        return Written(day, day, day, seconds // 60, offset=0, in_seconds=True)
    return None


def read_date(cell: object, numbers: bool = False) -> Written | None:
    """What a cell spells, if a date. A bare number counts only if `numbers` is set."""
    if cell is pd.NaT:
        return None
    if isinstance(cell, date):
        day = cell.toordinal() - _FIRST_OF_1970
        if not isinstance(cell, datetime):
            return Written(day, day, day)
        ahead = cell.utcoffset()
        offset = NO_ZONE if ahead is None else int(ahead.total_seconds() // 60)
        return Written(day, day, day, 60 * cell.hour + cell.minute, offset)
    if len(text := f"{cell:f}" if isinstance(cell, float) else str(cell)) > 60:
        return None
    if bare := _BARE_NUMBER.fullmatch(text):
        return _from_number(bare[1]) if numbers else None
    return _from_text(text)


def is_date(cell: object, numbers: bool = False) -> bool:
    return read_date(cell, numbers) is not None

"""What the headings of a price file mean."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeVar

T = TypeVar("T")

# Each heading is listed as `squeeze` leaves it. Fields are in order of preference.
_FIELDS = {
    "adjusted close": "adjclose adjustedclose adjusted closeadj closeadjusted adjprice "
    "adjustedprice adjustedclosingprice adjcloseprice totalreturnindex totreturnindexgrossdvds "
    "totalreturnindexgrossdividends",
    "close": "close closelast closeprice closingprice pxlast schluss schlusskurs cloture cierre "
    "chiusura fechamento slotkoers zamkniecie 終値 收盘 收盘价",
    "price": "last lastprice price prc kurs zuletzt dernier ultimo cours settle value obsvalue",
    "return": "return returns logreturn logreturns simplereturn dailyreturn ret",
    "open": "open pxopen adjopen",
    "high": "high pxhigh adjhigh askhi",
    "low": "low pxlow adjlow bidlo",
    "other": "volume dividends stocksplits capitalgains pxvolume pxbid pxask adjvolume",
}
FIELDS = tuple(_FIELDS)
# CRSP puts Dly or Mth before each of its fields.
_FIELD_OF = {
    prefix + word: field
    for field, words in _FIELDS.items()
    for word in words.split()
    for prefix in ("", "dly", "mth")
}
PRICE_FIELDS = ("adjusted close", "close", "price")

_DATE = re.compile(
    r"(observation|trade|trading|price|exchange|data)?(dates?|day)(time|utc)?|time(stamp|period)?"
    r"|datum|fecha|data|month|period|quarter|日付|日期|(dly|mth)?caldt|yyyymmdd"
)
_DATE_WORD = re.compile(r"^(dates?|time)[._ :]+|[._ :]+(dates?|time)$", re.IGNORECASE)
_NAME = re.compile(
    r"(ticker|symbol|asset|security|series|instrument|stock|company)(name|id|symbol)?"
    r"|name|id|ric|isin|permno|code|variable|factor|tic"
)
_WHEN = ("date", "time")
_NUMBERING = re.compile(r"^\d\d?[a-z]?\. ")
_PARTS = re.compile(r"[._ :]+")


class FieldAndName(NamedTuple):
    """One of `FIELDS`, and the name of a series. Either is empty if a heading lacks it."""

    field: str
    name: str


def squeeze(heading: object) -> str:
    """Only the letters and digits, in lower case and without accents or a trailing (unit)."""
    text = re.sub(r"(?<=.)\([^()]{1,4}\)$", "", str(heading))
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text))).lower()


def heads_dates(heading: object) -> bool:
    return bool(_DATE.fullmatch(squeeze(heading)))


def without_date_word(heading: str) -> str:
    """`KO Date` and `date_KO` both give KO."""
    return _DATE_WORD.sub("", heading)


def heads_names(heading: object) -> bool:
    return bool(_NAME.fullmatch(squeeze(heading)))


@lru_cache(2**16)
def field_and_name(heading: str) -> FieldAndName:
    """`Adj Close` or `4. close` is a field, `KO` a name, and `KO.Adjusted` both."""
    if field := _FIELD_OF.get(squeeze(_NUMBERING.sub("", heading))):
        return FieldAndName(field, "")
    cuts = [(heading[: cut.start()], heading[cut.end() :]) for cut in _PARTS.finditer(heading)]
    pairs = [*cuts, *((right, left) for left, right in cuts)]
    # The best field first: `KO Adj Close` is no close of `KO Adj`, nor `Close_LOW` a low.
    for field in ("adjusted close", "close", "open", "high", "low", "other"):
        for name, words in pairs:
            if name and _FIELD_OF.get(squeeze(words)) == field and squeeze(name) not in _WHEN:
                return FieldAndName(field, name)
    return FieldAndName("", heading)


def tidy(name: str) -> str:
    """A name without footnote stars or doubled spaces, its accents composed."""
    return " ".join(unicodedata.normalize("NFC", name).rstrip("* ").split())


def matching(wanted: str, labelled: Iterable[tuple[Iterable[str], T]]) -> list[T]:
    """The items that have the label `wanted`.

    Failing an exact match, case, stars and spaces are ignored; failing that, a label may end in
    `(wanted)`.
    """
    entries = [(list(labels), item) for labels, item in labelled]
    loose = tidy(wanted).casefold()
    return (
        [item for labels, item in entries if wanted in labels]
        or [item for labels, item in entries if loose in (tidy(x).casefold() for x in labels)]
        or [item for labels, item in entries if any(x.endswith(f"({wanted})") for x in labels)]
    )


def lookup(wanted: str, named: Mapping[str, T]) -> list[T]:
    return matching(wanted, (([name], item) for name, item in named.items()))


def listing(names: Iterable[str], most: int = 8) -> str:
    """A few names, quoted, for a message."""
    quoted = [f"'{name}'" for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more

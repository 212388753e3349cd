"""The words and symbols by which exports name kinds of instrument."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

#: The kind of swaps and the like, which can only be given as sensitivities.
UNSUPPORTED = "unsupported"
_GOVERNMENT = "treasury treasuries government govt sovereign gilt gilts bund bunds oat btp jgb ust"
# The first kind with a word in the label wins: an equity option is an option, a bond ETF a share.
_WORDS = {
    "sensitivity": "sensitivity",
    "share": "etf etfs etn etp etc fund funds fonds",
    UNSUPPORTED: "swap swaps swaption swaptions cds irs trs repo repos",
    "option": "option options opt optn fop put puts call calls optionen",
    "future": "future futures fut",
    "forward": "forward forwards fwd ndf",
    "bond": f"bond bonds fixed debt note notes bill bills anleihe anleihen renten {_GOVERNMENT}",
    "cash": "cash",
}
_SHARE_WORDS = (
    "share shares stock stocks stk equity equities common preferred adr reit aktie aktien"
)
_KINDS = [(kind, set(words.split())) for kind, words in (*_WORDS.items(), ("share", _SHARE_WORDS))]
_KIND_HEADING = re.compile(
    r"(asset|security|sec|instrument|product|investment|position|holding)? ?"
    r"(sub ?)?(type|typ|class|category|kind)|gattung|wertpapierart"
)
_RIGHTS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
# OCC's 21 characters, and the shorter form without padding that some brokers use.
_OCC = re.compile(r"(?:O:|[-+.])?([A-Z][A-Z\d./]{0,5}?) *(\d\d)(\d\d)(\d\d)([CP])(\d+(?:\.\d+)?)")
_OCC_STRIKE_DIGITS = 8


class OptionSymbol(NamedTuple):
    underlying: str
    expiry: date
    right: str
    strike: float


def words_of(text: object) -> list[str]:
    """The words in lower case and without accents. `AssetClass` is two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(text))
    letters = unicodedata.normalize("NFKD", spaced).casefold()
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def kind_of(label: object) -> str:
    """The position type that a label such as `Equity Option` stands for; empty if none."""
    words = set(words_of(label))
    if {"money", "market"} <= words:
        return "cash"
    return next((kind for kind, own in _KINDS if words & own), "")


def is_government(label: object) -> bool:
    words = set(words_of(label))
    return bool(words & set(_GOVERNMENT.split())) and not words & {"related", "agency", "non"}


def right_of(cell: object) -> str:
    """`call` or `put`; empty if the cell says neither."""
    return _RIGHTS.get(str(cell).casefold(), "")


def names_kinds(heading: str, cells: Sequence[object]) -> bool:
    """True if a column with these distinct cells says what kind of instrument each row is."""
    if _KIND_HEADING.fullmatch(" ".join(words_of(heading))):
        return any(map(kind_of, cells))
    return False


def option_symbol(name: str) -> OptionSymbol | None:
    """The terms in an OCC symbol such as `ABC   200918P00100000`, if the name is one."""
    found = _OCC.fullmatch(name)
    if found is None:
        return None
    root, year, month, day, right, digits = found.groups()
    try:
        expiry = date(2000 + int(year), int(month), int(day))
    except ValueError:
        return None
    in_thousandths = len(digits) == _OCC_STRIKE_DIGITS and digits.isdigit()
    strike = int(digits) / 1000 if in_thousandths else float(digits)
    return OptionSymbol(root, expiry, right_of(right), strike)

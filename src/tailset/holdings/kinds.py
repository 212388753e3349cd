"""The words and symbols by which exports name kinds of instrument."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

#: The kind of swaps and the like, which can only be given as sensitivities.
UNSUPPORTED = "unsupported"
_GOVERNMENT = "treasury treasuries government govt sovereign gilt gilts bund bunds oat btp jgb ust"
#: The kind of a fund's shares, whatever the fund holds.
FUND = "fund"
#: The kind of warrants and the like, which can be held only if they have prices of their own.
DERIVATIVE = "derivative"
# The first kind with a word in the label wins: an equity option is an option, a bond ETF a fund.
_WORDS = {
    "sensitivity": "sensitivity",
    FUND: "etf etfs etn etp etc fund funds fonds",
    UNSUPPORTED: "swap swaps swaption swaptions cds irs trs repo repos",
    "option": "option options opt optn fop put puts call calls optionen",
    "future": "future futures fut",
    "forward": "forward forwards fwd ndf",
    "share": "share shares stock stocks stk equity equities common preferred adr reit aktie aktien",
    "bond": f"bond bonds fixed debt note notes bill bills anleihe anleihen renten {_GOVERNMENT}",
    "cash": "cash",
    DERIVATIVE: "derivative derivatives warrant warrants war certificate structured optionsschein",
}
_KINDS = {kind: set(words.split()) for kind, words in _WORDS.items()}
#: Columns with these words in their heading say who holds a position or who issued it.
_NO_KINDS = {
    *("name", "description", "issuer", "company", "sector", "industry", "desk", "strategy"),
    *("book", "account", "fund", "portfolio", "benchmark", "sleeve", "team", "ticker", "symbol"),
}
_KIND_HEADING = re.compile(
    r"(asset|security|sec|instrument|product|investment|position|holding)? ?"
    r"(sub ?)?(type|typ|class|category|kind)|title ?of ?class|gattung|wertpapierart"
)
_RIGHTS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
# OCC's 21 characters, and the shorter form without padding that some brokers use.
_OCC = re.compile(r"(?:O:|[-+.])?([A-Z][A-Z\d./]{0,5}?) *(\d\d)(\d\d)(\d\d)([CP])(\d+(?:\.\d+)?)")
_OCC_STRIKE_DIGITS = 8
# `ABC 18SEP20 100 P` and `ABC 09/18/2020 100.00 P`, which American brokers write.
_SPELT_OUT = re.compile(r"([A-Z][A-Z\d./]{0,5}) (\d\d[A-Z]{3}\d\d|\d\d/\d\d/\d{4}) ([\d.]+) ([CP])")
_OPTION_IN_TEXT = re.compile(r"(?i)\b(put|call)\b.*\d|\d.*\b(put|call)\b")
_FUND_IN_TEXT = re.compile(r"(?i)\b(etf|etn|fund|fd|trust|covered|write|strategy|callable)\b")
_BOND_IN_TEXT = re.compile(r"\d ?%.*(\d[/.]\d\d?[/.]\d\d|\b20\d\d\b)")
_MONEY_IN_TEXT = re.compile(r"(?i)\b(money (market|mkt|fund)|mmkt|cash|sweep|deposit)\b")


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
    return next((kind for kind, own in _KINDS.items() if words & own), "")


def is_kind_title(title: str) -> bool:
    """True if a table's title only names the kind of its rows, as `Option positions` does."""
    words = set(words_of(title)) - {"and", "positions", "holdings", "open", "income", "index"}
    return bool(words) and all(map(kind_of, words))


def is_government(label: object) -> bool:
    words = set(words_of(label))
    return bool(words & set(_GOVERNMENT.split())) and not words & {"related", "agency", "non"}


def right_of(cell: object) -> str:
    """`call` or `put`; empty if the cell says neither."""
    return _RIGHTS.get(str(cell).casefold(), "")


def names_kinds(heading: str, cells: Sequence[object]) -> bool:
    """True if a column with these distinct cells says what kind of instrument each row is."""
    words = words_of(heading)
    if _KIND_HEADING.fullmatch(" ".join(words)):
        return any(map(kind_of, cells))
    if _NO_KINDS & set(words):
        return False
    labels = [cell for cell in cells if len(words_of(cell)) <= 3 and kind_of(cell)]
    return bool(labels) and 2 * len(labels) >= len(cells)


def names_rights(cells: Sequence[object]) -> bool:
    """True if a column with these distinct cells tells puts from calls."""
    written = {str(cell).casefold() for cell in cells}
    return bool(written) and written <= set(_RIGHTS) and written not in ({"c"}, {"p"})


def kind_in_description(text: str) -> str:
    """`option` or `bond` if a security's name has the terms of one, `cash` for a money fund."""
    if option_symbol(text) or (_OPTION_IN_TEXT.search(text) and not _FUND_IN_TEXT.search(text)):
        return "bond" if _BOND_IN_TEXT.search(text) else "option"
    if _BOND_IN_TEXT.search(text) and not _FUND_IN_TEXT.search(text):
        return "bond"
    return "cash" if _MONEY_IN_TEXT.search(text) else ""


def option_symbol(name: str) -> OptionSymbol | None:
    """The terms in a symbol such as OCC's `ABC   200918P00100000`, if the name is one."""
    if spelt := _SPELT_OUT.fullmatch(name):
        root, written, strike_text, right = spelt.groups()
        try:
            expiry = datetime.strptime(written, "%m/%d/%Y" if "/" in written else "%d%b%y").date()
            return OptionSymbol(root, expiry, right_of(right), float(strike_text))
        except ValueError:
            return None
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

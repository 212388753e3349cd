"""Which column of a holdings file stands for what.

A column that is not understood is ignored with a note, unless it could change the sign, size,
currency, date or horizon of a position: then the file is refused.
"""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.core.errors import DataError
from tailset.holdings.currencies import code_and_units, is_currency
from tailset.holdings.kinds import names_kinds
from tailset.reading.dates import is_date
from tailset.reading.headings import listing
from tailset.reading.numbers import is_missing, is_number

SIDES = dict.fromkeys(("long", "l", "buy", "b", "bought"), 1) | dict.fromkeys(
    ("short", "s", "sell", "sold", "sellshort", "shortsell"), -1
)

# Each role's headings as `bare` leaves them, in tiers. A lower tier counts if no higher is there.
_HEADINGS = {
    "date": (
        "date datum",
        "asof asofdate positiondate holdingdate holdingsdate reportdate valuationdate "
        "businessdate portfoliodate navdate cobdate stichtag",
    ),
    "asset": (
        "asset ticker symbol",
        "tickersymbol stockticker assetname",
        "instrument security stock ric code",
        "isin",
        "name securityname",
    ),
    "value": (
        "value marketvalue",
        "positionvalue currentvalue mv mktval mktvalue marketval marktwert kurswert wert",
        "exposure netexposure",
    ),
    "quantity": (
        "quantity qty shares units",
        "sharesheld numberofshares noofshares position holding contracts anzahl stuck stuckzahl",
    ),
    "price": (
        "price",
        "marketprice markprice closeprice closingprice close lastprice last currentprice kurs",
    ),
    "multiplier": ("multiplier mult contractmultiplier contractsize pointvalue",),
    "side": ("side longshort ls direction", "buysell positionside"),
    "currency": (
        "marketcurrency localcurrency localccy tradingcurrency pricecurrency priceccy "
        "quotecurrency assetcurrency securitycurrency instrumentcurrency",
        "currency ccy curr cur crncy currencycode currencyprimary wahrung devise",
    ),
    "value_currency": ("valuecurrency valueccy marketvaluecurrency",),
    "proxy": ("proxy",),
    "liquidity_horizon": ("liquidityhorizon horizon", "lh liquidityhorizondays horizondays"),
    "risk_class": ("riskclass",),
    "notional": ("notional notionalvalue notionalamount",),
    "coupon": ("coupon couponrate cpn kupon",),
    "maturity": ("maturity maturitydate falligkeit",),
    "frequency": ("frequency couponfrequency",),
    "curve": ("curve",),
    "spread": ("spread",),
    "government": ("government",),
    "underlying": ("underlying underlyingsymbol underlyingticker underlier",),
    "right": ("right putcall callput optiontype",),
    "strike": ("strike strikeprice exerciseprice",),
    "expiry": ("expiry expirydate expiration expirationdate",),
    "volatility": ("volatility",),
    "dividend_yield": ("dividendyield",),
    "factor": ("factor riskfactor",),
    "delta": ("delta",),
    "gamma": ("gamma",),
}
_TIERS = {
    heading: (role, tier)
    for role, tiers in _HEADINGS.items()
    for tier, headings in enumerate(tiers)
    for heading in headings.split()
}
_BASE = {"base", "reporting", "account", "portfolio", "fund"}
_SIGN_WORDS = {"side", "short", "long", "sign", "direction", "sell", "debit", "dr"}
_SIZE_WORDS = {"multiplier", "size", "delta", "leverage", "factor", "scale", "strike"}
_LABEL_WORDS = {"name", "description", "desc", "term", "id", "interest", "rating"}
_LOT_DATES = re.compile("trade|purchas|open|acqui|bought|buy|entry|lot|settle|matur|expir|accru")
_ACCOUNT = re.compile("(client)?(account|portfolio|fund|book|desk)(id|number|no|name|code)?")
_MULTIPLES = re.compile(r"000|%|\b(thousands?|millions?|billions?|k|m|mm|mn|mio|bn|tsd)\b", re.I)


@dataclass(frozen=True)
class Columns:
    """`headings` has the heading of each role found. `warnings` and `notes` are for the user."""

    headings: dict[str, str]
    #: The headings of the columns that name kinds of instrument.
    kinds: list[str]
    notes: list[str]
    warnings: list[str]


def bare(text: object) -> str:
    """Without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(text)).casefold()))


def named_unit(heading: str) -> str:
    """The currency that a heading names, or `base` or `local`; else nothing."""
    for word in _words(heading):
        if is_currency(word):
            return word
    if "(p)" in heading:
        return "GBX"
    words = {word.lower() for word in _words(heading)}
    return "base" if words & _BASE else "local" if "local" in words else ""


def find_columns(
    table: pd.DataFrame, path: Path, given: Mapping[str, str], groups: Collection[str] = ()
) -> Columns:
    """`given` has the roles that the user assigned, by heading."""
    assigned = {bare(heading): role for heading, role in given.items()}
    found = {assigned[bare(h)]: h for h in table if assigned.get(bare(h), "ignore") != "ignore"}
    free = [heading for heading in table if bare(heading) not in assigned]
    cells = {heading: _distinct(table[heading]) for heading in free}
    ranked: dict[str, list[tuple[int, str]]] = {}
    for heading in free:
        role, tier = _role(heading, cells[heading])
        if role and (cells[heading] or role in ("asset", "value")):
            ranked.setdefault(role, []).append((tier, heading))
    has_currency = "currency" in found or "currency" in ranked
    for role, candidates in ranked.items():
        if role not in found:
            found[role] = _best(role, candidates, has_currency, "value" in ranked, path)
    # Beside the market's currency, a plain `Currency` is that of the values.
    plain = [h for tier, h in ranked.get("currency", []) if tier == 1 and h != found["currency"]]
    if plain:
        found.setdefault("value_currency", plain[0])
    if "asset" not in found or not {"value", "quantity", "delta"} & set(found):
        lacking = "'asset'" if "asset" not in found else "'value' or 'quantity'"
        raise DataError(
            f"{path}: no column {lacking} among {listing(table.columns)}. Rename the one that is, "
            "or name it in the portfolio's `columns`, as {Amount: value}."
        )
    others = [heading for heading in free if heading not in found.values()]
    kinds = [heading for heading in others if names_kinds(heading, cells[heading])]
    others = [heading for heading in others if heading not in kinds]
    if "type" in found:
        kinds = [found.pop("type")]
    for heading in others:
        if cells[heading] and (risk := _risk(heading, cells[heading], table, found)):
            raise DataError(
                f"{path}: the column '{heading}' {risk}. Rename or delete it, or say what it is in "
                f'the portfolio\'s `columns`, as {{"{heading}": ignore}}.'
            )
    others = [heading for heading in others if heading not in groups]
    notes = [f"Columns ignored: {listing(others, len(others))}."] * bool(others)
    return Columns(found, kinds, notes, list(_doubts(found, {h: cells[h] for h in others})))


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"US\$|[€£]|[^\W_]+", spaced)


def _distinct(column: pd.Series) -> list[object]:
    return [cell for cell in column.unique().tolist() if not is_missing(cell)]


def heading_role(heading: str) -> tuple[str, int]:
    """The role and its tier; no role if the heading is unknown."""
    if known := _TIERS.get(bare(heading.split("(")[0])):
        return known
    fillers = {*_BASE, "local", "in", "ccy", "currency"}
    core = [
        word for word in _words(heading) if not is_currency(word) and word.lower() not in fillers
    ]
    role, tier = _TIERS.get(bare("".join(core)), ("", 0))
    return (role, tier) if role in ("value", "price") else ("", 0)


def _role(heading: str, cells: list[object]) -> tuple[str, int]:
    """As `heading_role`; failing that, by cells that can only be sides or currencies."""
    role, tier = heading_role(heading)
    if role in ("", "quantity") and cells and not _LABEL_WORDS & set(map(bare, _words(heading))):
        words = set(map(bare, cells))
        if words <= set(SIDES) and (words & {"long", "short"} or words == {"l", "s"}):
            return "side", 9
        if all(map(is_currency, cells)) and named_unit(heading) != "base":
            return "currency", 9
    return role, tier


def _best(
    role: str, candidates: list[tuple[int, str]], has_currency: bool, has_value: bool, path: Path
) -> str:
    def rank(candidate: tuple[int, str]) -> tuple[int, int]:
        tier, heading = candidate
        unit = named_unit(heading) if role in ("value", "price") else ""
        return (0 if has_currency else 3) if unit == "local" else 2 if unit else 1, tier

    best, *rest = sorted(candidates, key=rank)
    needed = not (has_value and role in ("quantity", "price"))
    if rest and needed and rank(rest[0]) == rank(best):
        raise DataError(
            f"{path}: both '{best[1]}' and '{rest[0][1]}' give the {role}. Keep one, or name it in "
            f'the portfolio\'s `columns`, as {{"{best[1]}": {role}}}.'
        )
    return best[1]


def _risk(heading: str, cells: list[object], table: pd.DataFrame, found: dict[str, str]) -> str:
    """Why the column cannot be ignored, if it cannot."""
    words = {word.lower() for word in _words(heading)}
    numbers = all(map(is_number, cells))
    plain = {re.sub(r"[.,]0*$", "", str(cell)) for cell in cells}
    role = _role(heading, cells)[0]
    if words & _LABEL_WORDS:
        return ""
    if role == "side" and "side" in found:
        sides = (table[h].map(lambda cell: SIDES.get(bare(cell))) for h in (heading, found["side"]))
        return "" if pd.Series.equals(*sides) else f"gives other sides than '{found['side']}'"
    shorts = any(bare(cell) in ("short", "shortsell", "sellshort") for cell in cells)
    if (words & _SIGN_WORDS or shorts) and not plain <= {"0"}:
        return "may say which positions are short"
    if words & _SIZE_WORDS and numbers and not plain <= {"0", "1"}:
        return "may change the size of the positions, which must be linear"
    if _may_be_currency(heading, cells, table, found):
        return "may say that some values are in another currency"
    if "date" not in found and all(map(is_date, cells)) and not _LOT_DATES.search(bare(heading)):
        repeats = table[found["asset"]].duplicated().any()
        return "may date the rows, which would otherwise add up" * bool(repeats and len(cells) > 1)
    for other in ("liquidity_horizon", "risk_class"):
        near = difflib.get_close_matches(bare(heading), _HEADINGS[other][0].split(), cutoff=0.8)
        if other not in found and near:
            return f"may be '{other}' misspelt"
    horizons = plain <= set(map(str, LIQUIDITY_HORIZONS)) and plain != {"10"}
    about_time = re.search("liq|hor|day|period", bare(heading))
    if "liquidity_horizon" not in found and horizons and about_time:
        return "may hold liquidity horizons"
    return ""


def _may_be_currency(
    heading: str, cells: list[object], table: pd.DataFrame, found: dict[str, str]
) -> bool:
    words = {word.lower() for word in _words(heading)}
    unit = named_unit(found.get("value", ""))
    if "currency" not in found:
        if _role(heading, cells)[0] == "value" and "value" in found and named_unit(heading):
            return not table[heading].equals(table[found["value"]])
        is_rate = "fx" in words or {"exchange", "rate"} <= words
        return bool(is_rate or words & {"currency", "ccy"}) and (
            len(cells) > 1 or (is_rate and str(cells[0]).rstrip("0").rstrip(".,") != "1")
        )
    if not all(map(is_currency, cells)) or unit or "value" not in found:
        return False
    filled = table[table[heading] != ""]
    ours, theirs = (
        filled[h].map(lambda cell: code_and_units(str(cell)))
        for h in (found.get("value_currency", found["currency"]), heading)
    )
    return not ours.equals(theirs)


def _doubts(found: dict[str, str], others: dict[str, list[object]]) -> Iterator[str]:
    if _MULTIPLES.search(found.get("value", "")):
        yield f"'{found['value']}' is taken as it stands, so every money figure is in its unit."
    for heading, cells in others.items():
        if len(cells) > 1 and _ACCOUNT.fullmatch(bare(heading)):
            yield f"The rows of every '{heading}' are added into one book."

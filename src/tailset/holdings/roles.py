"""What the headings of a holdings file mean."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from tailset.holdings.currencies import is_currency

LONG_WORDS = ("long", "l", "buy", "b", "bought")
SHORT_WORDS = ("short", "s", "sell", "sold", "sellshort", "shortsell")
SIDES = dict.fromkeys(LONG_WORDS, 1) | dict.fromkeys(SHORT_WORDS, -1)
#: A table of holdings has one of these roles, besides the asset.
AMOUNTS = ("value", "quantity", "weight", "delta")

# Each role's headings as `bare` leaves them, in tiers. A lower tier counts if no higher is there.
HEADINGS = {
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
        "cusip sedol wkn identifier",
        "holdingname investmentname company companyname issuer nameofissuer product produkt "
        "description securitydescription bezeichnung",
    ),
    "value": (
        "value marketvalue",
        "positionvalue currentvalue mv mktval mktvalue marketval marktwert kurswert wert",
        "exposure netexposure",
        "totalvalue fairvalue waarde valeur valor",
    ),
    "quantity": (
        "quantity qty shares units",
        "sharesheld numberofshares noofshares position holding contracts anzahl stuck stuckzahl",
        "sharesparvalue sharespar parvalue par face facevalue nominal aantal",
    ),
    "price": (
        "price",
        "marketprice markprice closeprice closingprice close lastprice last currentprice kurs",
        "shareprice cleanprice",
    ),
    "weight": ("weight weights weighting portfolioweight allocation gewicht gewichtung",),
    "notional": ("notional notionalvalue notionalamount",),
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


class Role(NamedTuple):
    """`name` is empty if a heading is unknown. The lowest `tier` is the surest."""

    name: str
    tier: float


NO_ROLE = Role("", 0)
_ROLES = {
    heading: Role(name, tier)
    for name, tiers in HEADINGS.items()
    for tier, headings in enumerate(tiers)
    for heading in headings.split()
}
#: A heading such as `Holding Ticker` is less sure than `ISIN`, and surer than `Name`.
_SOME_TICKER = Role("asset", 3.5)
_OF_ANOTHER = {"fund", "etf", "underlying", "parent", "benchmark", "index", "currency", "proxy"}
_BASE = {"base", "reporting", "account", "portfolio", "fund"}
_SHARE_OF_TOTAL = re.compile(
    r"(%|percent|pct) ?(of )?(the )?(total )?"
    r"(net ?assets?|assets|nav|account|acct|portfolio|funds?|total|market value)\b.*"
)


def bare(text: object) -> str:
    """Without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(text)).casefold()))


def heading_words(heading: str) -> set[str]:
    """The words of a heading, in lower case."""
    return {word.lower() for word in _words(heading)}


def named_unit(heading: str) -> str:
    """The currency that a heading names, or `base` or `local`; else nothing."""
    for word in _words(heading):
        if is_currency(word):
            return word
    if "(p)" in heading:
        return "GBX"
    words = heading_words(heading)
    if words & _BASE:
        return "base"
    return "local" if "local" in words else ""


@lru_cache(2**12)
def heading_role(heading: str) -> Role:
    """The role that a heading names, such as `value` for `Market Value (USD)`."""
    heading = unicodedata.normalize("NFKC", heading)
    if _SHARE_OF_TOTAL.fullmatch(heading.lower()):
        return Role("weight", 1)
    if known := _ROLES.get(bare(heading.split("(")[0])):
        return known
    fillers = {*_BASE, "local", "in", "ccy", "currency"}
    core = [
        word for word in _words(heading) if not is_currency(word) and word.lower() not in fillers
    ]
    role = _ROLES.get(bare("".join(core)), NO_ROLE)
    if role.name in ("value", "price"):
        return role
    words = heading_words(heading)
    if words & {"ticker", "symbol"} and not words & _OF_ANOTHER and len(words) <= 3:
        return _SOME_TICKER
    return NO_ROLE


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"US\$|[€£]|[^\W_]+", spaced)

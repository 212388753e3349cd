"""Currency codes, and rates between any two currencies from the pairs that a study gives."""

from collections.abc import Iterable
from typing import NamedTuple

#: Basel's specified currencies. Any pair of them has a horizon of 10 days; other pairs have 20.
_LIQUID = "USD EUR JPY GBP AUD CAD CHF MXN CNY NZD RUB HKD SGD TRY KRW SEK ZAR INR NOK BRL"
_OTHERS = "AED ARS CLP CNH COP CZK DKK EGP HUF IDR ILS ISK MYR PEN PHP PLN RON SAR THB TWD VND"
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "PENCE": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
_NAMES = {"€": "EUR", "EURO": "EUR", "£": "GBP", "US$": "USD", "US DOLLAR": "USD"}
_KNOWN = frozenset((*_LIQUID.split(), *_OTHERS.split(), *_HUNDREDTHS, *_NAMES))


class WrittenCurrency(NamedTuple):
    """A currency's code, and how many of the written unit make one of it."""

    code: str
    units: int


def is_currency(text: object) -> bool:
    """Whether a word is a common currency. A column headed `currency` may hold any other too."""
    return str(text).upper() in _KNOWN


def code_and_units(text: str) -> WrittenCurrency:
    """The currency that a text names: `GBp` gives GBP and 100, and `€` gives EUR and 1."""
    for spelling in (text, text.upper()):
        if spelling in _HUNDREDTHS:
            return WrittenCurrency(_HUNDREDTHS[spelling], 100)
    return WrittenCurrency(_NAMES.get(text.upper(), text.upper()), 1)


def liquidity_horizon(currency: str, base: str) -> int:
    """Basel's horizon, in days, of the exchange rate between two currencies."""
    return 10 if {currency, base} <= set(_LIQUID.split()) else 20


def route(currency: str, base: str, pairs: Iterable[str]) -> list[tuple[str, int]] | None:
    """The fewest pairs, each with the power 1 or -1, whose product is `base` per `currency`."""
    steps = []
    for pair in pairs:
        steps.append((pair[:3], pair[3:], pair, 1))
        steps.append((pair[3:], pair[:3], pair, -1))
    routes: dict[str, list[tuple[str, int]]] = {currency: []}
    reached = [currency]
    # A search by breadth: the list grows while it is walked.
    for here in reached:
        for start, end, pair, power in steps:
            if start == here and end not in routes:
                routes[end] = [*routes[here], (pair, power)]
                reached.append(end)
    return routes.get(base)

"""The terms of a share that the holdings do not give: one that is traded, or is in a benchmark."""

from typing import Any

import pandas as pd

from tailset.analysis.books.inputs import Books
from tailset.holdings.checks import base_currency
from tailset.valuation.book import DatedBook

Lot = dict[str, Any]

NEW_SHARE = {
    "type": "share",
    "cash": False,
    "liquidity_horizon": 10,
    "risk_class": "equity",
    "proxy": "",
}
NEW_CASH = NEW_SHARE | {"type": "cash", "cash": True, "risk_class": "fx"}


def terms_as_held(books: Books, book: DatedBook) -> dict[str, Lot]:
    """By asset, the terms of its latest lot in this portfolio, or else in any other."""
    lots = books.inputs["holdings"]
    lots = lots[lots["type"] == "share"] if "type" in lots else lots[~lots["cash"]]
    lots = pd.concat([lots, lots[lots["portfolio"] == book.name]])
    bases = {
        each.name: base_currency(each, books.lots(each.name)) for each in books.study.portfolios
    }
    terms = {}
    for lot in lots.drop_duplicates("asset", keep="last").to_dict("records"):
        currency = (lot["currency"] or bases[lot["portfolio"]]) if book.currency else ""
        kept = {key: lot[key] for key in ("asset", "liquidity_horizon", "risk_class", "proxy")}
        terms[lot["asset"]] = NEW_SHARE | kept | {"currency": currency}
    return terms


def usual_currency(book: DatedBook) -> str:
    """The currency in which most of the book's securities are priced."""
    most_held = book.positions["currency"][~book.positions["cash"]].mode()
    if most_held.empty or book.currency in set(most_held):
        return book.currency
    return str(most_held[0])

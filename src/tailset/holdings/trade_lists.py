"""Telling a list of trades from holdings."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from tailset.core.errors import DataError
from tailset.holdings.cells import as_text
from tailset.holdings.roles import heading_words

_BUYS = r"(?i)(you |market |limit )?(buy|bought|bot|bto|btc|purchase|kauf|achat|compra|koop)\b"
_SELLS = r"(?i)(you |market |limit )?(sell|sold|sld|sto|stc|sale|verkauf|vente|venta|verkoop)\b"
_PAYMENTS = r"(?i)(dividend|reinvest|deposit|withdraw|transfer|interest|fee)"
_OPINIONS = r"(?i)(hold|neutral|outperform|underperform|overweight|underweight|strong buy)\b"
_ABOUT_OPINIONS = {"rating", "ratings", "recommendation", "consensus", "analyst", "signal"}
_TRADE_HEADING = re.compile(r"(?i)commission|proceeds|transaction|comm/fee|order id|realized")


def trade_words(column: pd.Series) -> set[str]:
    """Which of `buy` and `sell` a column says, if most of its rows name a transaction."""
    if column.dtype.kind != "O" or heading_words(str(column.name)) & _ABOUT_OPINIONS:
        return set()
    cells = as_text(column).str.replace("_", " ")
    cells = cells[cells != ""]
    if set(cells.unique()) == {"B", "S"}:
        return {"buy", "sell"}
    buys, sells = cells.str.match(_BUYS), cells.str.match(_SELLS)
    transactions = buys | sells | cells.str.match(_PAYMENTS)
    if 2 * transactions.sum() <= len(cells) or cells.str.match(_OPINIONS).any():
        return set()
    return {word for word, rows in (("buy", buys), ("sell", sells)) if rows.any()}


def has_date_heading(headings: Iterable[object]) -> bool:
    return any(heading_words(str(heading)) & {"date", "datum", "time"} for heading in headings)


def has_trade_headings(headings: Iterable[object]) -> bool:
    """True if the headings speak of the date of a trade, and of its costs or proceeds."""
    texts = [str(heading) for heading in headings]
    costs = [text for text in texts if "unrealized" not in text.lower()]
    return has_date_heading(texts) and any(map(_TRADE_HEADING.search, costs))


def trades_error(path: Path, heading: str = "") -> DataError:
    """`heading` is that of the column which says buy or sell, if there is one."""
    if heading:
        evidence, doubt = (
            f"'{heading}' says buy or sell",
            "that column only says whether a position is long or short",
        )
        setting = f'{{"{heading}": side}}'
    else:
        evidence = "its rows have dates with proceeds or commissions"
        doubt, setting = "these are holdings", "{Proceeds: ignore}"
    return DataError(
        f"{path}: this is a list of trades, not of holdings, since {evidence}. Export the "
        "positions instead, or add up the trades to the quantity held on each date. If "
        f"{doubt}, say so in the portfolio's `columns`, as {setting}."
    )

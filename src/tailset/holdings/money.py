"""The sign and the currency of each row's amounts."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.holdings.cells import Cells, for_each
from tailset.holdings.currencies import code_and_units, is_currency
from tailset.holdings.roles import SIDES, bare

_WRITTEN_AS = {"$": "USD CAD AUD NZD HKD SGD TWD MXN BRL ARS CLP COP", "¥": "JPY CNY CNH"}


class Currency(NamedTuple):
    """By row: the code, empty for the portfolio's, and how many written units make one of it."""

    code: pd.Series
    units: pd.Series


class Currencies(NamedTuple):
    """Those of the asset's quotes, of the column of values and of the column of prices."""

    asset: Currency
    value: Currency
    price: Currency


def cash_currency(name: str) -> str:
    """The currency in a name such as `Cash USD`, if there is one."""
    return next(filter(is_currency, re.split(r"(?i)cash|[\W_]+", name)), "")


def split_currency(written: pd.Series) -> Currency:
    code = for_each(written, lambda text: code_and_units(text).code)
    units = for_each(written, lambda text: code_and_units(text).units)
    return Currency(code.astype(str), units.astype(int))


def currencies_of(cells: Cells, types: pd.Series) -> Currencies:
    quoted_in = _quoted_in(cells, types)
    stated = cells.get("value_currency", "")
    value_in = stated.where(stated != "", _written_in(cells, "value", quoted_in))
    price_in = _written_in(cells, "price", quoted_in).mask(types == "cash", quoted_in)
    return Currencies(split_currency(quoted_in), split_currency(value_in), split_currency(price_in))


def _quoted_in(cells: Cells, types: pd.Series) -> pd.Series:
    """Each row's currency as written."""
    written = cells.get("currency", "")
    named = for_each(cells.table["asset"].where(types == "cash", ""), cash_currency)
    differs = split_currency(named).code != split_currency(written).code
    cells.refuse(
        (named != "") & (written != "") & differs,
        f"the currency in the name of this cash position contradicts {cells.heading('currency')}. "
        "Correct one of them.",
    )
    takes_name = (named != "") & (written == "")
    if "currency" in cells.headings:
        cells.refuse(
            (written == "") & ~types.isin(["cash", "sensitivity"]),
            f"{cells.heading('currency')} is missing. Give it in every row.",
        )
    elif "currency" not in cells.table:
        written = cells.get("value_currency", next(filter(is_currency, cells.units.values()), ""))
    return written.mask(takes_name, named)


def _written_in(cells: Cells, role: str, quoted_in: pd.Series) -> pd.Series:
    """The currency of each row's value or price, as written."""
    unit = cells.units.get(role, "")
    if unit in _WRITTEN_AS:
        cells.refuse(
            ~split_currency(quoted_in).code.isin(["", *_WRITTEN_AS[unit].split()]),
            f"{cells.heading(role)} is in {unit}, but the row has another currency. Name the "
            f"currency in the heading, as in '{role} ({_WRITTEN_AS[unit][:3]})'.",
        )
    if unit in ("", "local", "%", *_WRITTEN_AS):
        return quoted_in
    return pd.Series("" if unit == "base" else unit, quoted_in.index)


def sides_of(cells: Cells) -> pd.Series:
    """1 where the column of sides says long, -1 where it says short, else 0."""
    return for_each(cells.get("side", ""), lambda text: SIDES.get(bare(text), 0))


def signs_of(cells: Cells, types: pd.Series) -> pd.Series:
    """1 for a long row and -1 for a short one, from its side or else its amounts."""
    side, heading = sides_of(cells), cells.heading("side")
    cash = types == "cash"
    # The value of a future or a forward is its open profit, whose sign says nothing of the side.
    value = cells.get("value", np.nan).mask(types.isin(["future", "forward", "sensitivity"]))
    quantity = cells.get("quantity", np.nan).mask(types == "sensitivity")
    cells.refuse(
        (side == 0) & (cells.get("side", "") != "") & ~cash & (value.fillna(quantity) != 0),
        f"{heading} is neither long nor short. Write one of the two.",
    )
    cells.refuse(
        (side == 0) & (value * quantity < 0),
        f"{cells.heading('value')} and {cells.heading('quantity')} have opposite signs. Give both "
        "the same sign, or add a column 'side'.",
    )
    for amount in (value, quantity):
        # Where some short is negative the amounts carry signs, so a positive one says long.
        signed = ((side < 0) & (amount < 0)).any()
        cells.refuse(
            ((side > 0) & (amount < 0)) | ((side < 0) & (amount > 0) & signed),
            f"{heading} contradicts the sign of the amount. Correct one of them.",
        )
    # An option may be worth 0 and still be held.
    own = np.sign(value.mask((types == "option") & (value == 0)).fillna(quantity))
    if "side" in cells.headings and ((side < 0) & (own > 0)).any():
        cells.refuse((side == 0) & (own > 0) & ~cash, f"{heading} is missing. Write long or short.")
    return side.where(side != 0, own)

"""From the cells of holdings to lots, each with a sign, an amount and a currency."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding
from tailset.holdings.columns import SIDES, bare
from tailset.holdings.currencies import code_and_units, is_currency

_CASH = re.compile(r"(?i)(\w{3}[\W_]+)?(cash|kasse|barbestand)([\W_].*)?|cash\w{3}|\w{3}cash")
_WRITTEN_AS = {"$": "USD CAD AUD NZD HKD SGD TWD MXN BRL ARS CLP COP", "¥": "JPY CNY CNH"}
#: A value this far from quantity times price is more than rounding or a stale quote.
_PRICE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Cells:
    """`table` has a column per role found, and is indexed by the numbers that follow `place`.

    `units` has what the columns of values and prices say of their currency.
    """

    table: pd.DataFrame
    place: str
    error: type[DataError | StudyError]
    headings: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def get(self, role: str, default: object) -> pd.Series:
        return self.table[role] if role in self.table else pd.Series(default, self.table.index)

    def heading(self, role: str) -> str:
        return f"'{self.headings.get(role, role)}'"

    def refuse(self, rows: pd.Series, cause: str) -> None:
        for row in self.table.index[rows.to_numpy(bool)]:
            raise self.error(f"{self.place} {row}: {cause}")


def lots_of(
    cells: Cells, assets: Collection[str], portfolio: str
) -> tuple[pd.DataFrame, list[Finding]]:
    """A row per lot, and any findings.

    A lot has a signed `value` in `value_currency`, or else a signed `quantity` that awaits a close,
    of which `units` make one of `currency`. An empty currency is the portfolio's. `place` names
    the row for messages.
    """
    names = cells.table["asset"]
    cells.refuse(names == "", f"{cells.heading('asset')} is missing. Give it, or delete the row.")
    cash = _cash(cells, assets)
    quoted_in = _quoted_in(cells, cash)
    quantity = cells.get("quantity", np.nan) * cells.get("multiplier", 1.0).mask(cash, 1.0)
    value, price = cells.get("value", np.nan), cells.get("price", np.nan)
    amount = cells.heading("value" if "value" in cells.table else "quantity")
    cells.refuse(
        value.isna() & cells.get("quantity", np.nan).isna(),
        f"{amount} is missing. Give it, or delete the row.",
    )
    by_quantity = value.isna()
    cells.refuse(
        by_quantity & ~(cells.get("multiplier", 1.0).mask(cash, 1.0) > 0),
        f"{cells.heading('multiplier')} must be above 0. Give 1 for shares.",
    )
    cells.refuse(
        by_quantity & ~cash & (quantity != 0) & (price <= 0),
        f"{cells.heading('price')} must be above 0. Correct it, or empty it to take the close.",
    )
    cells.refuse(
        by_quantity & cash & (price > 0) & (price != 1),
        "this reads as cash, but its price is not 1. Give its value; if it is a share, add it to "
        "the study's assets.",
    )
    value_in = cells.get("value_currency", "")
    value_code, value_units = _split(value_in.where(value_in != "", _in(cells, "value", quoted_in)))
    price_code, price_units = _split(_in(cells, "price", quoted_in).mask(cash, quoted_in))
    value = value / value_units
    worth = quantity * price.mask(cash, 1.0) / price_units
    sign = _signs(cells, value, quantity, cash)
    code, units = _split(quoted_in)
    lots = pd.DataFrame(
        {
            "date": cells.get("date", pd.NaT).astype("M8[us]"),
            "asset": names,
            "cash": cash,
            "currency": code,
            "value": sign * value.fillna(worth).mask(by_quantity & (quantity == 0), 0).abs(),
            "value_currency": value_code.mask(by_quantity, price_code.where(worth.notna(), code)),
            "quantity": sign * quantity.abs(),
            "units": units,
            "liquidity_horizon": _horizons(cells, cash),
            "risk_class": _classes(cells, cash),
            "proxy": cells.get("proxy", "").mask(cash, ""),
            "place": [f"{cells.place} {row}" for row in names.index],
        }
    )
    comparable = ~cash & (value_code == price_code)
    doubts = _doubts(cells, (value / worth).abs()[comparable])
    findings = [Finding("warning", portfolio, "holdings", text) for text in doubts]
    if (~by_quantity & (value_units > 1) & worth.isna()).any():
        detail = (
            f"{cells.heading('value')} is read in hundredths, such as pence, where the currency "
            "is. If it is in whole pounds, name them in its heading, as in 'value (GBP)'."
        )
        findings.append(Finding("note", portfolio, "holdings", detail))
    return lots, findings


def is_cash(name: str) -> bool:
    return bool(_CASH.fullmatch(name)) or is_currency(name)


def cash_currency(name: str) -> str:
    """The currency in a name such as `Cash USD`, if there is one."""
    return next(filter(is_currency, re.split(r"(?i)cash|[\W_]+", name)), "")


def _cash(cells: Cells, assets: Collection[str]) -> pd.Series:
    """Which rows are cash. COP or NOK in another currency, or at a price, is a share's ticker."""
    names, written = cells.table["asset"], cells.get("currency", "")
    cash = names.isin([name for name in names.unique() if name not in assets and is_cash(name)])
    codes = names.isin([name for name in names[cash].unique() if is_currency(name)])
    if not codes.any():
        return cash
    price = cells.get("price", np.nan)
    at_a_price = cells.get("value", np.nan).isna() & (price > 0) & (price != 1)
    elsewhere = _split(written)[0] != _split(names)[0]
    return cash & ~(codes & elsewhere.where(written != "", at_a_price))


def _quoted_in(cells: Cells, cash: pd.Series) -> pd.Series:
    """Each row's currency as written."""
    written = cells.get("currency", "")
    names = cells.table["asset"][cash]
    named = pd.Series("", written.index)
    for name in names.unique():
        named[names.index[names == name]] = cash_currency(name)
    cells.refuse(
        (named != "") & (written != "") & (_split(named)[0] != _split(written)[0]),
        f"the name of this cash contradicts {cells.heading('currency')}. Correct one of them.",
    )
    if "currency" in cells.headings:
        cells.refuse(
            (written == "") & ~cash,
            f"{cells.heading('currency')} is missing. Give it in every row.",
        )
    elif "currency" not in cells.table:
        written = cells.get("value_currency", next(filter(is_currency, cells.units.values()), ""))
    return written.mask((named != "") & (cells.get("currency", "") == ""), named)


def _in(cells: Cells, role: str, quoted_in: pd.Series) -> pd.Series:
    """The currency of each row's value or price, as written."""
    unit = cells.units.get(role, "")
    if unit in _WRITTEN_AS:
        cells.refuse(
            ~_split(quoted_in)[0].isin(["", *_WRITTEN_AS[unit].split()]),
            f"{cells.heading(role)} is in {unit}, but the row has another currency. Name the "
            f"currency in the heading, as in '{role} ({_WRITTEN_AS[unit][:3]})'.",
        )
    if unit in ("", "local", "%", *_WRITTEN_AS):
        return quoted_in
    return pd.Series("" if unit == "base" else unit, quoted_in.index)


def _split(written: pd.Series) -> tuple[pd.Series, pd.Series]:
    known = {text: code_and_units(text) for text in written.unique()}
    codes, units = ({text: each[part] for text, each in known.items()} for part in (0, 1))
    return written.map(codes).astype(str), written.map(units).astype(int)


def _signs(cells: Cells, value: pd.Series, quantity: pd.Series, cash: pd.Series) -> pd.Series:
    written, heading = cells.get("side", ""), cells.heading("side")
    side = written.map({text: SIDES.get(bare(text), 0) for text in written.unique()})
    cells.refuse(
        (side == 0) & (written != "") & ~cash & (value.fillna(quantity) != 0),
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
    own = np.sign(value.fillna(quantity))
    if "side" in cells.headings and ((side < 0) & (own > 0)).any():
        cells.refuse((side == 0) & (own > 0) & ~cash, f"{heading} is missing. Write long or short.")
    return side.where(side != 0, own)


def _horizons(cells: Cells, cash: pd.Series) -> pd.Series:
    days, heading = cells.get("liquidity_horizon", 10), cells.heading("liquidity_horizon")
    days = days.mask(cash & days.isna(), 10)
    cells.refuse(days.isna(), f"{heading} is missing. Give it, or delete the row.")
    for wrong in days[~days.isin(LIQUIDITY_HORIZONS)]:
        cause = f"liquidity_horizon: {wrong:g} is no liquidity horizon; use 10, 20, 40, 60 or 120."
        cells.refuse(days == wrong, cause)
    return days.astype(int)


def _classes(cells: Cells, cash: pd.Series) -> pd.Series:
    classes = cells.get("risk_class", "equity").mask(cash, "fx")
    heading = cells.heading("risk_class")
    cells.refuse(classes == "", f"{heading} is missing. Give it, or delete the row.")
    return classes


def _doubts(cells: Cells, value_over_worth: pd.Series) -> Iterator[str]:
    ratios = value_over_worth[np.isfinite(value_over_worth)]
    for row, ratio in ratios[(ratios - 1).abs() > _PRICE_TOLERANCE].head(1).items():
        yield (
            f"{cells.place} {row}: {cells.heading('value')} is {ratio:.3g} times the quantity at "
            "its price, and is used as it stands. If it is in another currency than the price, "
            "name that in its heading, as in 'value (GBP)'."
        )

"""From the cells of holdings to lots, each with a type, a sign, an amount and a currency."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.holdings.cells import Cells, for_each
from tailset.holdings.instruments import (
    NEEDS,
    TEXT_TERMS,
    incomplete_error,
    missing_terms,
    terms_of,
)
from tailset.holdings.money import Currencies, Currency, currencies_of, signs_of
from tailset.holdings.reconciling import Remarks, check_notionals, check_prices
from tailset.holdings.types import position_types
from tailset.valuation.book import GROUP_PREFIX

#: The roles whose cells are numbers in every row.
NUMBERS = ("value", "quantity", "price", "multiplier", "liquidity_horizon")


def lots_of(cells: Cells, assets: Collection[str], remarks: Remarks) -> pd.DataFrame:
    """A row per lot, indexed as the cells are. Adds what it has to say to `remarks`.

    Shares and cash have a signed `value` in `value_currency`, or else a signed `quantity` that
    awaits a close, of which `units` make one of `currency`. The other types have no value, but the
    columns of `terms_of`. An empty currency is the portfolio's. `place` names the row for
    messages, and `row` does so without the file's folder.
    """
    names = cells.table["asset"]
    cells.refuse(names == "", f"{cells.heading('asset')} is missing. Give it, or delete the row.")
    types = position_types(cells, assets, remarks)
    money = currencies_of(cells, types)
    numbers = names.index.to_series().astype(str)
    short_place = f"{cells.source.path.name}, row" if cells.source else cells.place
    common = pd.DataFrame(
        {
            "date": cells.get("date", pd.NaT).astype("M8[us]"),
            "asset": names,
            "type": types,
            "cash": types == "cash",
            "currency": money.asset.code,
            "units": money.asset.units,
            **_horizons_and_classes(cells, types),
            "proxy": cells.get("proxy", "").mask(types == "cash", ""),
            "place": f"{cells.place} " + numbers,
            "row": f"{short_place} " + numbers,
        }
    )
    groups = cells.table[[name for name in cells.table if name.startswith(GROUP_PREFIX)]]
    lots = pd.concat([common, _sizes_and_terms(cells, types, money), groups], axis=1)
    lots["asset"] = _distinct_names(lots)
    if (types == "share").any():
        check_notionals(cells.only(types == "share"), remarks)
    check_prices(cells, lots, money, remarks)
    is_unconfirmed = (lots["quantity"] * cells.get("price", np.nan)).isna()
    has_value = lots["value"].notna() & cells.get("value", np.nan).notna()
    if (has_value & is_unconfirmed & (money.value.units > 1)).any():
        remarks.notes.append(
            f"{cells.heading('value')} is read in hundredths, such as pence, in the rows whose "
            "currency is in hundredths, such as GBp. If the values are in whole pounds, they are "
            "read 100 times too small: name the currency in the heading, as in 'value (GBP)'."
        )
    return lots


def _sizes_and_terms(cells: Cells, types: pd.Series, money: Currencies) -> pd.DataFrame:
    """The columns that depend on a row's type."""
    signs = signs_of(cells, types)
    parts, incomplete = [], []
    if (plain := types.isin(["share", "cash"])).any():
        cash = types[plain] == "cash"
        parts.append(_amounts(cells.only(plain), cash, _only(money, plain), signs[plain]))
    for kind in NEEDS:
        if (rows := types == kind).any():
            own_cells, own = cells.only(rows), _only(money, rows)
            terms = terms_of(own_cells, kind, own, signs[rows])
            if message := missing_terms(own_cells, kind, terms.assign(currency=own.asset.code)):
                incomplete.append(message)
            value_in = own.value.code if "value" in cells.headings else own.asset.code
            parts.append(
                terms.assign(value=np.nan, value_currency="" if kind == "forward" else value_in)
            )
    if incomplete:
        raise incomplete_error(cells, incomplete)
    return joined(parts).reindex(types.index)


def joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables of lots below one another. A text that one of them lacks is empty."""
    lots = pd.concat(parts)
    for column in lots:
        if column in TEXT_TERMS or column.startswith(GROUP_PREFIX):
            lots[column] = lots[column].fillna("").astype(str)
    if "government" in lots:
        lots["government"] = lots["government"].fillna(False).astype(bool)
    return lots


def _only(money: Currencies, rows: pd.Series) -> Currencies:
    return Currencies(*[Currency(each.code[rows], each.units[rows]) for each in money])


def _amounts(cells: Cells, cash: pd.Series, money: Currencies, signs: pd.Series) -> pd.DataFrame:
    """The value, its currency and the quantity of shares and cash."""
    value, price = cells.get("value", np.nan), cells.get("price", np.nan)
    multiplier = cells.get("multiplier", 1.0).mask(cash, 1.0)
    # An empty multiplier is a gap only where other shares have one.
    if cells.source is None or multiplier[~cash].isin([1, np.nan]).all():
        multiplier = multiplier.fillna(1.0)
    quantity = cells.get("quantity", np.nan) * multiplier
    by_quantity = value.isna()
    amount = cells.heading("value" if "value" in cells.table else "quantity")
    cells.refuse(
        by_quantity & cells.get("quantity", np.nan).isna(),
        f"{amount} is missing. Give it, or delete the row.",
    )
    cells.refuse(
        by_quantity & ~(multiplier > 0),
        f"{cells.heading('multiplier')} must be above 0. Give 1 for shares.",
    )
    cells.refuse(
        by_quantity & ~cash & (quantity != 0) & (price <= 0),
        f"{cells.heading('price')} must be above 0. Correct it, or leave it empty to use the "
        "closing price.",
    )
    cells.refuse(
        by_quantity & cash & (price > 0) & (price != 1),
        "this row is read as cash, but its price is not 1. If it is cash, give its value. If it "
        "is a share, add it to the study's assets.",
    )
    worth = quantity * price.mask(cash, 1.0) / money.price.units
    size = (value / money.value.units).fillna(worth).mask(by_quantity & (quantity == 0), 0).abs()
    worth_in = money.price.code.where(worth.notna(), money.asset.code)
    return pd.DataFrame(
        {
            "value": signs * size,
            "value_currency": money.value.code.mask(by_quantity, worth_in),
            "quantity": signs * quantity.abs(),
        }
    )


def _horizons_and_classes(cells: Cells, types: pd.Series) -> dict[str, pd.Series]:
    """Each row's liquidity horizon and risk class, and whether the row stated them."""
    days, classes = cells.get("liquidity_horizon", np.nan), cells.get("risk_class", "")
    for role, is_empty in (("liquidity_horizon", days.isna()), ("risk_class", classes == "")):
        # A column may be there for the derivatives alone.
        if role in cells.headings and not is_empty[types == "share"].all():
            cells.refuse(
                is_empty & (types == "share"),
                f"{cells.heading(role)} is missing. Give it, or delete the row.",
            )
    wrong = days.notna() & ~days.isin(LIQUIDITY_HORIZONS)
    if wrong.any():
        cells.refuse(
            wrong,
            f"liquidity_horizon: {days[wrong].iloc[0]:g} is not one of Basel's liquidity "
            "horizons. Use 10, 20, 40, 60 or 120.",
        )
    return {
        "liquidity_horizon": days.fillna(10).astype(int),
        "risk_class": classes.mask(classes == "", "equity").mask(types == "cash", "fx"),
        "horizon_given": days.notna(),
        "class_given": (classes != "") & (types != "cash"),
    }


def _distinct_names(lots: pd.DataFrame) -> pd.Series:
    """The names, with terms added where a derivative would share one with another position."""
    names, types = lots["asset"].copy(), lots["type"]
    if types.isin(["share", "cash"]).all():
        return names
    if (types == "option").any():
        options = lots[(types == "option") & (names == lots["underlying"])]
        strikes = for_each(options["strike"], "{:.10g}".format).astype(str)
        terms = _days(options["expiry"]) + " " + options["right"] + " " + strikes
        names[options.index] = options["asset"] + terms
    keys = [name for name in ("type", "expiry", "factor") if name in lots]
    variant = lots.groupby(keys, dropna=False).ngroup()
    is_shared = variant.groupby([lots["date"], names], dropna=False).transform("nunique") > 1
    if (types == "future").any():
        futures = lots[(types == "future") & is_shared & (names == lots["underlying"])]
        names[futures.index] = futures["asset"] + _days(futures["expiry"]) + " future"
    if (types == "sensitivity").any():
        buckets = lots[(types == "sensitivity") & is_shared]
        names[buckets.index] = buckets["asset"] + " (" + buckets["factor"] + ")"
    return names


def _days(dates: pd.Series) -> pd.Series:
    """Each date as text after a space; empty where there is none."""
    return for_each(dates, lambda day: "" if pd.isna(day) else f" {day:%Y-%m-%d}").astype(str)

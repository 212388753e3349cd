"""The type of each row of holdings, from its labels, its terms and its name."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.holdings.cells import Cells, as_text, for_each
from tailset.holdings.currencies import is_currency
from tailset.holdings.kinds import UNSUPPORTED, kind_of, option_symbol, right_of
from tailset.holdings.money import split_currency
from tailset.reading.headings import listing
from tailset.reading.numbers import is_missing, is_number

_CASH = re.compile(r"(?i)(\w{3}[\W_]+)?(cash|kasse|barbestand)([\W_].*)?|cash\w{3}|\w{3}cash")
_TICKER = r"[A-Z]{1,5}([. ][A-Z]{1,2})?"
# Where columns differ, as `Equity` and `Option` do, the later of these wins.
_PRECEDENCE = ("share", "cash", "bond", "forward", "future", "option", UNSUPPORTED, "sensitivity")


class Types(NamedTuple):
    """`of_rows` has each row's position type."""

    of_rows: pd.Series
    warnings: list[str]


def is_cash(name: str) -> bool:
    return bool(_CASH.fullmatch(name)) or is_currency(name)


def position_types(cells: Cells, assets: Collection[str]) -> Types:
    """`assets` are the study's, or none if there is no study."""
    names = cells.table["asset"]
    is_asset = names.isin(list(assets))
    labelled = _labelled(cells)
    cells.refuse(
        labelled == UNSUPPORTED,
        "this is a swap or a repo, which tailset cannot value. Give its risk in rows of the type "
        "`sensitivity`, each with a `factor` and a `delta`.",
    )
    has_right = for_each(cells.get("right", ""), right_of) != ""
    has_symbol = for_each(names, option_symbol).notna() & ~is_asset
    types = labelled.mask((has_right | has_symbol) & labelled.isin(["", "share"]), "option")
    has_coupons = _is_given(cells, "coupon") & _is_given(cells, "maturity")
    types = types.mask((types == "") & has_coupons, "bond")

    may_be_asset = is_asset | (not assets)
    own_prices = (types == "bond") & _bond_has_own_prices(cells, is_asset, may_be_asset)
    by_value = (types == "future") & may_be_asset & cells.get("quantity", np.nan).isna()
    by_value &= cells.get("value", 0.0).fillna(0) != 0
    warnings = []
    if (unsure := own_prices & cells.get("value", np.nan).isna()).any():
        warnings.append(
            f"{listing(names[unsure].unique())}: labelled as bonds, but read as shares of bond "
            "funds, worth quantity times price. A bond would be worth a hundredth of that: if it "
            "is one, give its coupon and maturity."
        )
    if by_value.any():
        warnings.append(
            f"{listing(names[by_value].unique())}: futures without a quantity, so each value is "
            "read as the notional of a holding in that asset. If it is only the open profit, the "
            "risk is far too low: give the quantity and the multiplier."
        )
    plain = types.isin(["", "share", "cash"]) | own_prices | by_value
    cash = _named_as_cash(cells, is_asset) | _labelled_as_cash(cells, labelled, is_asset)
    types = types.mask(plain, "share").mask(plain & cash, "cash")
    _refuse_stray_terms(cells.only(types == "share"))
    return Types(types, warnings)


def _labelled(cells: Cells) -> pd.Series:
    """The kind that each row's labels name; empty if they name none."""
    by_column = [for_each(column, kind_of) for _, column in cells.kinds.items()]
    kinds = pd.Series("", cells.table.index, str)
    for kind in _PRECEDENCE:
        for column in by_column:
            kinds = kinds.mask(column == kind, kind)
    return kinds


def _is_given(cells: Cells, role: str) -> pd.Series:
    return ~for_each(cells.get(role, ""), is_missing).astype(bool)


def _bond_has_own_prices(cells: Cells, is_asset: pd.Series, may_be_asset: pd.Series) -> pd.Series:
    """True where a row labelled as a bond moves with its own prices, as a bond fund does."""
    has_terms = _is_given(cells, "coupon") | _is_given(cells, "maturity")
    has_value = cells.get("value", np.nan).notna()
    asked_for = pd.Series(False, cells.table.index)
    for heading, column in cells.kinds.items():
        if str(heading).casefold() == "type":
            asked_for = has_terms & (as_text(column).str.lower() == "bond")
    # A bond's face comes in thousands, and its name is no exchange's ticker.
    like_a_fund = cells.table["asset"].str.fullmatch(_TICKER)
    like_a_fund &= cells.get("quantity", np.nan) % 1000 != 0
    without_terms = may_be_asset & ~has_terms & (has_value | like_a_fund)
    return without_terms | (is_asset & has_value & ~asked_for)


def _named_as_cash(cells: Cells, is_asset: pd.Series) -> pd.Series:
    """COP or NOK in another currency, or at a price, is a share's ticker."""
    names, written = cells.table["asset"], cells.get("currency", "")
    cash = for_each(names, is_cash) & ~is_asset
    is_code = cash & for_each(names, is_currency)
    if not is_code.any():
        return cash
    price = cells.get("price", np.nan)
    at_a_price = cells.get("value", np.nan).isna() & (price > 0) & (price != 1)
    elsewhere = split_currency(written).code != split_currency(names).code
    return cash & ~(is_code & elsewhere.where(written != "", at_a_price))


def _labelled_as_cash(cells: Cells, labelled: pd.Series, is_asset: pd.Series) -> pd.Series:
    """Brokers also write `Cash` for the kind of account, so the label alone does not decide."""
    price = cells.get("price", np.nan)
    tells_kinds_apart = not labelled.isin(["", "cash"]).all()
    at_par = (price == 1) | (price.isna() & tells_kinds_apart)
    return (labelled == "cash") & ~is_asset & at_par


def _refuse_stray_terms(shares: Cells) -> None:
    """A strike or a delta shows that a row is no plain share."""
    for role in ("strike", "delta", "factor"):
        if role in shares.table:
            shares.refuse(
                for_each(shares.table[role], _changes_size).astype(bool),
                f"{shares.heading(role)} may change the size of this position, which reads as a "
                "share. Give its `type`, or ignore the column in the portfolio's `columns`, as "
                f'{{"{shares.headings.get(role, role)}": ignore}}.',
            )


def _changes_size(cell: object) -> bool:
    if is_missing(cell) or not is_number(cell):
        return False
    return re.sub(r"[.,]0*$", "", str(cell)) not in ("0", "1")

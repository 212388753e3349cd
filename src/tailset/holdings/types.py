"""The type of each row of holdings, from its labels, its terms and its name."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from tailset.holdings.cells import Cells, as_text, for_each
from tailset.holdings.currencies import is_currency
from tailset.holdings.kinds import (
    DERIVATIVE,
    FUND,
    UNSUPPORTED,
    kind_in_description,
    kind_of,
    option_symbol,
    right_of,
)
from tailset.holdings.money import split_currency
from tailset.holdings.reconciling import Remarks
from tailset.reading.headings import listing
from tailset.reading.numbers import is_missing, is_number

_CASH = re.compile(
    r"(?i)(\w{3}[\W_]+)?(cash|kasse|barbestand)([\W_].*)?|cash\w{3}|\w{3}cash|pending activity"
)
_TICKER = r"[A-Z]{1,5}([. ][A-Z]{1,2})?"
# Where columns differ, as `Equity` and `Option` do, the later of these wins.
_PRECEDENCE = (
    *("share", "cash", "bond", FUND, DERIVATIVE),
    *("forward", "future", "option", UNSUPPORTED, "sensitivity"),
)


def is_cash(name: str) -> bool:
    return bool(_CASH.fullmatch(name)) or is_currency(name)


def position_types(cells: Cells, assets: Collection[str], remarks: Remarks) -> pd.Series:
    """Each row's position type. `assets` are the study's, or none if there is no study."""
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
    may_be_option = labelled.isin(["", "share", "cash", FUND, DERIVATIVE])
    kinds = labelled.mask((has_right | has_symbol) & may_be_option, "option")
    described = for_each(cells.get("description", ""), kind_in_description)
    # A row without a ticker has its description for a name.
    named = for_each(names.mask(is_asset, ""), kind_in_description)
    described = described.where(described != "", named)
    is_open = kinds.isin(["", "cash", DERIVATIVE])
    kinds = kinds.mask(is_open & described.isin(["option", "bond"]), described)
    has_coupons = _is_given(cells, "coupon") & _is_given(cells, "maturity")
    kinds = kinds.mask((kinds == "") & has_coupons, "bond")

    plain = kinds.isin(["", "share", "cash", FUND])
    plain |= _held_like_shares(cells, kinds, is_asset, bool(assets), remarks)
    cash = _named_as_cash(cells, is_asset)
    cash |= _labelled_as_cash(cells, labelled, described) & ~is_asset
    types = kinds.mask(plain, "share").mask(plain & cash, "cash")
    _refuse_stray_terms(cells.only(types == "share"))
    expiring = (types == "share") & _is_given(cells, "expiry")
    if expiring.any():
        remarks.warnings.append(
            f"{listing(names[expiring].unique())}: read as shares, although "
            f"{cells.heading('expiry')} is given. If these are derivatives, give their `type`."
        )
    _note_unknown_labels(cells.only((types == "share") & (labelled == "")), remarks)
    return types


def _held_like_shares(
    cells: Cells, kinds: pd.Series, is_asset: pd.Series, has_study: bool, remarks: Remarks
) -> pd.Series:
    """True where a bond, a future or a warrant is a holding in its own price series."""
    names = cells.table["asset"]
    value, quantity = cells.get("value", np.nan), cells.get("quantity", np.nan)
    in_percent = (value / (quantity * cells.get("price", np.nan))).abs().between(0.005, 0.02)
    may_be_asset = is_asset if has_study else ~in_percent
    funds = (kinds == "bond") & _bond_has_own_prices(cells, is_asset, may_be_asset)
    futures = (kinds == "future") & may_be_asset & quantity.isna() & (value.abs() > 0)
    warrants = kinds == DERIVATIVE
    like_shares = funds | futures | warrants
    cells.refuse(
        like_shares & names.isin(names[~like_shares].unique()),
        "this derivative or bond has the same name as another position, but is a different "
        "security. Give its `type` and terms. Or add its own prices to the study as an asset, and "
        "use that asset's name.",
    )
    real_bonds = funds & (in_percent | _is_given(cells, "coupon") | _is_given(cells, "maturity"))
    if real_bonds.any():
        remarks.warnings.append(
            f"{listing(names[real_bonds].unique())}: each of these bonds follows the prices of "
            "the study's asset with the same name. If that asset is the issuer's share, their "
            "risk is far too high: give each bond a name of its own, its coupon and its maturity."
        )
    if (valued := funds & value.notna() & ~real_bonds).any():
        remarks.notes.append(
            f"{listing(names[valued].unique())}: labelled as bonds, but they follow their own "
            "price series, like bond funds. Their risk class is equity unless `risk_class` names "
            "another."
        )
    if (unsure := funds & value.isna()).any():
        remarks.warnings.append(
            f"{listing(names[unsure].unique())}: labelled as bonds, but read as shares of bond "
            "funds, worth quantity times price. If they are real bonds, priced in percent of "
            "face, their values are 100 times too large: give their coupon and maturity."
        )
    if futures.any():
        remarks.warnings.append(
            f"{listing(names[futures].unique())}: futures without a quantity, so each value is "
            "read as the notional of a holding in that asset. If it is only the open profit, the "
            "risk is far too low: give the quantity and the multiplier."
        )
    if warrants.any():
        remarks.warnings.append(
            f"{listing(names[warrants].unique())}: labelled as derivatives, but read as shares of "
            "the study's asset with the same name. If that asset is the underlying, their risk is "
            "wrong: give each as an option, a future or a sensitivity."
        )
    return like_shares


def _note_unknown_labels(shares: Cells, remarks: Remarks) -> None:
    for heading, column in shares.kinds.items():
        if labels := [str(label) for label in column.unique() if not is_missing(label)]:
            remarks.notes.append(f"Read as shares: rows whose '{heading}' is {listing(labels)}.")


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
    """True for each row whose name says cash.

    COP and NOK are also tickers. In another currency, or with a price, they are shares.
    """
    names, written = cells.table["asset"], cells.get("currency", "")
    cash = for_each(names, is_cash) & ~is_asset
    is_code = cash & for_each(names, is_currency)
    if not is_code.any():
        return cash
    price = cells.get("price", np.nan)
    at_a_price = cells.get("value", np.nan).isna() & (price > 0) & (price != 1)
    elsewhere = split_currency(written).code != split_currency(names).code
    return cash & ~(is_code & elsewhere.where(written != "", at_a_price))


def _labelled_as_cash(cells: Cells, labelled: pd.Series, described: pd.Series) -> pd.Series:
    """True for each row whose label or description says cash, and whose amounts agree.

    Brokers also write `Cash` for the kind of account, so the label alone does not decide.
    """
    price, quantity = cells.get("price", np.nan), cells.get("quantity", np.nan)
    at_par = (price == 1) | (cells.get("value", np.nan) == quantity)
    tells_kinds_apart = not labelled.isin(["", "cash"]).all()
    # Where the file has quantities, a row without one is a balance.
    is_balance = quantity.isna() & quantity.notna().any()
    by_label = (labelled == "cash") & (at_par | (price.isna() & tells_kinds_apart))
    return by_label | ((described == "cash") & (at_par | is_balance))


def _refuse_stray_terms(shares: Cells) -> None:
    """Refuse a share that has a strike, a delta or a factor: it is probably a derivative."""
    for role in ("strike", "delta", "factor"):
        if role in shares.table:
            shares.refuse(
                for_each(shares.table[role], _changes_size).astype(bool),
                f"{shares.heading(role)} may change the size of this position, which is read as a "
                "share. Give its `type`, or ignore the column in the portfolio's `columns`, as "
                f'{{"{shares.headings.get(role, role)}": ignore}}.',
            )


def _changes_size(cell: object) -> bool:
    if is_missing(cell) or not is_number(cell):
        return False
    return re.sub(r"[.,]0*$", "", str(cell)) not in ("0", "1")

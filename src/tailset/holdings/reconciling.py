"""Checks of a file's amounts against each other."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailset.holdings.cells import Cells
from tailset.holdings.money import Currencies

#: An amount this far from quantity times price is more than rounding or a stale quote. A bond's
#: value may include accrued interest.
_TOLERANCE = {"share": 0.05, "option": 0.05, "future": 0.05, "bond": 0.12}
#: Beyond this factor the terms of an instrument, from which it is valued, cannot be right.
_LARGEST_FACTOR = 2
_TOTAL_TOLERANCE = 0.005
_WEIGHT_TOLERANCE = 0.1
#: Weights may be rounded to whole percent.
_WEIGHT_ROUNDING = 0.006
_LEAST_WEIGHT_SUM = 0.9
_CAUSES = {
    1e-6: "The values may be in millions.",
    1e-3: "The values may be in thousands.",
    1e-2: "The price may be in pence, or in percent of a bond's face.",
    1e2: "This may be an option or a future on 100 units, or the value may be in pence.",
    1e3: "The quantity may be in thousands, or be a number of contracts.",
}


@dataclass
class Remarks:
    """What reading a file has to tell the user. `agreed` lists the checks that it passed."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    agreed: list[str] = field(default_factory=list)


def ratio_text(ratio: float) -> str:
    """Such as `0.001 (about 1/1000)`."""
    if 0 < ratio < 0.2:
        return f"{ratio:.3g} (about 1/{float(f'{1 / ratio:.2g}'):.0f})"
    return f"{ratio:.3g}" if ratio < 100 else f"{ratio:,.0f}"


def likely_cause(ratio: float) -> str:
    """What usually makes a value `ratio` times the quantity at its price."""
    if ratio == 0:
        return "A future or a swap has no market value, but it has risk: give its `type`."
    for usual, cause in _CAUSES.items():
        if abs(np.log(ratio / usual)) < np.log(1.5):
            return cause
    return (
        "The price may be old or a cost, or a multiplier may be missing. If the value is in "
        "another currency than the price, name that in its heading, as in 'value (GBP)'."
    )


def check_prices(cells: Cells, lots: pd.DataFrame, money: Currencies, remarks: Remarks) -> None:
    """Each value, or a future's notional, against quantity times multiplier times price."""
    types = lots["type"]
    stated = cells.get("value", np.nan)
    if (types == "future").any():
        stated = stated.mask(types == "future", cells.only(types == "future").numbers("notional"))
    price = cells.get("price", np.nan) / money.price.units
    worth = lots["quantity"] * price
    if "multiplier" in lots:
        worth = (worth * lots["multiplier"].fillna(1)).mask(types == "bond", worth / 100)
    stated = stated / money.value.units
    ratios = (stated / worth).abs()
    compared = types.isin(list(_TOLERANCE)) & (money.value.code == money.price.code)
    compared &= np.isfinite(ratios)
    is_off = compared & ((ratios - 1).abs() > types.map(_TOLERANCE))
    # Amounts may be rounded to whole currency.
    is_off &= (stated.abs() - worth.abs()).abs() > 1
    is_wrong = is_off & (types != "share") & ~ratios.between(1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
    if not is_off.any():
        if compared.any():
            remarks.agreed.append("values with quantity times price")
        return
    row = is_wrong.idxmax() if is_wrong.any() else is_off.idxmax()
    heading = cells.heading("notional" if types[row] == "future" else "value")
    fact = f"{heading} of '{lots['asset'][row]}' is {ratio_text(ratios[row])} times the quantity at"
    cells.refuse(
        is_wrong,
        f"{fact} its price and multiplier. For a bond, the quantity is the face amount, and the "
        "price is in percent of face. For an option or a future, the quantity is the number of "
        "contracts. Correct the row.",
    )
    used = (
        "The value is used as it stands"
        if types[row] == "share"
        else "The quantity and price are used"
    )
    others = f" {is_off.sum() - 1} more row(s) disagree." if is_off.sum() > 1 else ""
    remarks.warnings.append(
        f"{cells.place} {row}: {fact} its price. {used}. {likely_cause(ratios[row])}{others}"
    )


def check_notionals(shares: Cells, remarks: Remarks) -> None:
    """Warn of a share worth far less than its notional, as a derivative is. Refuse one worth 0."""
    if not {"notional", "value"} <= set(shares.table):
        return
    ratios = shares.table["value"] / shares.numbers("notional")
    shares.refuse(
        ratios == 0,
        f"{shares.heading('value')} is 0 but {shares.heading('notional')} is not, as for a future. "
        "Give the row its `type`.",
    )
    is_off = np.isfinite(ratios) & (ratios.abs() < 1 / _LARGEST_FACTOR)
    if is_off.any():
        row = is_off.idxmax()
        remarks.warnings.append(
            f"{shares.place} {row}: {shares.heading('value')} is {ratio_text(abs(ratios[row]))} "
            f"times {shares.heading('notional')}, and is taken as the position's size. If this is "
            "a derivative, its risk is too low: give its `type`."
        )


def check_totals(rows: pd.DataFrame, totals: pd.DataFrame, place: str, remarks: Remarks) -> None:
    """Each of the file's totals against the rows that it may sum.

    Both tables are indexed by row number, and have a `value` as written and a `currency`. `rows`
    also has each row's `sign`, and the number of its `table`, date or subheading as `part`.
    """
    totals = totals.dropna(subset="value").sort_index()
    if totals.empty or rows["value"].isna().any():
        return
    part_starts = np.flatnonzero(rows["part"].ne(rows["part"].shift()))
    edges = np.unique([*part_starts, *rows.index.searchsorted(totals.index), len(rows)])
    signed = rows["sign"] * rows["value"].abs()
    ways = np.column_stack(
        [rows["value"], signed, signed.abs(), signed.clip(0), signed.clip(None, 0)]
    )
    running = np.vstack([np.zeros(ways.shape[1]), np.nan_to_num(ways).cumsum(axis=0)])
    checked, previous = False, -1
    for row, total, currency in totals[["value", "currency"]].itertuples():
        at = rows.index.searchsorted(row)
        sums_totals, previous = at == previous, at
        start = edges[edges < at].max(initial=0)
        own = rows.iloc[start:at] if at else rows
        # A total of several currencies, or in another one, was converted at rates unknown to us.
        if len({*own["currency"], currency} - {""}) > 1:
            continue
        sums = np.abs(np.vstack([running[edges] - running[at], running[-1]]))
        if not np.isclose(sums, abs(total), _TOTAL_TOLERANCE, atol=1).any():
            is_mixed = len(set(rows["currency"].iloc[:at]) - {""}) > 1
            if is_mixed and (sums_totals or not currency):
                continue
            found = own["value"].sum()
            ratio = f", {ratio_text(abs(total / found))} times as much" if found else ""
            remarks.warnings.append(
                f"{place} {row}: the positions add up to {found:,.2f}, but the file's total is "
                f"{total:,.2f}{ratio}. The positions are used as they stand. Check whether rows "
                "are missing or appear twice, or whether the total includes cash."
            )
            return
        checked = True
    if checked:
        remarks.agreed.append("values with the file's totals")


def check_weights(
    values: pd.Series, weights: pd.Series, books: pd.Series, place: str, remarks: Remarks
) -> None:
    """Within each of the `books`, values must be in proportion to the weights (fractions)."""
    implied_totals = (values / weights).abs().where(weights.abs() > _WEIGHT_ROUNDING)
    totals = implied_totals.groupby(books).transform("median")
    shares = values.abs() / totals
    gaps = (shares - weights.abs()).abs()
    is_off = gaps > _WEIGHT_TOLERANCE * weights.abs() + _WEIGHT_ROUNDING
    if is_off.any():
        row = gaps[is_off].idxmax()
        remarks.warnings.append(
            f"{place} {row}: the weight is {abs(weights[row]):.2%}, but the row's value is "
            f"{shares[row]:.2%} of the total that the other rows imply. The value is used. Check "
            "whether it is in another currency or unit, or belongs to a derivative. If the "
            "weights are only targets, nothing is wrong."
        )
    elif gaps.notna().any():
        remarks.agreed.append("values with the weights")


def check_weight_sum(weights: pd.Series, days: pd.Series, remarks: Remarks) -> None:
    """Warn if the weights sum to far less than 1, as in a list of the ten largest holdings."""
    gross = weights.abs().groupby(days, dropna=False).sum().min()
    if 0 < gross < _LEAST_WEIGHT_SUM:
        remarks.warnings.append(
            f"The weights add up to {gross:.1%}. Unless the rest is cash, positions are missing "
            "from the file, and every figure leaves out their risk. Export the whole book."
        )

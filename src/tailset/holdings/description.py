"""How a holdings file or folder is read, for `tailset inspect`."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tailset.core.errors import DataError
from tailset.core.findings import iso
from tailset.holdings.instruments import DATE_TERMS, NUMBER_TERMS, TEXT_TERMS
from tailset.holdings.reader import Holdings, read_holdings
from tailset.holdings.roles import bare, heading_role
from tailset.holdings.statements import is_in_sections, read_statement
from tailset.reading.dates import is_date
from tailset.reading.layouts import date_place
from tailset.reading.numbers import is_number
from tailset.reading.settings import Reading
from tailset.reading.tables import table_sheet
from tailset.study.holdings import holdings_files
from tailset.study.portfolios import Portfolio

_COLUMNS = (
    *("date", "asset", "value", "value_currency", "quantity", "currency", "liquidity_horizon"),
    *("risk_class", "proxy", "type", "notional", "price", "multiplier"),
    *(*TEXT_TERMS, *NUMBER_TERMS, *DATE_TERMS, "government"),
)
_NEVER_IN_PRICES = {"side", "proxy", "liquidity_horizon", "risk_class", "quantity"}
_SHOWN = 30


class Description(NamedTuple):
    """The text to print, and the notes. A warning among them begins with `Warning:`."""

    text: str
    notes: list[str]


def looks_like_holdings(path: Path, sheet: str | None = None) -> bool:
    """True if the headings are those of positions. Date, asset and value alone are prices."""
    try:
        portfolio = _portfolio(path, sheet=sheet)
        first = holdings_files(portfolio)[0]
        found = table_sheet(first, sheet, head=True)
        if is_in_sections(found):
            return True
        blocks = read_statement(first, portfolio, head=True).blocks
        if not blocks:
            return False
        table = blocks[0].table
        roles = {heading_role(heading).name: heading for heading in table}
        if "asset" in roles and {"value", "quantity"} & set(roles):
            dated = any(map(is_date, table.iloc[0])) or "date" in roles
            market_value = bare(roles.get("value", "value")) not in ("value", "wert")
            is_telling = bool(_NEVER_IN_PRICES & set(roles))
            return is_telling or not dated or (market_value and "price" not in roles)
        if {"asset", "factor", "delta"} <= set(roles) or set(roles) == {"date", "asset", "weight"}:
            return True
        # Named rows of numbers without any date cannot be prices.
        cells = [cell for cell in table.iloc[0] if cell != ""]
        is_named = not is_number(cells[0]) and not any(map(str.isdigit, str(cells[0])[:1]))
        if not (is_named and any(map(is_number, cells))) or any(map(is_date, table.columns)):
            return False
        return not found.name and date_place(found, None) is None
    except DataError:
        return False


def describe_holdings(
    path: Path, reading: Reading, csv: bool, keys: Mapping[str, object] | None = None
) -> Description:
    """With `csv` the text is every lot as a holdings file. `keys` are settings of the portfolio."""
    options = reading.model_dump(include={"sheet", "table", "date_order", "decimal"})
    holdings = read_holdings(_portfolio(path, **options, **(keys or {})))
    lots = _with_values(holdings.lots)
    table = lots[[column for column in _COLUMNS if column in lots]]
    table = table.replace("", None).dropna(axis=1, how="all")
    if "value_currency" in table and table["value_currency"].equals(table.get("currency")):
        del table["value_currency"]
    notes = [
        f"Warning: {finding.detail}" if finding.severity == "warning" else finding.detail
        for finding in holdings.findings
    ]
    if csv:
        text = table.to_csv(index=False, date_format="%Y-%m-%d", lineterminator="\n")
    else:
        text = _summary(path, holdings, lots, table)
    return Description(text, notes)


def _portfolio(path: Path, **options: object) -> Portfolio:
    return Portfolio.model_validate({"name": "holdings", "positions": path, **options})


def _with_values(lots: pd.DataFrame) -> pd.DataFrame:
    """With the value of each bond and option at its price, and the notional of each future."""
    if "price" not in lots:
        return lots
    types = lots["type"]
    amounts = lots["quantity"] * lots["multiplier"] * lots["price"]
    values = lots["value"].mask(types == "option", amounts).mask(types == "bond", amounts / 100)
    is_plain = types.isin(["share", "cash"])
    lots = lots.assign(
        value=values,
        value_currency=lots["value_currency"].where(is_plain, lots["currency"]),
        notional=amounts.where(types == "future"),
        multiplier=lots["multiplier"].where(types.isin(["option", "future"])),
        # A class that the file did not state follows from the instrument's risk factors.
        risk_class=lots["risk_class"].where(is_plain | lots["class_given"], ""),
    )
    if "government" in lots:
        lots["government"] = lots["government"].map({True: "yes", False: ""})
    return lots


def _summary(path: Path, holdings: Holdings, lots: pd.DataFrame, table: pd.DataFrame) -> str:
    columns = ", ".join(f"{role} from '{heading}'" for role, heading in holdings.headings.items())
    lines = [f"{path}: holdings, {len(table):,} rows", f"Columns: {columns}"]
    if "date" in table:
        dates = table.pop("date")
        if dates.nunique() == 1:
            lines.append(f"One date, {iso(dates.max())}:")
        else:
            span = f"{iso(dates.min())} to {iso(dates.max())}"
            lines.append(f"{dates.nunique():,} dates, {span}. The last:")
        table = table[dates == dates.max()]
    else:
        lines.append("No dates: these positions are taken as held on every day.")
    shown = table.head(_SHOWN)
    for term in set(DATE_TERMS) & set(shown):
        shown = shown.assign(**{term: shown[term].dt.strftime("%Y-%m-%d")})
    shown = shown.fillna(float("nan"))
    # Amounts are rounded to cents, but a coupon of 4.125 or a strike of 1.0825 needs its digits.
    exact = dict.fromkeys(("price", *NUMBER_TERMS), "{:,.10g}".format)
    lines.append(
        shown.to_string(index=False, na_rep="", formatters=exact, float_format="{:,.2f}".format)
    )
    if len(table) > _SHOWN:
        lines.append(f"and {len(table) - _SHOWN:,} more; --csv prints all.")
    lines += _totals(lots.loc[table.index])
    agreed = "; ".join(holdings.agreed) or "nothing"
    lines.append(f"Reconciled: {agreed}. A run also compares values with the closes.")
    return "\n".join(lines) + "\n"


def _totals(book: pd.DataFrame) -> list[str]:
    counts = book["type"].value_counts(sort=False)
    lines = ["Types: " + ", ".join(f"{kind} {count:,}" for kind, count in counts.items())]
    for currency, values in book["value"].dropna().groupby(book["value_currency"]):
        label = f"Total in {currency}" if currency else "Total"
        lines.append(
            f"{label}: net {values.sum():,.2f}, long {values.clip(lower=0).sum():,.2f}, "
            f"short {values.clip(upper=0).sum():,.2f}"
        )
    if (book["value"].isna() & (book["type"] == "share")).any():
        lines.append("A quantity without a value is valued at the unadjusted close in a run.")
    return lines

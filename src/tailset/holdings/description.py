"""How a holdings file or folder is read, for `tailset inspect`."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from tailset.core.errors import DataError
from tailset.core.findings import iso
from tailset.holdings.columns import bare, heading_role
from tailset.holdings.reader import Holdings, read_holdings
from tailset.reading.dates import is_date
from tailset.reading.settings import Reading
from tailset.reading.tables import read_table
from tailset.study.holdings import holdings_files
from tailset.study.portfolios import Portfolio

_COLUMNS = "date asset value value_currency quantity currency liquidity_horizon risk_class proxy"
_SHOWN = 30


def looks_like_holdings(path: Path, sheet: str | None = None) -> bool:
    """Whether the headings are those of positions. Date, asset and value alone are prices."""
    with suppress(DataError):
        first = holdings_files(_portfolio(path))[0]
        table = read_table(first, sheet, head=True)
        roles = {heading_role(heading)[0]: heading for heading in table}
        if "asset" in roles and ("value" in roles or "quantity" in roles):
            dated = any(is_date(cell) for cell in table.head(1).to_numpy().flat) or "date" in roles
            telling = {"side", "proxy", "liquidity_horizon", "risk_class", "quantity"} & set(roles)
            named = bare(roles.get("value", "value")) not in ("value", "wert")
            return bool(telling) or not dated or (named and "price" not in roles)
    return False


def describe_holdings(path: Path, reading: Reading, csv: bool) -> tuple[str, list[str]]:
    """The text to print, and the notes. With `csv` the text is every lot as a holdings file."""
    options = reading.model_dump(include={"sheet", "date_order", "decimal"})
    holdings = read_holdings(_portfolio(path, **options))
    table = holdings.lots[_COLUMNS.split()].replace("", None).dropna(axis=1, how="all")
    if "value_currency" in table and table["value_currency"].equals(table.get("currency")):
        del table["value_currency"]
    notes = [finding.detail for finding in holdings.findings]
    if csv:
        return table.to_csv(index=False, date_format="%Y-%m-%d", lineterminator="\n"), notes
    return _summary(path, holdings, table), notes


def _portfolio(path: Path, **options: object) -> Portfolio:
    return Portfolio.model_validate({"name": "holdings", "positions": path, **options})


def _summary(path: Path, holdings: Holdings, table: pd.DataFrame) -> str:
    columns = ", ".join(f"{role} from '{heading}'" for role, heading in holdings.headings.items())
    lines = [f"{path}: holdings, {len(table):,} rows", f"Columns: {columns}"]
    if "date" in table:
        dates = table.pop("date")
        lines.append(
            f"{dates.nunique():,} dates, {iso(dates.min())} to {iso(dates.max())}. The last:"
        )
        table = table[dates == dates.max()]
    else:
        lines.append("No dates: these positions stand for every day.")
    shown = table.head(_SHOWN).fillna(float("nan"))
    lines.append(shown.to_string(index=False, na_rep="", float_format="{:,.2f}".format))
    lines += [f"and {len(table) - _SHOWN:,} more; --csv prints all."] * (len(table) > _SHOWN)
    if holdings.lots["value"].isna().any():
        lines.append("A quantity without a value is valued at the unadjusted close.")
    return "\n".join(lines) + "\n"

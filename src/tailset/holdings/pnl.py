"""The front office's daily profit, for Basel's backtest and P&L attribution."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from tailset.core.errors import DataError
from tailset.core.findings import Finding, WithFindings, iso
from tailset.core.hints import nearest_or_all
from tailset.holdings.currencies import code_and_units, is_currency
from tailset.holdings.roles import bare, named_unit
from tailset.reading.headings import listing
from tailset.reading.tables import parse_dates, parse_numbers, read_table, without_remarks
from tailset.study.portfolios import Portfolio

KINDS = ("actual", "hypothetical")
_HEADINGS = {
    "date": "(asof|business|cob|trade|pnl)?date|datum|day|asof",
    "actual": "(pnl|pl|profit)?actual.*|apl",
    "hypothetical": "(pnl|pl|profit)?hypo.*|hpl",
}


def read_pnl(portfolio: Portfolio, currency: str = "") -> WithFindings[pd.DataFrame]:
    """The columns date, actual and hypothetical, by date; NaN where the file has no profit."""
    path = portfolio.pnl
    assert path is not None
    table = read_table(path)
    found = _find_columns(table, path, portfolio.pnl_columns)
    kinds = {kind: found[kind] for kind in KINDS if kind in found}
    for heading in kinds.values():
        unit = named_unit(heading)
        if "loss" in bare(heading).replace("profitandloss", "").replace("profitloss", ""):
            raise DataError(f"{path}: '{heading}' holds losses. Give profits, negative for a loss.")
        if currency and is_currency(unit) and code_and_units(unit) != (currency, 1):
            raise DataError(
                f"{path}: '{heading}' is not in the portfolio's currency, {currency}. Convert the "
                f"P&L to {currency}."
            )
    table, notes = without_remarks(table, found["date"])
    if others := [heading for heading in table if heading not in found.values()]:
        notes.append(f"Columns ignored: {listing(others)}.")
    profits = pd.DataFrame({"date": parse_dates(table[found["date"]], path, portfolio.date_order)})
    for kind, heading in kinds.items():
        profits[kind] = parse_numbers(table[heading], path, portfolio.decimal)
        if profits[kind].isna().all():
            raise DataError(f"{path}: '{heading}' has no values. Fill it in, or delete the column.")
    profits = profits.reindex(columns=["date", *KINDS])
    if len(once := profits.drop_duplicates()) < len(profits):
        notes.append("Some rows are exact copies of others. Each is counted once.")
    if (repeated := once["date"].duplicated()).any():
        row = repeated.idxmax()
        raise DataError(
            f"{path}, row {row}: {iso(once['date'][row])} has two different rows. Keep one."
        )
    findings = [Finding("note", path.name, "reading", note) for note in notes]
    return WithFindings(once.sort_values("date").reset_index(drop=True), findings)


def _find_columns(table: pd.DataFrame, path: Path, given: Mapping[str, str]) -> dict[str, str]:
    """The heading of each role. `given` has the roles that the user assigned, by heading."""
    headings = {bare(heading): heading for heading in table}
    if absent := [heading for heading in given if bare(heading) not in headings]:
        raise DataError(
            f"{path}: has no column '{absent[0]}', which `pnl_columns` names. "
            f"{nearest_or_all(absent[0], table.columns)}"
        )
    assigned = {headings[bare(heading)]: role for heading, role in given.items()}
    found: dict[str, str] = {}
    for heading in table:
        for role, pattern in _HEADINGS.items():
            if heading in assigned or role in assigned.values():
                matches = assigned.get(heading) == role
            else:
                matches = bool(re.fullmatch(pattern, bare(heading.split("(")[0])))
            if matches and (other := found.setdefault(role, heading)) != heading:
                raise DataError(
                    f"{path}: both '{other}' and '{heading}' give the {role}. Keep one."
                )
    if "date" not in found or len(found) < 2:
        raise DataError(
            f"{path}: has the columns {listing(table.columns)}. It needs 'date', and 'actual' or "
            "'hypothetical' or both: each day's profit, negative for a loss. Name them in the "
            "portfolio's `pnl_columns`, as {daily_pnl: actual}."
        )
    return found

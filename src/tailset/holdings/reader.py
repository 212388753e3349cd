"""From a holdings file, a folder of daily files or a study's list to one table of signed lots."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding, iso
from tailset.core.hints import nearest_or_all
from tailset.holdings.cells import GROUP, Cells, Source, as_text
from tailset.holdings.columns import Columns, bare, find_columns, named_unit
from tailset.holdings.currencies import is_currency
from tailset.holdings.instruments import DATE_TERMS, NUMBER_TERMS, TEXT_TERMS
from tailset.holdings.lots import joined, lots_of
from tailset.reading.dates import is_date
from tailset.reading.headings import listing
from tailset.reading.numbers import is_number
from tailset.reading.tables import parse_dates, parse_numbers, read_table
from tailset.study.holdings import holdings_files
from tailset.study.portfolios import Portfolio

_NUMBERS = ("value", "quantity", "price", "multiplier", "liquidity_horizon")
_TOTAL = re.compile(r"(?i)(\w+ )?(sub-?)?(totals?|summe|gesamt|sum)\b.*")
_DAY_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_UNIT_IN_CELL = re.compile(r"US\$|[€£$¥%]|GBp|[A-Z]{3}")


@dataclass(frozen=True)
class Holdings:
    """`lots` has the columns of `lots_of`, and `headings` each role's heading in the last file."""

    lots: pd.DataFrame
    headings: dict[str, str]
    findings: list[Finding]


def read_holdings(portfolio: Portfolio, assets: Collection[str] = ()) -> Holdings:
    """A portfolio's positions. A row that names one of the `assets` is never cash or a remark."""
    if isinstance(portfolio.positions, list):
        return _from_list(portfolio, assets)
    files, in_folder = holdings_files(portfolio), portfolio.positions.is_dir()
    parts = [_from_file(path, portfolio, assets, in_folder) for path in files]
    dated: dict[object, Path] = {}
    for path, part in zip(files, parts, strict=True):
        for day in part.lots["date"].unique() if in_folder else ():
            if (other := dated.setdefault(day, path)) != path:
                raise DataError(
                    f"{path.parent}: both {other.name} and {path.name} hold the book of "
                    f"{iso(day)}. Keep one, or join them."
                )
    lots = joined([part.lots for part in parts]).sort_values("date", kind="stable")
    findings = dict.fromkeys(finding for part in parts for finding in part.findings)
    return Holdings(lots.reset_index(drop=True), parts[-1].headings, list(findings))


def _from_list(portfolio: Portfolio, assets: Collection[str]) -> Holdings:
    assert isinstance(portfolio.positions, list)
    table = pd.DataFrame(position.model_dump() for position in portfolio.positions)
    table.index += 1
    place = f"portfolio '{portfolio.name}', position"
    for role in ("date", "maturity", "expiry"):
        table[role] = pd.to_datetime(table[role])
    for role in (*_NUMBERS, *NUMBER_TERMS):
        table[role] = table[role].astype(float)
    for role in ("side", "currency", "proxy", "risk_class", "type", "government", *TEXT_TERMS):
        table[role] = table[role].fillna("").astype(str)
    memberships = table.pop("groups")
    for heading in portfolio.groups:
        if not any(heading in groups for groups in memberships):
            raise StudyError(
                f"portfolio '{portfolio.name}': no position has the group '{heading}'. Give them "
                f"`groups: {{{heading}: ...}}`, or remove it from the portfolio's `groups`."
            )
        table[GROUP + heading] = [groups.get(heading, "") for groups in memberships]
    cells = Cells(table, place, StudyError, kinds=table[["type"]])
    undated = table["date"].isna()
    cells.refuse(undated & ~undated.all(), "has no date, but others have. Date all or none.")
    lots, findings = lots_of(cells, assets, portfolio.name)
    return Holdings(lots.sort_values("date", kind="stable").reset_index(drop=True), {}, findings)


def _group_columns(table: pd.DataFrame, path: Path, groups: list[str]) -> dict[str, str]:
    """The file's heading for each of the portfolio's `groups`."""
    by_spelling = {bare(heading): heading for heading in table}
    found = {}
    for group in groups:
        if bare(group) not in by_spelling:
            raise DataError(
                f"{path}: has no column '{group}', which the portfolio's `groups` names. "
                f"{nearest_or_all(group, table.columns)}"
            )
        found[group] = group if group in table else by_spelling[bare(group)]
    return found


def _from_file(
    path: Path, portfolio: Portfolio, assets: Collection[str], in_folder: bool
) -> Holdings:
    table = read_table(path, portfolio.sheet)
    if table.empty:
        raise _no_positions(path)
    groups = _group_columns(table, path, portfolio.groups)
    columns = find_columns(_up_to_last_number(table), path, portfolio.columns, groups.values())
    headings = columns.headings
    left_out = list(_other_rows(table, columns, path, portfolio, assets))
    notes = list(columns.notes)
    if left_out:
        labels = (next(str(cell)[:40] for cell in table.loc[row] if cell != "") for row in left_out)
        shown = "" if in_folder else f": {listing(labels)}"
        notes.append(f"Totals and remarks are left out{shown}.")
    table = table.drop(index=left_out)
    if table.empty:
        raise _no_positions(path)

    cells = pd.DataFrame(index=table.index)
    for role, heading in headings.items():
        if role in (*NUMBER_TERMS, *DATE_TERMS, "notional"):
            cells[role] = table[heading]
        elif role not in (*_NUMBERS, "date"):
            cells[role] = as_text(table[heading])
    for group, heading in groups.items():
        cells[GROUP + group] = as_text(table[heading])
    for role in _NUMBERS:
        if role not in headings:
            continue
        try:
            cells[role] = parse_numbers(table[headings[role]], path, portfolio.decimal)
        except DataError:
            # Beside a value in every row, the price only serves as a check.
            if role != "price" or "value" not in cells or cells["value"].isna().any():
                raise
    if "date" in headings:
        cells["date"] = parse_dates(table[headings["date"]], path, portfolio.date_order)
    elif in_folder:
        cells["date"] = _day_in_name(path)
    units = {
        role: _unit(table[headings[role]], path) for role in ("value", "price") if role in cells
    }
    source = Source(path, portfolio.decimal, portfolio.date_order, table.attrs)
    read = Cells(cells, f"{path}, row", DataError, table[columns.kinds], headings, units, source)
    lots, doubts = lots_of(read, assets, portfolio.name)
    findings = [Finding("note", portfolio.name, "holdings", text) for text in notes]
    findings += [Finding("warning", portfolio.name, "holdings", text) for text in columns.warnings]
    return Holdings(lots, headings, findings + doubts)


def _no_positions(path: Path) -> DataError:
    return DataError(f"{path}: there are no positions. Add one, or cash if nothing else is held.")


def _up_to_last_number(table: pd.DataFrame) -> pd.DataFrame:
    """Without the closing remarks, whose words say nothing of what a column holds."""
    end = len(table)
    while end > 1 and not any(map(is_number, table.iloc[end - 1])):
        end -= 1
    return table.iloc[:end]


def _other_rows(
    table: pd.DataFrame, columns: Columns, path: Path, portfolio: Portfolio, assets: Collection[str]
) -> Iterator[int]:
    """The rows that are totals, or remarks below the last position."""
    amounts = [
        columns.headings[role]
        for role in ("value", "quantity", "delta")
        if role in columns.headings
    ]
    names = as_text(table[columns.headings["asset"]])
    unknown = {name for name in names.unique() if name not in assets}
    totals = {name for name in unknown if _TOTAL.fullmatch(name) and name not in ("SUM", "TOTAL")}
    closing = True
    for row, name in zip(table.index[::-1].tolist(), names.tolist()[::-1], strict=True):
        if name and name not in totals and not closing:
            continue
        has_amount = any(is_number(table.at[row, heading]) for heading in amounts)
        first = next(cell for cell in table.loc[row] if cell != "")
        is_sentence = " " in str(first) or ":" in str(first) or not bare(first)
        is_remark = not has_amount and (is_sentence or (not name and not is_date(first)))
        if (
            name in totals
            or (name == "TOTAL" and name in unknown)
            or (not name and any(_TOTAL.fullmatch(str(cell)) for cell in table.loc[row][:2]))
            or (closing and name in unknown and is_remark)
            or (closing and not name and _is_sum(table.loc[:row, amounts[0]], path, portfolio))
        ):
            yield row
        else:
            closing = False


def _is_sum(column: pd.Series, path: Path, portfolio: Portfolio) -> bool:
    """Whether the last of three or more cells is the sum of the others."""
    with suppress(DataError):
        *parts, last = parse_numbers(column, path, portfolio.decimal)
        return len(parts) > 1 and bool(np.isclose(np.nansum(parts), last, rtol=1e-6))
    return False


def _day_in_name(path: Path) -> pd.Timestamp:
    days = {"-".join(found) for found in _DAY_IN_NAME.findall(path.name)}
    if len(days) == 1:
        with suppress(ValueError):
            return pd.Timestamp(days.pop())
    raise DataError(
        f"{path}: has no column 'date', and its name gives no day. Add the column, or name the "
        "file as holdings-2024-03-28.csv."
    )


def _unit(column: pd.Series, path: Path) -> str:
    """The unit that the heading names, else the one that the cells are written with."""
    unit = named_unit(str(column.name))
    texts = as_text(column)
    marks = map(_UNIT_IN_CELL.search, texts[texts.str.contains(_UNIT_IN_CELL.pattern)])
    written = next((mark[0] for mark in marks if mark and is_number(mark.string)), "")
    if is_currency(unit) or not written:
        return unit or "$" * ("$" in str(column.name))
    return written

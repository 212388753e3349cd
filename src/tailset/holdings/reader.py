"""From a holdings file, a folder of daily files or a study's list to one table of signed lots."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding, iso
from tailset.holdings.cells import Cells, Source
from tailset.holdings.instruments import NUMBER_TERMS, TEXT_TERMS
from tailset.holdings.lots import NUMBERS, joined, lots_of
from tailset.holdings.reconciling import Remarks
from tailset.holdings.sequence_checks import sequence_warnings
from tailset.holdings.statements import Block, read_statement
from tailset.holdings.table_reader import Request, TableReader, no_positions
from tailset.reading.headings import listing
from tailset.study.holdings import holdings_files
from tailset.study.portfolios import Portfolio
from tailset.valuation.book import GROUP_PREFIX

#: Two tables whose sums are this close may be two views of one book.
_SAME_SUM = 0.005
_SHORTS = re.compile(r"(?i)(securities sold )?shorts?( (?!term|duration)\w+)*")


@dataclass(frozen=True)
class Holdings:
    """`lots` has the columns of `lots_of`, and `headings` each role's heading in the last file."""

    lots: pd.DataFrame
    headings: dict[str, str]
    findings: list[Finding]
    #: What was reconciled and agreed, such as "values with the weights".
    agreed: list[str]


class _File(NamedTuple):
    lots: pd.DataFrame
    headings: dict[str, str]


def read_holdings(portfolio: Portfolio, assets: Collection[str] = ()) -> Holdings:
    """A portfolio's positions. A row that names one of the `assets` is never cash or a remark."""
    remarks = Remarks()
    if isinstance(portfolio.positions, list):
        lots = _by_date(_from_list(portfolio, assets, remarks))
        headings = {}
    else:
        request = Request(portfolio, assets, in_folder=portfolio.positions.is_dir())
        files = {path: _from_file(path, request, remarks) for path in holdings_files(portfolio)}
        _refuse_repeated_days(files)
        lots = _by_date(joined([file.lots for file in files.values()]))
        headings = list(files.values())[-1].headings
        remarks.warnings += sequence_warnings(portfolio, lots)
    findings = [Finding("note", portfolio.name, "holdings", text) for text in remarks.notes]
    findings += [Finding("warning", portfolio.name, "holdings", text) for text in remarks.warnings]
    agreed = list(dict.fromkeys(remarks.agreed))
    return Holdings(lots, headings, list(dict.fromkeys(findings)), agreed)


def _by_date(lots: pd.DataFrame) -> pd.DataFrame:
    return lots.sort_values("date", kind="stable").reset_index(drop=True)


def _refuse_repeated_days(files: dict[Path, _File]) -> None:
    first_with: dict[object, Path] = {}
    for path, file in files.items():
        for day in file.lots["date"].unique():
            other = first_with.setdefault(day, path)
            if other != path:
                raise DataError(
                    f"{path.parent}: both {other.name} and {path.name} hold the book of "
                    f"{iso(day)}. Keep one, or join them."
                )


def _from_list(portfolio: Portfolio, assets: Collection[str], remarks: Remarks) -> pd.DataFrame:
    assert isinstance(portfolio.positions, list)
    table = pd.DataFrame(position.model_dump() for position in portfolio.positions)
    table.index += 1
    place = f"portfolio '{portfolio.name}', position"
    for role in ("date", "maturity", "expiry"):
        table[role] = pd.to_datetime(table[role])
    for role in (*NUMBERS, *NUMBER_TERMS):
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
        table[GROUP_PREFIX + heading] = [groups.get(heading, "") for groups in memberships]
    cells = Cells(table, place, StudyError, kinds=table[["type"]])
    undated = table["date"].isna()
    cells.refuse(
        undated & ~undated.all(),
        "has no date, but others have. Give a date to all positions or to none.",
    )
    return lots_of(cells, assets, remarks)


def _from_file(path: Path, request: Request, remarks: Remarks) -> _File:
    portfolio = request.portfolio
    blocks, notes, warnings = read_statement(path, portfolio)
    spelling = blocks[0].table.attrs if blocks else {}
    source = Source(path, portfolio.decimal, portfolio.date_order, spelling)
    if not blocks:
        raise no_positions(source)
    remarks.notes += notes
    remarks.warnings += warnings
    by_headings: dict[tuple[str, ...], list[Block]] = {}
    for block in blocks:
        by_headings.setdefault(tuple(block.table.columns), []).append(block)
    readers = [TableReader(alike, source, request, remarks) for alike in by_headings.values()]
    parts = [reader.lots() for reader in readers]
    lots = joined(parts).sort_index()
    if len(parts) > 1:
        lots["date"] = _one_date_for_all(path, lots["date"])
        names = pd.concat([part["asset"][~part["cash"]].drop_duplicates() for part in parts])
        if names.duplicated().any():
            raise _overlap_error(path, blocks, f"both hold '{names[names.duplicated()].iloc[0]}'")
    if len(blocks) > 1:
        _check_tables_add_up(path, blocks, lots, remarks)
    return _File(lots, readers[0].headings)


def _one_date_for_all(path: Path, days: pd.Series) -> pd.Series:
    """The rows' dates, where a statement's undated tables take the day of the dated ones."""
    if days.isna().any() and days.nunique() > 1:
        raise DataError(f"{path}: only some of its tables have dates. Choose one with `table`.")
    return days.fillna(days.max())


def _check_tables_add_up(
    path: Path, blocks: list[Block], lots: pd.DataFrame, remarks: Remarks
) -> None:
    """Warn that tables of one date are added up. Refuse them if they may show one book twice."""
    starts = [block.table.index[0] for block in blocks]
    numbers = np.searchsorted(starts, lots.index, side="right")
    is_long = lots["value"].fillna(lots["quantity"]) > 0
    for number, block in enumerate(blocks, 1):
        if _SHORTS.fullmatch(block.title) and is_long[numbers == number].any():
            raise DataError(
                f"{path}: the table '{block.title}' has positive amounts, which would be read as "
                "long. Make them negative, or add a column 'side'."
            )
    sums = lots["value"].groupby([lots["date"], numbers], dropna=False).sum()
    for _, of_day in sums.groupby(level=0, dropna=False):
        if len(of_day) < 2:
            continue
        ordered = np.sort(of_day[of_day != 0].to_numpy())
        if np.isclose(ordered[1:], ordered[:-1], _SAME_SUM).any():
            raise _overlap_error(path, blocks, "have the same total")
        remarks.warnings.append(
            f"{len(blocks)} tables are added into one book: "
            f"{listing(block.title for block in blocks)}. To read only one, set the portfolio's "
            "`table` to its number."
        )


def _overlap_error(path: Path, blocks: list[Block], evidence: str) -> DataError:
    titles = [f"{number}: {block.title}" for number, block in enumerate(blocks, 1)]
    return DataError(
        f"{path}: two of its tables {evidence}, so they may show one book twice. Set the "
        f"portfolio's `table` to the number of one, or join them: {listing(titles)}."
    )

"""The tables of holdings in a statement, which may also have titles and other tables."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Ints
from tailset.core.errors import DataError
from tailset.holdings.cells import as_text
from tailset.holdings.columns import distinct_cells
from tailset.holdings.currencies import is_currency
from tailset.holdings.kinds import is_kind_title
from tailset.holdings.roles import AMOUNTS, bare, heading_role, heading_words
from tailset.holdings.trade_lists import has_date_heading, has_trade_headings, trade_words
from tailset.reading.headings import listing
from tailset.reading.numbers import is_missing, is_number
from tailset.reading.sheets import Row, Sheet, cell_at
from tailset.reading.tables import could_be_header, table_of, table_sheet
from tailset.study.portfolios import Portfolio

_AMOUNT = r"[-+($€£ ]*\d[\d.,' ]*[)%]?"
_USUAL_IN_HEADINGS = {"date", "amount", "type", "account", "total", "balance", "cost", "sector"}
_POSITIONS_SECTION = re.compile(r"(?i)(long |short )?(open |offene )?position(s|en)")
_NOT_HELD = re.compile(r"(?i)^(closed|sold|reali[sz]ed|transaction|trades|orders|watch ?list)")
_SIZES = {"value", "quantity", "delta"}
_CODE_AND_AMOUNT = r"^([A-Z]{3}) ?(-?[\d.,' ]+)$"


@dataclass(frozen=True)
class Block:
    """One table of holdings. `titles` are the rows of text above its header."""

    table: pd.DataFrame
    titles: list[Row]
    #: Its title, if that tells the kind of its instruments from that of the file's other tables.
    kind: str = ""

    @property
    def title(self) -> str:
        """The nearest title, or else the place of the table."""
        if self.titles:
            return " ".join(" ".join(map(str, self.titles[-1])).split())[:60]
        return f"from row {self.table.index[0]}"


class Statement(NamedTuple):
    blocks: list[Block]
    notes: list[str]
    warnings: list[str]


class _Part(NamedTuple):
    """A table of any kind: its header's place in the sheet, and the place after its last row."""

    top: int
    end: int
    header: Row
    titles: list[Row]


def read_statement(path: Path, portfolio: Portfolio, head: bool = False) -> Statement:
    """A file's tables of holdings, none of them empty. `head` cuts a long text file short."""
    sheet = table_sheet(path, portfolio.sheet, head)
    given: dict[str, str] = {bare(heading): role for heading, role in portfolio.columns.items()}
    parts = [] if sheet.header else _parts(sheet, given)
    held = [part for part in parts if _heads_holdings(part.header, given)]
    if not held:
        table = _with_currencies_apart(table_of(sheet))
        return Statement([Block(table, [])] if len(table) else [], [], [])
    if _is_tagged(held[0].header):
        held = _open_positions(path, held)
    blocks = {part.top: _block(sheet, part) for part in held}
    blocks = {top: block for top, block in blocks.items() if len(block.table)}
    if len(blocks) > 1:
        blocks = {top: block for top, block in blocks.items() if not _lists_trades(block)} or blocks
        # Beside amounts, a table of mere weights is a summary.
        with_amounts = {part.top for part in held if _SIZES & set(_roles(part.header, given))}
        blocks = {top: block for top, block in blocks.items() if top in with_amounts} or blocks
    if len(held) > 1:
        for top, block in blocks.items():
            blocks[top] = replace(block, kind=block.title if is_kind_title(block.title) else "")
    if portfolio.table is not None:
        if portfolio.table > len(blocks):
            raise DataError(
                f"{path}: has {len(blocks)} table(s) of holdings, but the portfolio's `table` is "
                f"{portfolio.table}. Set a lower number."
            )
        chosen = list(blocks)[portfolio.table - 1]
        blocks = {chosen: blocks[chosen]}
    others = [_name(sheet, part) for part in parts if part.top not in blocks]
    notes = []
    if others:
        notes.append(
            "Other tables, such as transactions or summaries, are left out: "
            f"{listing(dict.fromkeys(others))}."
        )
    warnings = [
        f"{path}, row {number}: this table is left out, since its headings are not understood. If "
        "it holds positions, they are missing from every figure: name its columns in `columns`."
        for number in _unread_tables(sheet, parts, given)
    ]
    return Statement(list(blocks.values()), notes, warnings)


def is_in_sections(sheet: Sheet) -> bool:
    """True for a statement whose rows each name their section."""
    return _is_tagged(next(iter(sheet.head.values())))


def _open_positions(path: Path, sections: list[_Part]) -> list[_Part]:
    """Of a statement's named sections, the open positions. In other languages, headings tell."""
    named = [part for part in sections if _POSITIONS_SECTION.fullmatch(str(part.header[0]))]
    undated = [part for part in sections if not has_date_heading(part.header)]
    found = named or [part for part in undated if "DataDiscriminator" in part.header]
    if not found:
        raise DataError(
            f"{path}: this statement has no section 'Open Positions', so it does not say what is "
            "held. Export it again with that section."
        )
    return found


def _unread_tables(sheet: Sheet, parts: list[_Part], given: dict[str, str]) -> list[int]:
    """The first row of each table that may hold positions under unknown headings."""
    rows = []
    wide = [row for row in parts[0].titles if sum(cell != "" for cell in row) > 2]
    if sum(any(map(is_number, row)) for row in wide) > 1:
        rows.append(int(sheet.numbers[0]))
    for part in parts:
        is_unknown = not _heads_holdings(part.header, given) and not _is_tagged(part.header)
        names_assets = "asset" in _roles(part.header, given)
        if is_unknown and names_assets and not has_date_heading(part.header):
            rows.append(int(sheet.numbers[part.top]))
    return rows


def _rows_without_amounts(sheet: Sheet) -> Ints:
    """The places of the rows that may be titles or headers."""
    places = np.arange(len(sheet.numbers))
    for column in sheet.columns:
        if len(places):
            is_amount = as_text(column.iloc[places]).str.fullmatch(_AMOUNT)
            places = places[~is_amount.to_numpy(bool)]
    return places


def _parts(sheet: Sheet, given: dict[str, str]) -> list[_Part]:
    """The sheet, cut at each header. One that merely repeats, as on a new page, cuts nothing."""
    places = _rows_without_amounts(sheet)
    rows = {at: row for at, (_, row) in zip(places.tolist(), sheet.rows(places), strict=True)}
    parts: list[_Part] = []
    for at, row in rows.items():
        if not _is_header(row, given):
            continue
        start = _start_of_titles(sheet, rows, at, parts[-1].top) if parts else 0
        if parts and not _begins_table(sheet, parts[-1], row, start, at, given):
            continue
        titles = [title for _, title in sheet.rows(np.arange(start, at))]
        if parts:
            parts[-1] = parts[-1]._replace(end=start)
        parts.append(_Part(at, len(sheet.numbers), row, titles))
    return parts


def _begins_table(
    sheet: Sheet, above: _Part, header: Row, start: int, at: int, given: dict[str, str]
) -> bool:
    """True if the `header` at the place `at`, with titles from `start`, ends the table above."""
    has_title = start < at
    follows_gap = bool(sheet.numbers[at] - sheet.numbers[at - 1] > 1)
    if header == above.header:
        return has_title or (follows_gap and "date" not in _roles(header, given))
    # Amid positions, a row of words may be one that lacks its amount.
    is_sure = _is_tagged(header) or _heads_holdings(header, given)
    return is_sure or has_title or follows_gap or not _heads_holdings(above.header, given)


def _start_of_titles(sheet: Sheet, rows: dict[int, Row], header: int, above: int) -> int:
    """The place of the first title of a later table, whose predecessor's header is at `above`."""
    start = header
    for at in range(header - 1, above, -1):
        filled = [cell for cell in rows.get(at, ()) if cell != ""]
        if not 0 < len(filled) <= 2:
            break
        # Without a gap above it, a single word may be a position that lacks its amount.
        follows_gap = sheet.numbers[at] - sheet.numbers[at - 1] > 1
        if follows_gap or (len(filled) == 1 and " " in str(filled[0])):
            start = at
    return start


def _roles(row: Row, given: dict[str, str]) -> list[str]:
    roles = (given.get(bare(cell)) or heading_role(str(cell)).name for cell in row if cell != "")
    return [role for role in roles if role]


def _heads_holdings(row: Row, given: dict[str, str]) -> bool:
    roles = set(_roles(row, given))
    return "asset" in roles and bool(roles & set(AMOUNTS))


def _is_tagged(row: Row) -> bool:
    """True for a header as Interactive Brokers writes it, whose rows all name their section."""
    return bool(cell_at(row, 1) == "Header")


def _is_header(row: Row, given: dict[str, str]) -> bool:
    if _is_tagged(row) or _heads_holdings(row, given):
        return True
    known = [
        cell
        for cell in map(str, row)
        if heading_role(cell).name or (len(cell) < 30 and heading_words(cell) & _USUAL_IN_HEADINGS)
    ]
    is_total = any(bare(cell).endswith("total") for cell in row[:2])
    return len(known) >= 2 and 2 * len(known) >= len(row) and could_be_header(row) and not is_total


def _block(sheet: Sheet, part: _Part) -> Block:
    rows = replace(sheet, columns=[column.iloc[part.top : part.end] for column in sheet.columns])
    table = table_of(rows, top=int(sheet.numbers[part.top]))
    table.attrs = sheet.spelling
    if not _is_tagged(part.header):
        return Block(_with_currencies_apart(table), part.titles)
    table = table[table["Header"] != "Notes"]
    period = [row[3:] for row in sheet.head.values() if cell_at(row, 2) == "Period"]
    return Block(table.iloc[:, 1:], [*period[:1], part.header[:1]])


def _with_currencies_apart(table: pd.DataFrame) -> pd.DataFrame:
    """With a column of currencies, where one heading covers both a currency and an amount.

    DEGIRO writes them in two cells, of which the second has no heading, or in one as `USD 26.00`.
    """
    if any(heading_role(heading).name == "currency" for heading in table):
        return table
    for heading, following in zip(table.columns, [*table.columns[1:], ""], strict=True):
        cells = distinct_cells(table[heading].head(200))
        if cells and all(map(is_currency, cells)) and following.startswith("column "):
            if all(map(is_number, distinct_cells(table[following].head(200)))):
                local = heading if heading_role(heading).name else "Local value"
                return table.rename(columns={heading: "Currency", following: local})
        elif heading_role(heading).name == "value" and _has_several_codes(cells):
            written = as_text(table[heading])
            parts = written.str.extract(_CODE_AND_AMOUNT)
            amounts = parts[1].fillna(written)
            local = heading if "local" in heading_words(heading) else f"{heading} (local)"
            apart = table.assign(**{heading: amounts, "Currency": parts[0].fillna("")})
            return apart.rename(columns={heading: local})
    return table


def _has_several_codes(cells: list[object]) -> bool:
    found = [re.match(_CODE_AND_AMOUNT, str(cell)) for cell in cells]
    return len({match[1] for match in found if match and is_currency(match[1])}) > 1


def _lists_trades(block: Block) -> bool:
    table = block.table
    if _NOT_HELD.search(block.title):
        return True
    free = [heading for heading in table if heading_role(heading).name != "side"]
    return has_trade_headings(table) or any(trade_words(table[heading]) for heading in free)


def _name(sheet: Sheet, part: _Part) -> str:
    if _is_tagged(part.header):
        return str(part.header[0])
    headings = [str(cell) for cell in part.header if not is_missing(cell)]
    return f"row {sheet.numbers[part.top]}: {', '.join(headings[:4])}"

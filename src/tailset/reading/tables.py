"""Any table that a user saves: a header, and rows of cells that are converted by the column."""

from collections import Counter
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools
from tailset.core.errors import DataError
from tailset.reading.dates import is_date
from tailset.reading.days import parse_dates
from tailset.reading.formats import read_content, read_sheets
from tailset.reading.numbers import is_missing, is_number, parse_numbers
from tailset.reading.remarks import is_remark, remarks_note
from tailset.reading.settings import Reading
from tailset.reading.sheets import (
    Row,
    Sheet,
    as_objects,
    cell_at,
    compact,
    filled,
    without_empty_end,
)

__all__ = [
    "could_be_header",
    "parse_dates",
    "parse_numbers",
    "read_table",
    "table_of",
    "table_sheet",
    "without_remarks",
]

_HEADER_WITHIN = 30


class Trimmed(NamedTuple):
    """A table's rows of data, and a note if other rows were left out."""

    table: pd.DataFrame
    notes: list[str]


def read_table(path: Path, sheet: str | None = None, head: bool = False) -> pd.DataFrame:
    """The table in a file of any format, indexed by its rows' numbers in the file.

    Cells are trimmed text, "" if empty, or a binary format's own numbers and dates. Titles above
    the header, empty rows and empty unnamed columns are left out. Any other unnamed column is
    called `column N`. A name that is given twice is refused. Of a workbook, the first visible
    sheet with a table is read. With `head`, only the first rows of a long text file are.
    """
    return table_of(table_sheet(path, sheet, head))


def table_sheet(path: Path, sheet: str | None = None, head: bool = False) -> Sheet:
    """The file's one sheet, or the first visible one of a workbook that holds a table."""
    for found in read_sheets(read_content(path), path, Reading(sheet=sheet), head):
        if _holds_table(found):
            return found
    raise DataError(f"{path}: holds no table. It needs a header and a row for each entry.")


def table_of(sheet: Sheet, top: int | None = None) -> pd.DataFrame:
    """As `read_table`, from a sheet. `top` is the number of the header's row, if that is known."""
    top = _header_row(sheet) if top is None else top
    header = sheet.head[top]
    body = compact(np.flatnonzero((sheet.numbers > top) & ~_repeats(sheet, header)))
    sheet.refuse_long_rows(body, len(header))
    names, columns = [], []
    for place, column in enumerate(sheet.columns):
        name, cells = str(cell_at(header, place)), column.iloc[body]
        if name or filled(cells).any():
            names.append(name or f"column {place + 1}")
            columns.append(_empty_as_text(cells))
    for name, count in Counter(names).items():
        if count > 1:
            raise DataError(
                f"{sheet.path}, row {top}: {count} columns are called '{name}'. Rename them."
            )
    table = pd.DataFrame(dict(zip(names, columns, strict=True)), copy=False)
    table.attrs = sheet.spelling
    return table


def without_remarks(table: pd.DataFrame, labels: str | None) -> Trimmed:
    """The table without any row of units above its data, or totals and footnotes below.

    `labels` is the column of the rows' dates or numbers, where a word marks a total.
    """
    place = table.columns.get_loc(labels) if labels else 0

    def row(at: int) -> Row:
        return without_empty_end(table.iloc[at].tolist()) or [""]

    def is_edge(at: int, below: bool) -> bool:
        cells = row(at)
        if labels is None:  # Nothing then tells a row of gaps from a remark.
            return not any(map(is_number, cells)) and not all(map(is_missing, cells))
        if is_date(cell_at(cells, place)):
            return False
        return is_remark(cells, place, below) if below else not any(map(is_number, cells))

    count = len(table)
    start = next((at for at in range(min(count, _HEADER_WITHIN)) if not is_edge(at, False)), 0)
    last = range(count, max(start, count - _HEADER_WITHIN), -1)
    end = next((at for at in last if not is_edge(at - 1, True)), count)
    out = [*range(start), *range(end, count)]
    notes = [remarks_note(len(out), table.index[out[0]], row(out[0]))] if out else []
    return Trimmed(table.iloc[start:end], notes)


def _repeats(sheet: Sheet, header: Row) -> Bools:
    """True for each row that repeats the header, as where pages or files were joined."""
    repeats = np.ones(len(sheet.numbers), bool)
    for place, column in enumerate(sheet.columns):
        if repeats.any():
            repeats &= np.asarray(column.array == cell_at(header, place))
    return repeats


def _empty_as_text(cells: pd.Series) -> pd.Series:
    return pd.Series(as_objects(cells.array), cells.index, object) if cells.hasnans else cells


def _holds_table(sheet: Sheet) -> bool:
    """False for a cover sheet, which has only one column of text."""
    rows = sheet.head.values()
    if not sheet.name:
        return bool(rows)
    return sum(_filled(row) > 1 for row in rows) > 1 or any(map(is_number, chain(*rows)))


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row)


def could_be_header(row: Row) -> bool:
    """True if the row has only words, all different. A row of units repeats its words."""
    cells = [cell for cell in row if cell != ""]
    words = not any(is_number(cell) or is_date(cell) for cell in cells)
    return words and not all(map(is_missing, cells)) and len(set(cells)) == len(cells)


def _header_row(sheet: Sheet) -> int:
    """The first wide row, unless a row of words below is wider, or as wide and after a gap."""
    rows = sheet.head
    head = {n: _filled(row) for n, row in islice(rows.items(), _HEADER_WITHIN)}
    widest = max(head.values())
    top = next(n for n, count in head.items() if 2 * count > widest or len(rows[n]) == widest)
    for number, count in list(head.items())[:-1]:
        after_gap = number - 1 not in head and rows[number] != rows[top]
        if number > top and count + after_gap > head[top] and could_be_header(rows[number]):
            top = number
    return top

"""The cells of a file or of one sheet of a workbook, before any of them has a meaning."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.extensions import ExtensionArray

from tailset.core.arrays import Bools, Ints
from tailset.core.errors import DataError
from tailset.reading.numbers import is_missing, shown_mark

Row = list[Any]
BLANKS = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_HEAD_ROWS = 200
_SAMPLE_CELLS = 40
#: Cells become Python objects no more than about this many at a time.
_BATCH_CELLS = 500_000


@dataclass(frozen=True)
class Sheet:
    """Columns of trimmed cells, indexed by the numbers in the file of the rows that hold any."""

    path: Path
    columns: list[pd.Series]
    form: str
    name: str = ""
    separator: str = ""
    #: The rows of headings of a format that keeps them apart from its typed columns.
    header: dict[int, Row] = field(default_factory=dict)
    #: What was assumed in reading it, for the user to see.
    notes: tuple[str, ...] = ()
    #: How many of the file's columns lie to the left of these.
    offset: int = 0

    @cached_property
    def numbers(self) -> Ints:
        return np.asarray(self.columns[0].index if self.columns else [], np.int64)

    @cached_property
    def head(self) -> dict[int, Row]:
        """The first rows, by their numbers."""
        count = min(_HEAD_ROWS, max(40, _BATCH_CELLS // (len(self.columns) + 1)))
        return self.header | dict(self._rows(slice(count)))

    @cached_property
    def spelling(self) -> dict[str, str | None]:
        """What the file shows of its decimal mark, as the `attrs` that `parse_numbers` reads."""
        sample = islice(chain.from_iterable(list(self.head.values())), 5000)
        return {"decimal": shown_mark(sample), "separator": self.separator or ","}

    def rows(self, places: Ints) -> Iterator[tuple[int, Row]]:
        """The rows at these places, less trailing empty cells, each with its number."""
        step = max(40, _BATCH_CELLS // len(self.columns))
        for start in range(0, len(places), step):
            yield from self._rows(places[start : start + step])

    def _rows(self, places: Ints | slice) -> Iterator[tuple[int, Row]]:
        columns = (as_objects(column.array[places]) for column in self.columns)
        for number, *row in zip(self.numbers[places].tolist(), *columns, strict=True):
            yield number, without_empty_end(row)

    def between(self, left: int, right: int) -> Self:
        """The sheet that these columns would be alone."""
        header = {n: without_empty_end(row[left:right]) for n, row in self.header.items()}
        columns = without_empty_rows(self.columns[left:right])
        return replace(self, columns=columns, header=header, offset=self.offset + left)

    def refuse_long_rows(self, places: Ints | slice, width: int) -> None:
        """Refuse a row with more cells than the header: a stray separator has shifted them."""
        if not self.separator:
            return
        for count in range(len(self.columns), width, -1):
            too_long = self.numbers[places][filled(self.columns[count - 1])[places]]
            if len(too_long):
                raise DataError(
                    f"{self.path}, row {too_long[0]}: has {self.offset + count} cells, but the "
                    f"header names {self.offset + width}. Name every column, and quote any number "
                    f"or name that contains {SEPARATORS[self.separator]}."
                )


def trim(cell: object) -> object:
    """Text without padding; a whole number as an integer, since it may be a name or a date."""
    if not isinstance(cell, str):
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    cell = cell.strip(BLANKS)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    # ="0700" is how exports keep a spreadsheet from converting text.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def cell_at(row: Sequence[Any], place: int) -> Any:
    return row[place] if place < len(row) else ""


def filled(column: pd.Series) -> Bools:
    """True for each cell that is not empty."""
    return np.asarray(column.array != "" if column.dtype.kind == "O" else column.notna())


def first_given(column: pd.Series) -> list[Any]:
    """Up to `_SAMPLE_CELLS` of the first cells that are not missing."""
    cells = [cell for cell in as_objects(column.array[:_SAMPLE_CELLS]) if not is_missing(cell)]
    if 2 * len(cells) < _SAMPLE_CELLS < len(column):
        distinct = as_objects(column.drop_duplicates().array[: 2 * _SAMPLE_CELLS])
        cells = [cell for cell in distinct if not is_missing(cell)][:_SAMPLE_CELLS]
    return cells


def as_objects(cells: ExtensionArray) -> list[Any]:
    """The cells as Python's own values, "" where empty."""
    if cells.dtype == "str":
        return list(pa.array(cells).to_pylist())
    return list(np.where(cells.isna(), "", np.asarray(cells.astype(object))))


def without_empty_end(row: Row) -> Row:
    while row and row[-1] == "":
        row.pop()
    return row


def without_empty_rows(columns: list[pd.Series]) -> list[pd.Series]:
    keep = np.zeros(len(columns[0]) if columns else 0, bool)
    for column in columns:
        keep |= filled(column)
        if keep.all():
            return columns
    places = compact(np.flatnonzero(keep))
    return [column.iloc[places] for column in columns]


def compact(places: Ints) -> Ints | slice:
    """Ascending places as a slice where they have no gap, since a slice copies nothing."""
    gapless = len(places) and places[-1] - places[0] + 1 == len(places)
    return slice(int(places[0]), int(places[-1]) + 1) if gapless else places

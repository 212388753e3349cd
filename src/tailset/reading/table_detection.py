"""Finding the headings and the rows of data in a table of time series."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools, Days, Ints
from tailset.core.errors import DataError
from tailset.reading.codes import is_code
from tailset.reading.dates import is_date
from tailset.reading.days import DateCells
from tailset.reading.headings import heads_dates, heads_names
from tailset.reading.layouts import date_place, side_by_side, with_names_above
from tailset.reading.numbers import is_number
from tailset.reading.remarks import is_remark, remarks_note
from tailset.reading.sections import Section, chosen_section, later_sections, title_of
from tailset.reading.settings import Reading
from tailset.reading.sheets import Row, Sheet, cell_at, compact, first_given


@dataclass(frozen=True, eq=False)
class DatedColumn:
    """A column beside the dates. Its cells are cut from the sheet only when they are needed."""

    sheet: Sheet
    place: int
    body: Ints | slice
    #: Its cell in each row of headings, the main row first.
    headings: tuple[str, ...]
    reading: Reading

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(filter(None, self.headings))

    @property
    def name(self) -> str:
        return self.labels[0] if self.labels else self.position

    @property
    def position(self) -> str:
        return f"column {self.sheet.offset + self.place + 1}"

    @property
    def cells(self) -> pd.Series:
        cells = self.sheet.columns[self.place].iloc[self.body]
        cells.name, cells.attrs = self.name, self.sheet.spelling
        return cells

    @cached_property
    def sample(self) -> list[Any]:
        """Its first few cells that are not missing."""
        return first_given(self.cells)

    @cached_property
    def numeric(self) -> bool:
        """Whether most of its cells are numbers. A code counts once, however often it stands."""
        cells = self.sample
        if all(map(is_number, cells)):
            return bool(cells)
        if any(is_code(cell, self.reading) for cell in cells):
            cells = first_given(self.cells.drop_duplicates())
        numbers = [x for x in cells if is_number(x) or str(x).lstrip("+-").lower() == "inf"]
        if not all(str(number).isdigit() for number in numbers):
            cells = [cell for cell in cells if not is_code(cell, self.reading)]
        return 2 * len(numbers) > len(cells)


@dataclass(frozen=True, eq=False)
class DatedTable:
    """`days` and `rows` give each row's date and its number in the file."""

    path: Path
    form: str
    date_heading: str
    #: That of its column of dates.
    place: int
    days: Days
    rows: Ints
    columns: list[DatedColumn]
    notes: tuple[str, ...]
    #: The rows above its data, by their numbers.
    top: dict[int, Row]
    #: Its dates as they were written, with any time of day.
    stamps: pd.Series


class _Top(NamedTuple):
    """The numbers of the rows of headings, the main one first, and of the first row of data."""

    header: list[int]
    first_row: int


class _Body(NamedTuple):
    """The places of a table's rows of data, and a note on any rows that were left out."""

    places: Ints | slice
    notes: tuple[str, ...] = ()


def dated_tables(sheet: Sheet, reading: Reading) -> list[DatedTable]:
    """The sheet's tables side by side: usually one, and none if it has no column of dates."""
    sheet = with_names_above(sheet)
    place = date_place(sheet, reading.date_column)
    if place is None:
        return []
    return [_dated_table(part, at, reading) for part, at in side_by_side(sheet, place)]


def _dated_table(sheet: Sheet, place: int, reading: Reading) -> DatedTable:
    header, first_row = _header_and_first_row(sheet, place, reading.date_column)
    headings = [sheet.head[number] for number in header]
    top = {number: row for number, row in sheet.head.items() if number < first_row}
    start = int(np.searchsorted(sheet.numbers, first_row))
    name = next((str(x) for row in headings if (x := cell_at(row, place)) != ""), "")
    name = name or f"column {sheet.offset + place + 1}"
    dates = DateCells(sheet.columns[place].rename(name), sheet.path)
    dated = dates.dated

    title = title_of([row for number, row in top.items() if number not in header])
    later = later_sections(sheet, place, headings[0], start, dated) if headings else ()
    sections = [Section(0, first_row, title), *later]
    chosen, section_notes = chosen_section(sheet, sections, reading.table)
    end = sections[chosen + 1].start if chosen + 1 < len(sections) else len(dated)
    if chosen:
        return _later_table(sheet, slice(sections[chosen].start, end), reading)

    body, row_notes = _without_remarks(sheet, place, headings, dated[:end], start)
    width = max(map(len, headings), default=len(sheet.columns))
    sheet.refuse_long_rows(body, width)
    days, date_notes = dates.days(body, reading)
    columns = [
        DatedColumn(sheet, n, body, tuple(str(cell_at(row, n)) for row in headings), reading)
        for n in range(width if sheet.separator else len(sheet.columns))
        if n != place
    ]
    rows = sheet.numbers[body]
    notes = (*sheet.notes, *section_notes, *row_notes, *date_notes)
    stamps = sheet.columns[place].iloc[body]
    return DatedTable(sheet.path, sheet.form, name, place, days, rows, columns, notes, top, stamps)


def _later_table(sheet: Sheet, rows: slice, reading: Reading) -> DatedTable:
    part = replace(sheet, columns=[column.iloc[rows] for column in sheet.columns], header={})
    if (place := date_place(part, reading.date_column)) is None:
        raise DataError(
            f"{sheet.path}, row {part.numbers[0]}: this table has no column of dates. Choose "
            "another with `table`."
        )
    return _dated_table(part, place, reading.model_copy(update={"table": None}))


def _header_and_first_row(sheet: Sheet, place: int, named: str | None) -> _Top:
    """Where a table begins whose dates are at `place`, under the heading `named` if given."""
    rows = sheet.head
    dated = (n for n, row in rows.items() if is_date(cell_at(row, place), numbers=True))
    first_dated = list(islice(dated, 4))
    if not first_dated:
        where = (
            f"the column '{named}'" if named else f"the top of column {sheet.offset + place + 1}"
        )
        raise DataError(f"{sheet.path}: {where} holds no dates. Name another with `date_column`.")
    # A title may hold a date or two, so a heading such as `Date` is the surer sign.
    anchors = [
        number
        for number, row in rows.items()
        if number < first_dated[-1]
        and (heads_dates(cell_at(row, place)) or cell_at(row, place) == named)
        and not any(map(is_date, row))
        and not any(n < number and _has_number(rows[n]) for n in first_dated)
    ][-1:]
    if anchors:
        data = (
            n for n in rows if n > anchors[0] and (n in first_dated or _has_data(rows[n], place))
        )
    else:
        data = (n for n in first_dated if len(rows[n]) > place + 1 or _has_number(rows[n]))
    start = next(data, first_dated[-1])
    # A mistyped first date makes no heading of its row.
    while start - 1 in rows and _is_misdated(rows[start - 1], place):
        start -= 1
    return _Top(_header_rows(rows, place, start, anchors), start)


def _header_rows(rows: dict[int, Row], place: int, start: int, anchors: list[int]) -> list[int]:
    """The numbers of the rows of headings above row `start`, the main one first.

    `anchors` has the number of the row that heads the dates at `place`, if there is one.
    """
    header: list[int] = []
    for number in reversed([number for number in rows if number < start]):
        beside = any(cell != "" for n, cell in enumerate(rows[number]) if n != place)
        above_anchor = not anchors or number < anchors[0]
        if header and above_anchor and (not beside or number + 1 not in rows):
            break
        if beside or number in anchors:
            header.insert(0, number)
    header.sort(key=lambda n: (n not in anchors, _is_setting(rows[n], place)))
    widest = max((len(rows[number]) for number in header), default=0)
    kept = [n for n in header if n in anchors or _heads_columns(rows[n], place, widest)]
    return kept or header


def _has_number(row: Row) -> bool:
    return any(map(is_number, row))


def _has_data(row: Row, place: int) -> bool:
    """A row of codes such as 900001 under the word `Code` is one more heading."""
    return _has_number(row) and not heads_names(cell_at(row, place))


def _is_misdated(row: Row, place: int) -> bool:
    label, values = str(cell_at(row, place)), row[place + 1 :]
    return label[:1].isdigit() and any(is_number(x) and not str(x).isdigit() for x in values)


def _is_setting(row: Row, place: int) -> bool:
    """Whether it is a key and one value, such as `Frequency` and `D`."""
    return len(row) == place + 2 and row[place] != "" and not heads_names(row[place])


def _heads_columns(row: Row, place: int, widest: int) -> bool:
    """False for a row of an export's settings, such as `Start`, or of the numbers 0, 1, 2..."""
    beside = [cell for n, cell in enumerate(row) if n != place and cell != ""]
    one_setting = _is_setting(row, place) and len(row) < widest
    counted = [str(cell) for cell in row if cell != ""]
    counts = len(counted) > 1 and counted == list(map(str, range(len(counted))))
    return not (one_setting or counts or (beside and all(map(is_date, beside))))


def _without_remarks(
    sheet: Sheet, place: int, headings: list[Row], dated: Bools, start: int
) -> _Body:
    """The body's places. The first undated row that is no remark stays, to be refused."""
    undated = start + np.flatnonzero(~dated[start:])
    if not len(undated):
        return _Body(slice(start, len(dated)))
    keep = np.arange(len(dated)) >= start
    last = len(dated) - 1 - int(dated[::-1].argmax())
    repeated = [row[place:] for row in headings if any(row[place + 1 :])] + headings
    count, example = 0, None
    for at, (number, row) in zip(undated.tolist(), sheet.rows(undated), strict=True):
        if not (row in repeated or row[place:] in repeated or is_remark(row, place, at > last)):
            break
        keep[at] = False
        count, example = count + 1, example or (number, row)
    notes = (remarks_note(count, *example),) if example else ()
    return _Body(compact(np.flatnonzero(keep)), notes)

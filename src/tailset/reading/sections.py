"""Tables that stand one below another in a sheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailset.core.arrays import Bools, Ints
from tailset.core.errors import DataError
from tailset.reading.headings import heads_names, listing
from tailset.reading.numbers import is_missing, is_number
from tailset.reading.sheets import Row, Sheet, cell_at


@dataclass(frozen=True)
class Section:
    """One of several tables below one another: its first place and the row of its headings."""

    start: int
    row: int
    title: str
    #: Whether a title or an empty row sets it off from the table above.
    set_off: bool = True


class Chosen(NamedTuple):
    """The table to read, counted from 0, and notes on the choice."""

    number: int
    notes: tuple[str, ...] = ()


def later_sections(
    sheet: Sheet, place: int, heading: Row, start: int, dated: Bools
) -> Iterator[Section]:
    """Each table below the first, whose rows begin at `start` under the main `heading`.

    The same heading begins a table only where it is set off and the dates then begin again;
    otherwise pages or downloads were joined.
    """
    for run in _runs_of_text(sheet, place, heading, start, dated):
        places, lines = list(run), list(run.values())
        headings = [row for row in lines if _heads_table(row, place, heading)]
        top, below = places[0], places[-1] + 1
        if not headings or below == len(dated):
            continue
        main = lines.index(headings[-1])
        titles = [row for row in lines[:main] if len(row) < len(headings[-1])]
        has_gap = sheet.numbers[below - 1] - sheet.numbers[top - 1] > len(lines)
        set_off = bool(titles or has_gap)
        if any(row[place:] == heading[place:] for row in lines):
            begins = set_off and (not dated[below] or _restarts(sheet, place, below))
        elif any(cell_at(row, place) == cell_at(heading, place) for row in headings):
            begins = True
        else:
            begins = set_off and (not dated[below] or len(_earlier(sheet, place, below)) > 0)
        if begins:
            yield Section(top, int(sheet.numbers[places[main]]), title_of(titles), set_off)


def _runs_of_text(
    sheet: Sheet, place: int, heading: Row, start: int, dated: Bools
) -> Iterator[dict[int, Row]]:
    """Each run of adjacent rows that hold no data, by their places."""
    undated = start + np.flatnonzero(~dated[start:])
    run: dict[int, Row] = {}
    for at, (_, row) in zip(undated.tolist(), sheet.rows(undated), strict=True):
        if row[place:] != heading[place:] and any(map(is_number, row)):
            continue
        if run and at - 1 not in run:
            yield run
            run = {}
        run[at] = row
    if run:
        yield run


def title_of(rows: list[Row]) -> str:
    return ", ".join(str(cell) for cell in rows[-1] if cell != "") if rows else ""


def _heads_table(row: Row, place: int, heading: Row) -> bool:
    beside = [cell for n, cell in enumerate(row) if n != place and not is_missing(cell)]
    return row[place:] == heading[place:] or bool(beside)


def _earlier(sheet: Sheet, place: int, at: int) -> Ints:
    """The place of the first row above with the same date, if there is one."""
    dates = sheet.columns[place]
    return np.flatnonzero(dates.iloc[:at] == dates.iloc[at])[:1]


def _restarts(sheet: Sheet, place: int, at: int) -> bool:
    """Whether this row's date stood above with other numbers, and no name tells the two apart."""
    if not len(earlier := _earlier(sheet, place, at)):
        return False
    above, row = [cells for _, cells in sheet.rows(np.append(earlier, at))]
    of_names = {n for top in sheet.head.values() for n, cell in enumerate(top) if heads_names(cell)}
    differing = {n: cell for n, cell in enumerate(row) if cell != cell_at(above, n)}
    are_values = all(is_number(cell) or is_missing(cell) for cell in differing.values())
    return bool(differing) and are_values and not of_names & set(differing)


def chosen_section(sheet: Sheet, sections: list[Section], wanted: int | str | None) -> Chosen:
    """Which of the tables to read, and a note if the file has others."""
    names = [f"{n}: {each.title}".removesuffix(": ") for n, each in enumerate(sections, 1)]
    if wanted is None:
        if len(sections) == 1:
            return Chosen(0)
        row = sections[1].row
        if not sections[1].set_off:
            raise DataError(
                f"{sheet.path}, row {row}: a second table begins, with other headings. Give all "
                "rows the same columns, or choose one table with `table: 1` or `table: 2`."
            )
        note = (
            f"Read the first of {len(sections)} tables; the second begins at row {row}. For "
            f"another, set `table` to its number or title: {listing(names)}."
        )
        return Chosen(0, (note,))
    text, titles = str(wanted).casefold(), [each.title.casefold() for each in sections]
    found = (
        [n for n in range(len(sections)) if text == str(n + 1)]
        or [n for n, title in enumerate(titles) if text == title]
        or [n for n, title in enumerate(titles) if text in title and not text.isdigit()]
    )
    if len(found) != 1:
        raise DataError(
            f"{sheet.path}: '{wanted}' matches {len(found)} of its tables. Set `table` to the "
            f"number of one: {listing(names, most=20)}."
        )
    return Chosen(found[0])

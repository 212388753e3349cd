"""Where the dates are in a sheet, and which columns each column of dates belongs to."""

from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.reading.dates import is_date, read_date
from tailset.reading.headings import (
    PRICE_FIELDS,
    field_and_name,
    heads_dates,
    heads_names,
    matching,
    without_date_word,
)
from tailset.reading.numbers import is_missing, is_number
from tailset.reading.sheets import Row, Sheet, cell_at, filled, first_given, without_empty_end

#: The least and most days from one trading day, week, month and quarter to the next.
_CALENDAR_STEPS = ((1, 1), (7, 7), (28, 33), (88, 94))
_NAMES_WITHIN = 10


class Part(NamedTuple):
    """One of the tables side by side, and the place of its dates among its columns."""

    sheet: Sheet
    date_place: int


def date_place(sheet: Sheet, named: str | None) -> int | None:
    """The first column of dates. A short number is a date only in column one or if so headed."""
    columns = list(zip_longest(*(row for row in sheet.head.values() if len(row) > 1), fillvalue=""))
    width = len(columns)
    if named:
        places = matching(named, ((map(str, cells), n) for n, cells in enumerate(columns)))
        return places[0] if places else None
    headed = [n for n, cells in enumerate(columns) if any(map(_date_heading, cells[:30]))]
    # Each try is a place, and whether a bare number counts as a date there.
    tries = [(n, True) for n in headed] + [(n, False) for n in range(width)]
    # A security's number, such as a PERMNO, looks like a count of days, but is repeated.
    if width:
        is_repeated = 2 * len(set(columns[0])) < len(columns[0])
        if not (is_repeated and any(map(heads_names, columns[0][:30]))):
            tries.append((0, True))
    for place, numbers in tries:
        # The end of the head is past any titles; footnotes or another table may be among it.
        for cells in (columns[place][-20:], first_given(sheet.columns[place])):
            dates = sum(is_date(cell, numbers) for cell in cells)
            ends_dated = len(cells) < 10 and any(is_date(cell, numbers) for cell in cells[-1:])
            if dates and (4 * dates >= len(cells) or place in headed or ends_dated):
                return place
    return None


def _date_heading(cell: object) -> bool:
    return isinstance(cell, str) and not cell[-1:].isdigit() and heads_dates(cell)


def with_names_above(sheet: Sheet) -> Sheet:
    """The sheet with a row of names on top, if each stands alone to the left of its first date.

    Bloomberg's formula writes a security's history beside the cell that names it.
    """
    rows = list(sheet.head.items())[:_NAMES_WITHIN]
    first = next((at for at, (_, row) in enumerate(rows) if any(map(is_date, row))), None)
    if first is None or sheet.header:
        return sheet
    row, has_headings = rows[first][1], first > 0
    places = [
        place
        for place, (cell, following) in enumerate(pairwise(row))
        if is_date(following) and not (is_missing(cell) or _is_value(cell))
        if filled(sheet.columns[place]).sum() == 1
    ]
    # Under headings, one such cell may be a mere remark.
    if len(places) < (2 if has_headings else 1) or len(sheet.numbers) < first + 2:
        return sheet
    names: Row = [""] * len(sheet.columns)
    columns = list(sheet.columns)
    for place in places:
        above = place + 1 if has_headings else min(place + 2, len(names) - 1)
        names[above] = row[place]
        columns[place] = pd.Series("", columns[place].index, "str")
    return replace(sheet, columns=columns, header={0: without_empty_end(names)})


def side_by_side(sheet: Sheet, first: int) -> list[Part]:
    """Each table that has dates of its own. `first` is the place of the first column of dates."""
    width = len(sheet.columns)
    dated = [first, *(n for n in range(first + 1, width) if _holds_dates(sheet, n, first))]
    if len(dated) == 1:
        return [Part(sheet, first)]
    valued = [n for n in range(width) if n not in dated and _holds_numbers(sheet, n)]
    if all(place - 1 in valued for place in dated) and valued[-1] < dated[-1]:
        # Each column of dates follows its values.
        edges = [0, *(place + 1 for place in dated[:-1]), width]
    else:
        ends = dict(pairwise([*dated, width]))
        fields = {place: _fields(sheet, place + 1, ends[place], valued) for place in dated}
        own = [first]
        for place in dated[1:]:
            follows_values = any(own[-1] < n < place for n in valued)
            if follows_values and _dates_its_neighbours(sheet, place, first, fields):
                own.append(place)
        # A table begins as far left of its dates as the first does, but after the last value.
        after_values = [max(n for n in valued if n < place) + 1 for place in own[1:]]
        starts = (max(place - first, n) for place, n in zip(own[1:], after_values, strict=True))
        dated, edges = own, [0, *starts, width]
    if len(dated) == 1:
        return [Part(sheet, first)]
    spans = zip(pairwise(edges), dated, strict=True)
    return [Part(sheet.between(left, right), place - left) for (left, right), place in spans]


def _words(sheet: Sheet, place: int) -> list[str]:
    """The column's headings, and any titles above them."""
    cells = (cell_at(row, place) for row in list(sheet.head.values())[:30])
    return [x for x in cells if isinstance(x, str) and not (is_missing(x) or _is_value(x))]


def _is_value(cell: object) -> bool:
    return is_number(cell) or is_date(cell)


def _holds_numbers(sheet: Sheet, place: int) -> bool:
    numbers = any(map(is_number, first_given(sheet.columns[place])[::-1]))
    return numbers and not any(map(heads_names, _words(sheet, place)[-1:]))


def _holds_dates(sheet: Sheet, place: int, first: int) -> bool:
    """True for a column of dates. Plain numbers need a heading or steps that suggest dates."""
    cells = first_given(sheet.columns[place])
    if not any(is_date(cell, numbers=True) for cell in cells[-1:] + cells[len(cells) // 2 :][:1]):
        return False
    words = _words(sheet, place)
    cells = [cell for cell in cells if cell not in words]
    days = [day.ymd for cell in cells if (day := read_date(cell, numbers=True))]
    if 2 * len(days) <= len(cells):
        return False
    if 2 * sum(map(is_date, cells)) > len(cells) or any(map(_speaks_of_dates, words)):
        return True
    steps = np.diff(days[-20:])
    if not len(steps) or not all(str(x).removesuffix(".0").isdigit() for x in cells[-20:]):
        return False
    steps *= np.sign(steps[0])
    if (steps == 1).all() and words and len(str(cells[-1])) < 8:
        # It may merely count, unless it is headed as the first dates are.
        others = _words(sheet, first)
        return bool(others) and not any(map(heads_dates, others))
    shares = (((low <= steps) & (steps <= high)).mean() for low, high in _CALENDAR_STEPS)
    return bool((steps > 0).all() and max(shares) > 0.6)


def _speaks_of_dates(heading: str) -> bool:
    return heads_dates(heading.rstrip("0123456789")) or without_date_word(heading) != heading


def _fields(sheet: Sheet, left: int, right: int, valued: list[int]) -> dict[int, set[str]]:
    """The fields that head each column of numbers between two places."""
    places = (n for n in valued if left <= n < right)
    return {n: {field_and_name(word).field for word in _words(sheet, n)} - {""} for n in places}


def _dates_its_neighbours(
    sheet: Sheet, place: int, first: int, fields: dict[int, dict[int, set[str]]]
) -> bool:
    """True if a later column of dates begins a table. It may instead hold expiries or ex-dates."""
    if not fields[place]:
        return False
    own, others = _words(sheet, place)[-1:], _words(sheet, first)[-1:]
    if own == others or not own or heads_dates(own[0].rstrip("0123456789")):
        return True
    priced = any(each & set(PRICE_FIELDS) for each in fields[place].values())
    first_priced = any(each & set(PRICE_FIELDS) for each in fields[first].values())
    if not priced and all(fields[place].values()):
        return False
    dated = filled(sheet.columns[place])
    valued = filled(sheet.columns[min(fields[place])])
    dates_few_values = 2 * (dated & valued).sum() < valued.sum()
    repeats_dates = 2 * _variety(sheet.columns[place]) < _variety(sheet.columns[first])
    if dates_few_values or repeats_dates:
        return False
    # Beside one security's bars, the time of their close dates nothing else.
    return priced or not first_priced or not field_and_name(without_date_word(own[0])).field


def _variety(column: pd.Series) -> float:
    """The number of distinct cells for each filled one."""
    return float(column.nunique() / filled(column).sum())

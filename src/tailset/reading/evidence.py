"""What a table's numbers say of its columns, whatever the language of the headings."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from tailset.core.arrays import Floats, Ints
from tailset.core.errors import DataError
from tailset.reading.codes import numbers_and_codes
from tailset.reading.headings import squeeze
from tailset.reading.table_detection import DatedColumn, DatedTable

#: Each security's columns, by the word for their field. A lone security has no name.
Securities = dict[str, dict[str, DatedColumn]]

_DAYS_TO_JUDGE = 500
_FEWEST_BAR_COLUMNS, _MOST_BAR_COLUMNS = 4, 20
#: Real bars have a few rows out of order.
_IN_ORDER = 0.95
_WIDEST_RANGE = 1.25
#: A random walk's median range is about twice its median step; a yield curve's is far wider.
_STEPS_PER_RANGE = 6
_ROWS_TO_TELL_CLOSE = 20
_DAYS_TO_TELL_PARTS = 10
_SHORT_WHOLE = re.compile(r"\d{1,4}(\.0)?")
_INDEX_HEADING = re.compile(r"(unnamed\d*|indexlevel\d|index|level\d|0)?")


@dataclass(frozen=True)
class Bars:
    """Words for the fields of `securities`. Those `inside` lie between the low and the high."""

    securities: Securities
    low: str
    high: str
    inside: list[str]
    #: Whether they also move as daily bars do, and are not just in order by chance.
    certain: bool
    close: str | None

    def owner(self, column: DatedColumn) -> str | None:
        """The name of the security between whose low and high the column lies."""
        owners = self.securities.items()
        return next((name for name, own in owners if column in map(own.get, self.inside)), None)


class Evidence:
    """Judges by the earliest days only, so that later data do not change what is read.

    In a long file, `places` are the rows of one series.
    """

    def __init__(self, table: DatedTable, places: Ints | None) -> None:
        places = np.arange(len(table.days)) if places is None else places
        self._places = places[np.argsort(table.days[places], kind="stable")[:_DAYS_TO_JUDGE]]
        self._path, self._days = table.path, table.days[self._places]
        self._read: dict[DatedColumn, Floats] = {}

    def bars(self, columns: list[DatedColumn]) -> Bars | None:
        """The bars that the columns form, as several securities with like headings or as one."""
        for securities in _groupings(columns):
            first = next(iter(securities.values()))
            if _FEWEST_BAR_COLUMNS <= len(first) <= _MOST_BAR_COLUMNS:
                bars = _find_bars(securities, np.column_stack([*map(self._values, first.values())]))
                if bars and (bars.certain or "" in securities):
                    return bars
        return None

    def echoes(self, column: DatedColumn, original: DatedColumn, lag: int) -> bool:
        """True if the column's log returns match `original`'s, lagged by `lag` days."""
        values, shifted = self._pair(column, original, lag)
        if len(values) < 3:
            return False
        mean_difference = np.abs(np.diff(np.log(values / shifted))).mean()
        mean_move = np.abs(np.diff(np.log(shifted))).mean()
        return bool(mean_difference < 0.1 * mean_move)

    def previous_days(self, columns: list[DatedColumn]) -> list[DatedColumn]:
        """The columns that hold another's value of the day before, if there are only a few."""
        if len(columns) > 4:
            return []
        found = []
        for column, original in permutations(columns, 2):
            values, shifted = self._pair(column, original, 1)
            moves = np.sign(np.diff(shifted))
            changing = len(moves) > 5 and {-1, 1} <= set(moves) and (moves != 0).mean() > 0.5
            if changing and (values == shifted).mean() > 0.9:
                found.append(column)
        return found

    def parts_of_dates(self, columns: list[DatedColumn]) -> list[DatedColumn]:
        """The columns that only hold each row's year, quarter, month, day or weekday."""
        whole = [c for c in columns if all(map(_SHORT_WHOLE.fullmatch, map(str, c.sample)))]
        if not whole:
            return []
        days = pd.DatetimeIndex(self._days)
        parts = (days.quarter, days.month, days.day, days.day_of_week, days.day_of_week + 1)
        # A flat price may equal a month, but hardly a year.
        telling = [days.year, *(part for part in parts if part.nunique() > 1)]
        found = [c for c in whole if any((self._values(c) == part).all() for part in telling)]
        return found if len(found) < len(columns) and len(days) >= _DAYS_TO_TELL_PARTS else []

    def _pair(self, column: DatedColumn, original: DatedColumn, lag: int) -> tuple[Floats, Floats]:
        """The column's values and `original`'s of `lag` days before, where both are positive."""
        values = self._values(column)[lag:]
        shifted = self._values(original)[: len(values)]
        both = (values > 0) & (shifted > 0)
        return values[both], shifted[both]

    def _values(self, column: DatedColumn) -> Floats:
        if column not in self._read:
            self._read[column] = np.full(len(self._places), np.nan)
            with suppress(DataError):
                cells = column.cells.iloc[self._places]
                self._read[column] = numbers_and_codes(cells, self._path, column.reading).values
        return self._read[column]


def names_rows(column: DatedColumn, table: DatedTable) -> bool:
    """Whether it is a data frame's saved index: whole numbers that count, or have no heading."""
    before_dates = column.place < table.place
    if len(table.columns) < 2 or (column.labels and not before_dates):
        return False
    cells = [str(cell).removesuffix(".0") for cell in column.sample]
    if not cells or not all(map(str.isdecimal, cells)):
        return False
    counts = len(cells) > 2 and set(np.diff(list(map(int, cells)))) == {1}
    unheaded = bool(_INDEX_HEADING.fullmatch(squeeze(" ".join(column.labels))))
    leads = (before_dates or column is table.columns[0]) and any(x.labels for x in table.columns)
    return (unheaded and leads) or (counts and (before_dates or int(cells[0]) < 2))


def _groupings(columns: list[DatedColumn]) -> Iterator[Securities]:
    """Each way of cutting all headings into the same fields of several names; then as one."""
    for pattern in (None, r"(.+)[._ :]+(.+)", r"(.+?)[._ :]+(.+)"):
        if pattern:
            matches = (re.fullmatch(pattern, column.name) for column in columns)
            cuts = [match.groups() if match else () for match in matches]
        else:
            cuts = [column.labels for column in columns]
        if {len(cut) for cut in cuts} != {2}:
            continue
        # The name may come before the field or after it.
        for name, word in ((0, 1), (1, 0)):
            securities: Securities = defaultdict(dict)
            for column, cut in zip(columns, cuts, strict=True):
                securities[cut[name]][cut[word]] = column
            fields = {frozenset(own) for own in securities.values()}
            if len(securities) > len(fields) == 1 and len(set(cuts)) == len(cuts):
                yield dict(securities)
    alike = len({column.name for column in columns}) < len(columns)
    yield {"": {column.position if alike else column.name: column for column in columns}}


def _find_bars(securities: Securities, values: Floats) -> Bars | None:
    """The narrowest pair of columns with two others between them. A row of `values` is a day."""
    values = values[~np.isnan(values).all(axis=1)]
    positive = (values > 0).sum(axis=0) > 0.8 * len(values)
    places = np.flatnonzero(positive).tolist()
    values = values[(values[:, positive] > 0).all(axis=1)]
    if len(values) < 3:
        return None
    below = (values[:, :, None] <= values[:, None, :]).mean(axis=0) >= _IN_ORDER
    found = []
    for low, high in permutations(places, 2):
        inside = [n for n in places if n not in (low, high) and below[low, n] and below[n, high]]
        width = np.median(values[:, high] / values[:, low]) if len(inside) > 1 else np.inf
        if 1 < width < _WIDEST_RANGE:
            found.append((width, low, high, inside))
    if not found:
        return None
    _, low, high, inside = min(found)
    step = np.median(np.abs(np.diff(values[:, inside], axis=0)))
    daily = np.median(values[:, high] - values[:, low]) <= _STEPS_PER_RANGE * step
    crossing = any(not below[a, b] and not below[b, a] for a, b in permutations(inside, 2))
    words = list(next(iter(securities.values())))
    close = _close(values, inside)
    return Bars(
        securities,
        words[low],
        words[high],
        [words[n] for n in inside],
        certain=bool(daily and crossing),
        close=None if close is None else words[close],
    )


def _close(values: Floats, inside: list[int]) -> int | None:
    """The column near which another one opens the next day, if it stands out in that."""
    gaps = {}
    for close in inside:
        overnight = [values[1:, other] - values[:-1, close] for other in inside if other != close]
        gaps[close] = min(np.median(np.abs(moves)) for moves in overnight)
    best, second, *_ = sorted(inside, key=lambda place: gaps[place])
    is_clear = len(values) >= _ROWS_TO_TELL_CLOSE and 1.5 * gaps[best] < gaps[second]
    return best if is_clear else None

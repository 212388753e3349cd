"""The cells of holdings by role, with what is needed to name a row in a message."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, StudyError
from tailset.reading.days import parse_dates
from tailset.reading.numbers import is_missing, parse_numbers
from tailset.reading.settings import DateOrder, DecimalMark


@dataclass(frozen=True)
class Source:
    """A file, and how it writes numbers and dates. `spelling` is its table's `attrs`."""

    path: Path
    decimal: DecimalMark | None
    date_order: DateOrder | None
    spelling: Mapping[Hashable, Any]

    def numbers(self, column: pd.Series) -> pd.Series:
        """The cells as floats, NaN where one is missing."""
        column = column.copy(deep=False)
        column.attrs = dict(self.spelling)
        return parse_numbers(column, self.path, self.decimal)

    def dates(self, column: pd.Series) -> pd.Series:
        """The cells as days. None may be missing."""
        return parse_dates(column, self.path, self.date_order)


@dataclass(frozen=True)
class Cells:
    """`table` has a column per role found, and is indexed by the numbers that follow `place`.

    The terms of instruments stay as they were written until `numbers` or `dates` reads them,
    since an export may put anything in those columns on the rows that do not use them.
    """

    table: pd.DataFrame
    place: str
    error: type[DataError | StudyError]
    #: The columns that name kinds of instrument, under their own headings.
    kinds: pd.DataFrame
    headings: dict[str, str] = field(default_factory=dict)
    #: What the columns of values and prices say of their currency.
    units: dict[str, str] = field(default_factory=dict)
    #: None for a study's list of positions, whose cells have their types already.
    source: Source | None = None

    def get(self, role: str, default: object) -> pd.Series:
        return self.table[role] if role in self.table else pd.Series(default, self.table.index)

    def heading(self, role: str) -> str:
        """The file's own heading of a role, quoted for a message."""
        return f"'{self.headings.get(role, role)}'"

    def only(self, rows: pd.Series) -> Self:
        if rows.all():
            return self
        return replace(self, table=self.table[rows], kinds=self.kinds[rows])

    def numbers(self, role: str) -> pd.Series:
        """A term as floats, NaN where it is not given."""
        if role not in self.table or self.source is None:
            return self.get(role, np.nan).astype(float)
        return self.source.numbers(self.table[role].rename(self.headings.get(role, role)))

    def dates(self, role: str) -> pd.Series:
        """A term as dates, NaT where it is not given."""
        if role not in self.table or self.source is None:
            return self.get(role, pd.NaT).astype("M8[us]")
        column = self.table[role].rename(self.headings.get(role, role))
        given = column[~for_each(column, is_missing).astype(bool)]
        if given.empty:
            return pd.Series(pd.NaT, column.index, "M8[us]")
        days = self.source.dates(given)
        return days.reindex(column.index).astype("M8[us]")

    def refuse(self, rows: pd.Series, cause: str) -> None:
        """Raise an error that names the first of the `rows`, if any is true."""
        if rows.any():
            raise self.error(f"{self.place} {rows.idxmax()}: {cause}")


def for_each(column: pd.Series, function: Callable[[Any], object]) -> pd.Series:
    """`function` of each cell. It is called once for each distinct cell."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    results = pd.Series([function(cell) for cell in distinct])
    return results.take(codes).set_axis(column.index)


def as_text(column: pd.Series) -> pd.Series:
    """The cells as text. A workbook gives the ticker 7203 as a number."""
    if column.dtype == "str":
        return column
    return for_each(column, _text).astype(str)


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)

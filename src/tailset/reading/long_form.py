"""In a long file, the column that says which series a row belongs to."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.arrays import Ints
from tailset.core.errors import DataError
from tailset.reading.dates import is_date
from tailset.reading.headings import heads_names, listing, matching, tidy
from tailset.reading.numbers import cell_error
from tailset.reading.sheets import filled, trim
from tailset.reading.table_detection import DatedColumn, DatedTable


def name_column(table: DatedTable, wanted: str | None) -> DatedColumn | None:
    """The column that names each row's series: the user's, else one that separates equal dates."""
    if wanted:
        found = matching(wanted, (((*c.labels, c.position), c) for c in table.columns))
        if not found:
            names = listing(column.name for column in table.columns)
            raise DataError(
                f"{table.path}: has no column '{wanted}'. Set `name_column` to one of {names}."
            )
        return found[0]
    headed = [c for c in table.columns if c.sample and any(map(heads_names, c.labels[:1]))]
    days = (table.days - table.days.min()).view(np.int64)
    if 10 * np.count_nonzero(np.bincount(days)) > 9 * len(days):
        named = (c for c in headed if (not c.numeric or _in_runs(c)) and filled(c.cells).all())
        return next(named, None)
    words = [c for c in table.columns if c.sample and not c.numeric and not is_date(c.sample[0])]
    for column in headed + words:
        codes = pd.factorize(column.cells)[0]
        last_of_day = np.zeros(days.max() + 1, codes.dtype)
        last_of_day[days] = codes
        if (last_of_day[days] != codes).any():
            return column
    return None


def is_identifier(column: DatedColumn) -> bool:
    """Whether it holds a security's number, such as a PERMNO: so headed, whole and repeated."""
    if not any(map(heads_names, column.labels[:1])):
        return False
    cells = [str(trim(cell)) for cell in column.sample]
    repeats = len(cells) > 1 and 2 * len(set(cells)) <= len(cells)
    return repeats and all(map(str.isdecimal, cells))


def _in_runs(column: DatedColumn) -> bool:
    """Whether it numbers several securities whose dates do not overlap."""
    codes = pd.factorize(column.cells)[0]
    return is_identifier(column) and bool(codes.max() > 0 and (np.diff(codes) >= 0).all())


def places_by_name(column: DatedColumn, path: Path) -> dict[str, Ints]:
    """The places of each name's rows, in the order in which the names first appear."""
    cells = column.cells
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    spellings: dict[str, str] = {}
    for cell in distinct:
        if cell == "" or pd.isna(cell):
            raise cell_error(
                cells, path, cell, "is not a name. Write the name of the series in every row."
            )
        name = str(trim(cell))
        key = unicodedata.normalize("NFKC", tidy(name)).casefold()
        if key in spellings:
            raise cell_error(
                cells, path, cell, f"is also spelt '{spellings[key]}'. Use one spelling."
            )
        spellings[key] = name
    order = np.argsort(codes.astype(np.min_scalar_type(len(distinct))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(spellings.values(), groups, strict=True))

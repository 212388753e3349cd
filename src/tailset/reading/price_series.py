"""The named series in a user's file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, NoReturnsError
from tailset.core.hints import nearest
from tailset.reading import codes
from tailset.reading.choice import Entry
from tailset.reading.dates import is_date
from tailset.reading.entries import entries_of, listed
from tailset.reading.formats import read_content, read_sheets
from tailset.reading.headings import PRICE_FIELDS, listing, matching, squeeze, tidy
from tailset.reading.intraday import refuse_intraday
from tailset.reading.numbers import is_number, parse_numbers
from tailset.reading.quotes import Quotes
from tailset.reading.settings import Reading
from tailset.reading.sheets import compact
from tailset.reading.table_detection import DatedColumn, dated_tables

__all__ = ["Entry", "Quotes", "SeriesFile", "workbook_table"]


class SeriesFile:
    """A file that is read once, a sheet at a time and only as far as needed."""

    def __init__(self, path: Path, reading: Reading, returns: bool = False) -> None:
        self.path = path
        self._reading = reading
        self._fields = ("return", *PRICE_FIELDS) if returns else PRICE_FIELDS
        self._unread = self._read()
        self._sheets: list[list[Entry]] = []
        self._by_alias: dict[int, dict[str, list[Entry]]] = {}
        self._headings: list[str] = []
        self._failure: DataError | None = None
        # The series of a long file share their columns: the values, and up to three beside them.
        self._convert = lru_cache(4)(self._converted)

    def entries(self) -> list[Entry]:
        """The series of the first sheet that has any. One may have no values at all."""
        return listed(self._first_sheet())

    def find(self, name: str, or_only: bool = False, or_unnamed: bool = False) -> Entry:
        """The series so named; failing that, if allowed, the only one or the only unnamed one."""
        if or_only or or_unnamed:
            first = self._first_sheet()
            # A column of that very name outranks the one that was merely the likeliest.
            if spare := matching(name, ((x.aliases, x) for x in first if x.spare)):
                return replace(spare[0], notes=())
            given = [entry for entry in self.entries() if entry.column.sample]
            empty = matching(name, ((x.labels, x) for x in first if not x.column.sample))
            if len(given) == 1 and not empty and (or_only or not given[0].labels):
                return given[0]
        for spare_ones in (False, True):
            for number, entries in enumerate(self._each_sheet()):
                exact = self._by_alias[number].get(name, [])
                found = [entry for entry in exact if entry.spare == spare_ones] or matching(
                    name, ((x.aliases, x) for x in entries if x.spare == spare_ones)
                )
                if len(found) > 1:
                    remedy = "Keep one"
                    if len(found[0].labels) > 1:
                        remedy += ", or name its field with `column`"
                    raise DataError(
                        f"{self.path}: {len(found)} columns are called '{name}'. {remedy}."
                    )
                if found:
                    return replace(found[0], notes=()) if spare_ones else found[0]
        self.entries()  # Raises the better error if the file has no series at all.
        names = [entry.name for entries in self._sheets for entry in entries if not entry.spare]
        hint = (
            f"{nearest(name, names)} Set the asset's `symbol`, or the factor's `series`, to its "
            "name"
        )
        raise DataError(
            f"{self.path}: has no series '{name}', only {listing(names)}. {hint.lstrip()} in the "
            "file. To read a field such as the open, set `column`."
        )

    def quotes(self, entry: Entry) -> Quotes:
        """The entry's values in order of date, without the missing ones."""
        table, notes = entry.table, [*entry.table.notes, *entry.notes]
        places = np.arange(len(table.days)) if entry.places is None else entry.places
        values, lettered = self._convert(entry.column)
        if count := lettered[places].sum():
            notes.append(
                f"{entry.name}: {count} cell(s) hold a letter code in place of a value, and are "
                "read as missing."
            )
        places = places[~np.isnan(values[places])]
        places = places[np.argsort(table.days[places], kind="stable")]
        refuse_intraday(table, places, values[places])
        beside: dict[str, Any] = {}
        for name, column in entry.beside:
            try:
                beside[name] = self._convert(column).values[places]
            except DataError as error:
                notes.append(f"The {name} are left out. {error}")
        if ("highs" in beside) != ("lows" in beside):
            beside |= {"highs": None, "lows": None}
        # Series without gaps then share their table's days and rows.
        span = compact(places) if (np.diff(places) > 0).all() else places
        days, rows = table.days[span], table.rows[span]
        quotes = Quotes(self.path, days, values[places], rows, tuple(notes), **beside)
        if self._reading.missing != ():
            quotes = codes.without_codes(quotes, entry.name)
        # PRC is CRSP's field of prices, unless it is the name of the series itself.
        has_crsp_heading = any(squeeze(label).endswith("prc") for label in entry.column.labels)
        is_its_name = any(squeeze(label).endswith("prc") for label in entry.labels)
        if has_crsp_heading and not is_its_name:
            return codes.with_midpoints(quotes, entry.name)
        return quotes

    def _converted(self, column: DatedColumn) -> codes.Converted:
        return codes.numbers_and_codes(column.cells, self.path, self._reading)

    def _read(self) -> Iterator[list[Entry]]:
        dated = has_values = False
        for sheet in read_sheets(read_content(self.path), self.path, self._reading):
            tables = dated_tables(sheet, self._reading)
            dated = dated or bool(tables)
            cells = chain.from_iterable(sheet.head.values())
            has_values = has_values or dated or any(is_number(x) or is_date(x) for x in cells)
            self._headings += [column.name for table in tables for column in table.columns]
            yield entries_of(tables, self._reading, self._fields)
        if not dated:
            named = f" called '{self._reading.date_column}'" if self._reading.date_column else ""
            error = DataError if has_values else NoReturnsError
            raise error(
                f"{self.path}: has no column of dates{named}. It needs a row for each date, "
                "written as YYYY-MM-DD, with the values beside it. If it has such a column, name "
                "it with `date_column`. If these are holdings, give them as a portfolio's "
                "`positions`."
            )

    def _each_sheet(self) -> Iterator[list[Entry]]:
        yield from list(self._sheets)
        if self._failure:
            raise self._failure
        try:
            for entries in filter(None, self._unread):
                by_alias = self._by_alias[len(self._sheets)] = {}
                for entry in entries:
                    for alias in set(entry.aliases):
                        by_alias.setdefault(alias, []).append(entry)
                self._sheets.append(entries)
                yield entries
        except DataError as failure:
            self._failure = failure
            raise

    def _first_sheet(self) -> list[Entry]:
        if entries := next(self._each_sheet(), None):
            return entries
        if wanted := self._reading.column:
            headings = dict.fromkeys(self._headings)
            hint = f"It has {listing(headings)}. {nearest(wanted, headings)}"
            raise DataError(f"{self.path}: has no column '{wanted}'. {hint.rstrip()}")
        raise NoReturnsError(
            f"{self.path}: has no column of numbers beside its dates. Add the values; if they "
            "are formulas, open the workbook and save it again."
        )


def workbook_table(content: bytes, path: Path, sheet: str) -> pd.DataFrame:
    """A sheet's headed columns of numbers under their tidied names, indexed by `date`."""
    reading = Reading(sheet=sheet)
    for table in dated_tables(next(read_sheets(content, path, reading)), reading):
        columns = {
            tidy(column.name): parse_numbers(column.cells, path).to_numpy()
            for column in table.columns
            if column.labels and column.numeric
        }
        return pd.DataFrame(columns, pd.DatetimeIndex(table.days.astype("M8[us]"), name="date"))
    raise DataError(f"{path}: has no dates on the sheet '{sheet}'.")

"""From tables of holdings that have the same headings to lots."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.errors import DataError
from tailset.core.findings import iso
from tailset.core.hints import nearest_or_all
from tailset.holdings import identities, reconciling
from tailset.holdings.cells import Cells, Source, as_text
from tailset.holdings.columns import find_columns, holds_names
from tailset.holdings.currencies import is_currency
from tailset.holdings.dating import date_in_titles, date_rows, day_in_name, shown_order
from tailset.holdings.instruments import DATE_TERMS, NUMBER_TERMS
from tailset.holdings.lots import NUMBERS, lots_of
from tailset.holdings.reconciling import Remarks
from tailset.holdings.roles import bare, named_unit
from tailset.holdings.rows import (
    names_of,
    other_rows,
    repeated_lots,
    subheadings,
    without_closing_remarks,
    without_dashes,
)
from tailset.holdings.statements import Block
from tailset.holdings.weights import as_fractions, values_from_weights
from tailset.reading.headings import listing
from tailset.reading.numbers import is_number
from tailset.study.portfolios import Portfolio
from tailset.valuation.book import GROUP_PREFIX

_UNIT_IN_CELL = re.compile(r"US\$|[€£$¥%]|GBp|[A-Z]{3}")
_MULTIPLES = re.compile(r"000|%|\b(thousands?|millions?|billions?|k|m|mm|mn|mio|bn|tsd)\b", re.I)
_MULTIPLES_IN_TITLE = re.compile(r"(?i)\bin (\w{3} |\$ ?)?(thousands|millions|'?000s?)\b")
_SUBHEADING = "the subheading"


class Request(NamedTuple):
    """What is to be read. A row that names one of the `assets` is never cash or a remark."""

    portfolio: Portfolio
    assets: Collection[str]
    #: True if the file is one of a folder of daily files.
    in_folder: bool


class TableReader:
    """Reads `blocks` as one table, and adds what it has to say to `remarks`."""

    def __init__(self, blocks: list[Block], source: Source, request: Request, remarks: Remarks):
        self._blocks, self._source, self._remarks = blocks, source, remarks
        self._portfolio, self._assets, self._in_folder = request
        self._place = f"{source.path}, row"
        table = pd.concat([block.table for block in blocks])
        sizes = [len(block.table) for block in blocks]
        self._block_of = pd.Series(np.repeat(range(len(blocks)), sizes), table.index)
        if (is_lot := repeated_lots(table)).any():
            remarks.notes.append("Rows of lots are left out, since summary rows hold their sums.")
            table = table[~is_lot]
        labels = subheadings(table, self._assets)
        of_tables = self._block_of.map(lambda number: blocks[number].kind)
        within_tables = labels.reindex(table.index).groupby(self._block_of).ffill()
        self._subheadings = within_tables.fillna(of_tables)
        table = table.drop(index=labels.index)
        self._columns = find_columns(
            without_closing_remarks(table), source.path, self._portfolio.columns, self._assets
        )
        self.headings = dict(self._columns.headings)
        self._set_positions_apart(table)
        order = source.date_order or shown_order(self._table, self._columns)
        self._source = replace(source, date_order=order)

    def lots(self) -> pd.DataFrame:
        """The lots, indexed by row number. None of them is a total or a remark."""
        table, columns = self._table, self._columns
        cells = self._cells_by_role()
        cells["date"] = self._dates()
        priced = [role for role in ("value", "price") if role in cells]
        units = {role: _unit(table[self.headings[role]]) for role in priced}
        has_amounts = cells.filter(["value", "quantity", "delta"]).notna().any(axis=None)
        from_weights = "weight" in self.headings and not has_amounts
        if from_weights:
            units["value"] = self._add_values_from_weights(cells)
        kinds = table[columns.kinds].assign(**{_SUBHEADING: self._subheadings})
        read = Cells(cells, self._place, DataError, kinds, self.headings, units, self._source)
        lots = lots_of(read, self._assets, self._remarks)
        self._date_by_title(lots)
        shares = lots[lots["type"] == "share"]
        identities.check_identities(table, columns, shares, self._remarks)
        unit = units.get("value", "")
        identities.check_markets(table, columns, shares, unit.replace("%", ""), self._remarks)
        if "value" in self.headings and not from_weights:
            self._check_totals(cells, lots)
        if "weight" in self.headings:
            self._check_weights(cells, lots, from_weights)
        self._describe_columns()
        return lots

    def _set_positions_apart(self, table: pd.DataFrame) -> None:
        names = names_of(table, self._columns)
        totals, remarks = [], []
        for _, block in table.groupby(self._block_of):
            rows = other_rows(block, names[block.index], self._columns, self._source, self._assets)
            totals += rows.totals
            remarks += rows.remarks
        if left_out := sorted(totals + remarks):
            labels = [_first_text(table.loc[row]) for row in left_out]
            shown = "" if self._in_folder else f": {listing(dict.fromkeys(labels))}"
            self._remarks.notes.append(f"Totals and remarks are left out{shown}.")
        self._totals, self._table = table.loc[totals], table.drop(index=left_out)
        self._names = names[self._table.index]
        if self._table.empty:
            raise no_positions(self._source)
        unnamed = as_text(self._table[self.headings["asset"]]) != self._names
        if (renamed := self._names[unnamed & (self._names != "")]).size:
            self._remarks.notes.append(
                f"Rows without a '{self.headings['asset']}' take their name from another column: "
                f"{listing(renamed.unique())}."
            )

    def _cells_by_role(self) -> pd.DataFrame:
        table = self._table
        cells = pd.DataFrame({"asset": self._names})
        for role, heading in self.headings.items():
            if role in (*NUMBER_TERMS, *DATE_TERMS, "notional"):
                cells[role] = table[heading]
            elif role not in (*NUMBERS, "asset", "date", "weight"):
                cells[role] = as_text(table[heading])
        for role in (role for role in NUMBERS if role in self.headings):
            try:
                cells[role] = self._source.numbers(table[self.headings[role]])
            except DataError:
                # Beside a value in every row, the price only serves as a check.
                if role != "price" or "value" not in cells or cells["value"].isna().any():
                    raise
        if descriptions := list(filter(holds_names, self._columns.identifiers)):
            cells["description"] = as_text(table[descriptions[0]])
        for group in self._portfolio.groups:
            labels = without_dashes(table[self._group_heading(group)])
            cells[GROUP_PREFIX + group] = labels.astype(str)
        return cells

    def _group_heading(self, group: str) -> str:
        alike = [heading for heading in self._table if bare(heading) == bare(group)]
        if not alike:
            raise DataError(
                f"{self._source.path}: has no column '{group}', which the portfolio's `groups` "
                f"names. {nearest_or_all(group, self._table.columns)}"
            )
        return group if group in alike else str(alike[0])

    def _dates(self) -> pd.Series:
        trusted: set[str] = set(self._portfolio.columns.values())
        dating = date_rows(self._table, self._names, self._columns, self._source, trusted)
        self._remarks.warnings += dating.warnings
        if dating.days is not None and dating.heading:
            self.headings["date"] = dating.heading
            return dating.days
        written = [date_in_titles(block.titles) for block in self._blocks]
        if all(written) and len(set(written)) > 1:
            self._remarks.notes.append("Each table is the book of the date in its title.")
            days = self._source.dates(pd.Series(written, name="title"))
            return self._block_of.map(days)[self._table.index]
        day = day_in_name(self._source.path) if self._in_folder else pd.NaT
        return pd.Series(day, self._table.index, "M8[us]")

    def _date_by_title(self, lots: pd.DataFrame) -> None:
        """Give undated lots the date in the statement's title, if any of them expires."""
        expire = any(lots[term].notna().any() for term in DATE_TERMS if term in lots)
        written = date_in_titles(self._blocks[0].titles)
        if expire and written and lots["date"].isna().all():
            day = self._source.dates(pd.Series([written], [1], name="title")).iloc[0]
            lots["date"] = pd.Series(day, lots.index, "M8[us]")
            self._remarks.notes.append(f"The holdings are dated {iso(day)}, as their title says.")

    def _add_values_from_weights(self, cells: pd.DataFrame) -> str:
        """Returns the unit of the values, which are the portfolio's unless the file names one."""
        column = self._table[self.headings["weight"]]
        if len(self._blocks) > 1 or identities.account_headings(self._table, self._columns):
            raise DataError(
                f"{self._source.path}: has the weights of several accounts or tables, which "
                "cannot be added up. Add a column 'value', or keep one of them."
            )
        weights = as_fractions(column, cells["date"], self._source)
        lines = list(self._blocks[0].titles)
        if "value" in self.headings:
            lines += [["Total", cell] for cell in self._totals[self.headings["value"]].tail(1)]
        valued = values_from_weights(weights, lines, self._portfolio, self._source)
        cells["value"] = valued.values
        self._remarks.notes.append(valued.note)
        unit = _unit(pd.Series([valued.written_total], name=""))
        return unit if is_currency(unit) else "base"

    def _check_totals(self, cells: pd.DataFrame, lots: pd.DataFrame) -> None:
        column = self.headings.get("value_currency", self.headings.get("currency"))
        is_mixed = column and named_unit(self.headings["value"]) in ("", "local")
        parts = [self._block_of[cells.index], cells["date"], self._subheadings[cells.index]]
        rows = pd.DataFrame(
            {
                "value": cells["value"],
                "sign": np.sign(lots["value"].fillna(cells["value"])),
                "currency": as_text(self._table[column]) if is_mixed else "",
                "part": cells.groupby(parts, dropna=False).ngroup(),
            }
        )
        written = self._totals[self.headings["value"]]
        written = written[[is_number(cell) for cell in written]]
        if written.empty:
            return
        # A total that cannot be read stops nothing, since it is only a check.
        with suppress(DataError):
            totals = pd.DataFrame({"value": self._source.numbers(written)})
            totals["currency"] = as_text(self._totals[column]) if is_mixed else ""
            reconciling.check_totals(rows, totals, self._place, self._remarks)

    def _check_weights(self, cells: pd.DataFrame, lots: pd.DataFrame, from_weights: bool) -> None:
        try:
            weights = as_fractions(
                self._table[self.headings["weight"]], cells["date"], self._source
            )
        except DataError:
            return
        reconciling.check_weight_sum(weights, cells["date"], self._remarks)
        accounts = identities.account_headings(self._table, self._columns)
        keys = [self._block_of[cells.index], cells["date"], *(self._table[h] for h in accounts)]
        # Values in one currency are in proportion to their weights at any exchange rate.
        books = cells.groupby([*keys, lots["value_currency"]], dropna=False).ngroup()
        if not from_weights:
            reconciling.check_weights(lots["value"], weights, books, self._place, self._remarks)

    def _describe_columns(self) -> None:
        grouped = [self._group_heading(group) for group in self._portfolio.groups]
        used = {*grouped, *self.headings.values()}
        if ignored := [heading for heading in self._columns.ignored if heading not in used]:
            self._remarks.notes.append(f"Columns ignored: {listing(ignored, len(ignored))}.")
        accounts = identities.account_headings(self._table, self._columns)
        if accounts and not set(accounts) & set(grouped):
            self._remarks.warnings.append(
                f"The rows of every '{accounts[0]}' are added into one book. To see the risk of "
                f"each, add '{accounts[0]}' to the portfolio's `groups`."
            )
        value = self.headings.get("value", "")
        titles = " ".join(str(cell) for row in self._blocks[0].titles for cell in row)
        if _MULTIPLES.search(value) or (value and _MULTIPLES_IN_TITLE.search(titles)):
            self._remarks.warnings.append(
                f"'{value}' seems to be in a unit such as thousands or millions. It is not "
                "rescaled, so every money figure is in that unit. For figures in whole currency, "
                "multiply the values in the file."
            )
        if self._columns.kinds:
            self.headings["type"] = self._columns.kinds[0]


def no_positions(source: Source) -> DataError:
    return DataError(
        f"{source.path}: there are no positions. Add one, or cash if nothing else is held."
    )


def _first_text(row: pd.Series) -> str:
    return next((str(cell)[:40] for cell in row if cell != ""), "")


def _unit(column: pd.Series) -> str:
    """The unit that the heading names, else the one that the cells are written with."""
    heading = str(column.name)
    unit = named_unit(heading)
    if is_currency(unit):
        return unit
    if column.dtype.kind == "O":
        texts = as_text(column)
        for cell in texts[texts.str.contains(_UNIT_IN_CELL.pattern)].unique():
            if is_number(cell):
                return str(_UNIT_IN_CELL.findall(cell)[0])
    return unit or ("$" if "$" in heading else "")

"""Tables as one Excel workbook: a sheet each, numbers unrounded, names as text."""

import io
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache
from typing import Any

from xlsxwriter import Workbook

from tailset.report.table import Column, Table, is_missing
from tailset.report.wording import code_point

#: The earliest time that a zip file can hold, in place of the time of writing.
_NO_TIME = datetime(1980, 1, 1)
#: Excel's code for the paper size.
_A4 = 9
_WIDEST_COLUMN = 100
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


def workbook(title: str, tables: Mapping[str, Table], notes: list[str]) -> bytes:
    """An .xlsx file with a list of contents, and then a sheet for each of `tables` by its name."""
    listing = [(name, table.caption) for name, table in tables.items()]
    contents = Table(title, [Column("Sheet"), Column("Table")], listing, notes)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"author": "tailset", "created": _NO_TIME})
        cell_format = cache(lambda **properties: book.add_format(properties))
        for name, table in {"contents": contents, **tables}.items():
            _Sheet(book.add_worksheet(name), cell_format).fill(table)
    return content.getvalue()


class _Sheet:
    def __init__(self, worksheet: Any, cell_format: Callable[..., Any]) -> None:
        self._sheet = worksheet
        self._format = cell_format

    def fill(self, table: Table) -> None:
        """The notes stand above the table, where nobody can miss them."""
        self._write_text(0, 0, table.caption, bold=True)
        for row, note in enumerate(table.notes, start=1):
            self._write_text(row, 0, note)
        headings_row = len(table.notes) + 2
        for place in range(len(table.columns)):
            self._fill_column(table, place, headings_row)
        self._sheet.freeze_panes(headings_row + 1, 0)
        self._sheet.set_paper(_A4)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        self._sheet.repeat_rows(headings_row)

    def _fill_column(self, table: Table, place: int, headings_row: int) -> None:
        column = table.columns[place]
        heading = f"{column.group}: {column.heading}" if column.group else column.heading
        side = "left" if column.decimals is None else "right"
        # Or a text would touch the number on its left.
        follows_number = place > 0 and table.columns[place - 1].decimals is not None
        indent = 1 if side == "left" and follows_number else 0
        self._write_text(
            headings_row, place, heading, bold=True, bg_color="#E4ECF4", align=side, indent=indent
        )
        widest = max([len(heading), 7, *(len(row[place]) for row in table.texts)])
        self._sheet.set_column(place, place, min(widest + indent + 3, _WIDEST_COLUMN))
        pattern = f"#,##0.{'0' * column.decimals}" if column.decimals else "#,##0"
        for row, values in enumerate(table.rows, start=headings_row + 1):
            value = values[place]
            if is_missing(value):
                continue
            if column.decimals is not None:
                self._sheet.write_number(row, place, value, self._format(num_format=pattern))
            else:
                is_long = len(str(value)) > _WIDEST_COLUMN
                self._write_text(row, place, str(value), text_wrap=is_long, indent=indent)

    def _write_text(self, row: int, place: int, text: str, **properties: object) -> None:
        # The prefix keeps a name text even after someone has edited its cell.
        form = self._format(quote_prefix=text.startswith(("=", "+", "-", "@")), **properties)
        text = _NOT_IN_XML.sub(lambda found: code_point(found[0]), text)
        # XlsxWriter takes such a string for its own markup.
        if text.startswith("<r>") and text.endswith("</r>"):
            self._sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:], form)
        else:
            self._sheet.write_string(row, place, text, form)

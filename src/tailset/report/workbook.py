"""Tables as one Excel workbook: a sheet each, numbers unrounded, names as text."""

import io
import zipfile
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from tailset.report.table import Column, Table, is_missing
from tailset.report.wording import code_point

#: The earliest time that a zip file can hold, in place of the time of writing.
_NO_TIME = datetime(1980, 1, 1)
_BOLD, _SHADE = Font(name="Calibri", bold=True), PatternFill("solid", fgColor="E4ECF4")


def workbook(title: str, tables: Mapping[str, Table], notes: list[str]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    listing = [(name, table.caption) for name, table in tables.items()]
    contents = Table(title, [Column("Sheet"), Column("Table")], listing, notes)
    for name, table in {"contents": contents, **tables}.items():
        _fill(book.create_sheet(name), table)
    book.properties.creator = "tailset"
    book.properties.created = book.properties.modified = _NO_TIME
    stamped, plain = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(stamped, "w")).save()
    with zipfile.ZipFile(stamped) as source, zipfile.ZipFile(plain, "w") as copy:
        for name in source.namelist():
            copy.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return plain.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    """The notes stand above the table, where nobody can miss them."""
    for row, text in enumerate([table.caption, *table.notes], start=1):
        _write_text(sheet.cell(row, 1), text)
    sheet["A1"].font = _BOLD
    top = len(table.notes) + 3
    sheet.freeze_panes = f"A{top + 1}"
    for place, column in enumerate(table.columns, start=1):
        heading = sheet.cell(top, place)
        _write_text(heading, f"{column.group}: {column.heading}".removeprefix(": "))
        heading.font, heading.fill = _BOLD, _SHADE
        heading.alignment = Alignment(horizontal="left" if column.decimals is None else "right")
        values = [row[place - 1] for row in table.rows]
        widest = max(map(len, [heading.value, *map(column.text, values)]))
        sheet.column_dimensions[get_column_letter(place)].width = min(max(widest, 7) + 3, 100)
        number_format = f"#,##0.{'0' * (column.decimals or 0)}".removesuffix(".")
        for row, value in enumerate(values, start=top + 1):
            if is_missing(value):
                continue
            if column.decimals is None:
                _write_text(sheet.cell(row, place), str(value))
            else:
                sheet.cell(row, place, value).number_format = number_format


def _write_text(cell: Any, text: str) -> None:
    cell.value = ILLEGAL_CHARACTERS_RE.sub(lambda found: code_point(found[0]), text)
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True

"""From a file of any format to its sheets. The content decides the format, not the suffix."""

import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from tailset.core.errors import DataError, TailsetError
from tailset.core.hints import nearest
from tailset.reading import limits
from tailset.reading.headings import listing
from tailset.reading.settings import Reading
from tailset.reading.sheets import Sheet, trim, without_empty_end, without_empty_rows
from tailset.reading.text import text_sheet

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</c>)')
_STATED_SIZE = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_WORKSHEET = re.compile(r"xl/worksheets/[^/]+\.xml")


class _Extent(NamedTuple):
    rows: int
    columns: int


def read_content(path: Path) -> bytes:
    """The bytes of a file, unpacked if it is gzipped or alone in a zip archive."""
    try:
        limits.check_bytes(path, size := path.stat().st_size)
        with path.open("rb") as file:
            content = file.read(size or limits.MAX_BYTES + 1)  # A pipe has no size.
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MAX_BYTES + 1)
    except FileNotFoundError:
        raise DataError(f"{path}: no such file. Check the path.") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"{path}: cannot be read: {cause}. Check the file.") from None
    limits.check_bytes(path, len(content))
    return _unzipped(content, path) if content.startswith(_ZIP) else content


def read_sheets(
    content: bytes, path: Path, reading: Reading, head: bool = False
) -> Iterator[Sheet]:
    """The file's one sheet, or a workbook's visible sheets in turn. `head` cuts a text short."""
    if content.startswith((_ZIP, _OLD_OFFICE)):
        return _workbook(content, path, reading.sheet)
    if content.startswith(b"PAR1"):
        return iter([_parquet(content, path)])
    if _STATA.match(content):
        return iter([_stata(content, path)])
    return iter([text_sheet(content, path, reading.encoding, head)])


@contextmanager
def _damaged(path: Path, kind: str) -> Iterator[None]:
    """The parsers of binary formats raise errors of any type on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (TailsetError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"{path}: is not a readable {kind} ({error}). Save it again, without a password."
        ) from None


def _unzipped(content: bytes, path: Path) -> bytes:
    with _damaged(path, "xlsx workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        limits.check_bytes(path, sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MAC)", name)]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return content
        if len(names) != 1:
            raise DataError(
                f"{path}: is a zip archive of {len(names)} files ({listing(names)}). Unpack it, "
                "and give the path of one file or of the folder."
            )
        return archive.read(names[0])


def _workbook(content: bytes, path: Path, wanted: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damaged(path, "workbook"):
        if content.startswith(_ZIP):
            _check_extent(zipfile.ZipFile(io.BytesIO(content)), path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if wanted and wanted not in book.sheet_names:
        raise DataError(
            f"{path}: has no sheet '{wanted}', only {listing(names)}. {nearest(wanted, names)}"
        )
    for name in [wanted] if wanted else names:
        with _damaged(path, "workbook"):
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (-1, -1)
            height, width = last_row + 1, last_column + 1
            limits.check_shape(path, height, width)
            cells = np.full((height, width), "", object)
            for at, row in enumerate(sheet.iter_rows() if height else ()):
                cells[at, width - len(row) :] = [trim(cell) for cell in row]
            del sheet
        numbers = pd.RangeIndex(1, height + 1)
        columns = [pd.Series(column, numbers, object, copy=False) for column in cells.T]
        notes: tuple[str, ...] = ()
        if len(names) > 1 and not wanted:
            notes = (f"Read the sheet '{name}'. For another, set `sheet`.",)
        form = f"a workbook, sheet '{name}'"
        yield Sheet(path, without_empty_rows(columns), form, name, notes=notes)


def _check_extent(archive: zipfile.ZipFile, path: Path) -> None:
    """Calamine allots memory up to the farthest cell, and aborts the process if there is none."""
    limits.check_bytes(path, sum(member.file_size for member in archive.infolist()))
    for name in filter(_WORKSHEET.fullmatch, archive.namelist()):
        stated = _extent(_STATED_SIZE.finditer(archive.open(name).read(4096)))
        # The stated size also counts cells that are only formatted.
        if not 0 < stated.rows * stated.columns <= limits.MAX_WORKBOOK_CELLS:
            used = _extent(_FILLED_CELL.finditer(archive.read(name)))
            limits.check_extent(path, used.rows, used.columns)


def _extent(cells: Iterator[re.Match[bytes]]) -> _Extent:
    """How far the cells reach. Each match has a column's letters and a row's number."""
    rows, columns = 0, set()
    for cell in cells:
        rows = max(rows, int(cell[2]))
        columns.add(cell[1])
    return _Extent(rows, max(map(_column_number, columns), default=0))


def _column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _parquet(content: bytes, path: Path) -> Sheet:
    import pyarrow.parquet as pq

    with _damaged(path, "Parquet file"):
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        limits.check_shape(path, about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.check_bytes(path, sum(group.total_byte_size for group in groups))
        if any(pa.types.is_nested(column.type) for column in file.schema_arrow):
            raise DataError(f"{path}: has lists or records in its cells. Save a flat table.")
        table = file.read(use_threads=False).to_pandas(
            use_threads=False, split_blocks=True, self_destruct=True
        )
        if any(table.index.names) or table.index.dtype.kind != "i":
            table = table.reset_index(allow_duplicates=True)
        return _typed_sheet(table, path, "Parquet")


def _stata(content: bytes, path: Path) -> Sheet:
    with _damaged(path, "Stata file"), pd.read_stata(io.BytesIO(content), chunksize=10**5) as file:
        parts: list[pd.DataFrame] = []
        for part in file:
            parts.append(part)
            limits.check_shape(path, sum(map(len, parts)), part.shape[1])
        return _typed_sheet(pd.concat(parts), path, "Stata")


def _typed_sheet(table: pd.DataFrame, path: Path, form: str) -> Sheet:
    levels = map(table.columns.get_level_values, range(table.columns.nlevels))
    header = {n: without_empty_end(list(map(trim, level))) for n, level in enumerate(levels, 1)}
    table.index = pd.RangeIndex(len(table)) + len(header) + 1
    columns = []
    for _, column in table.items():
        if column.dtype.kind == "O":
            codes, distinct = pd.factorize(column)
            cells = pd.Series([*map(trim, distinct), ""])
            column = cells.iloc[codes].set_axis(table.index)
        columns.append(column)
    return Sheet(path, without_empty_rows(columns), form, header=header)

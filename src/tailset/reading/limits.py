"""How large a user's file may be. Each limit is checked before the memory is spent."""

from pathlib import Path

from tailset.core.errors import DataError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 30_000_000
#: A workbook's cell takes several times the memory of any other, even if it is empty.
MAX_WORKBOOK_CELLS = 20_000_000

_REMEDY = "Keep only the series that the study needs, or use a folder with a file per asset."


def check_bytes(path: Path, size: int) -> None:
    """`size` is that of the file, or of its content once unpacked."""
    if size > MAX_BYTES:
        raise DataError(f"{path}: holds more than the limit of {MAX_BYTES >> 20} MB. {_REMEDY}")


def check_extent(path: Path, rows: int, columns: int) -> None:
    """Refuse a workbook's sheet that is too large, counting up to its farthest value."""
    if rows * columns > MAX_WORKBOOK_CELLS:
        raise DataError(
            f"{path}: a sheet reaches to row {rows:,} and column {columns:,}, beyond the limit of "
            f"{MAX_WORKBOOK_CELLS:,} cells. Delete any stray cells far from the data, or save it "
            "as CSV."
        )


def check_shape(path: Path, rows: int, columns: int, cells: int | None = None) -> None:
    """`cells` is needed only where rows differ in length."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells or rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise DataError(f"{path}: has more than the limit of {limit:,} {what}. {_REMEDY}")

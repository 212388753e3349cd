"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailset.core.arrays import Floats, Ints
from tailset.core.errors import DataError
from tailset.reading.settings import DecimalMark

_MISSING = frozenset(
    ("", ".", "..", "...", "…", "-", "--", "---", "\N{EN DASH}", "—", ":", "?", "\\n", "<na>")
) | frozenset(("na", "n/a", "n.a.", "n.a", "nan", "nat", "null", "none", "nd", "missing", "k.a."))
_SPREADSHEET_ERROR = re.compile(r"#(n/a|na\b|nv|value|div/0|ref|num|name|null|wert|error)|\$\$er")
_USUAL_MISSING = ["", ".", "NA", "#N/A", "null"]
NO_NUMBER = "is not a number. Correct it, or leave the cell empty."

_UNIT = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫฿¢円元%]|[A-Z]{3}|GBp|kr\.?|zł|Kč|Ft|Fr\."
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<prefix>{_UNIT})? ?(?P<inner>[-+(]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d+)?"
    rf" ?(?P<after>[-)]?) ?(?P<suffix>{_UNIT})? ?(?P<last>\)?)",
    re.ASCII,
)
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", re.ASCII).fullmatch
_TO_SHAPE = bytes.maketrans(b"23456789", b"11111111")
_LOOKALIKES = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
)


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    # Groups of two are India's lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped})(?:[{mark}]\d*)?")


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _grammar(".", ","),
    "comma": _grammar(",", "."),
}
_TO_PYTHON = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}


class _Shapes(NamedTuple):
    """The number of each cell's shape, and the first cell that has each shape."""

    of_cells: Ints
    examples: list[str]


class _Written(NamedTuple):
    sign: str
    digits: str
    exponent: str
    unit: str
    #: The decimal marks under which it is a number: both for 12 and for 1,234.
    marks: tuple[DecimalMark, ...]

    def value(self, mark: DecimalMark) -> float:
        return float(self.sign + self.digits.translate(_TO_PYTHON[mark]) + self.exponent)


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)


def _split(text: str) -> _Written | None:
    found = _NUMBER.fullmatch(_normal(text))
    if found is None:
        return None
    signs = "".join(found.group("before", "inner", "after", "last"))
    digits, exponent = found["digits"], found["exponent"] or ""
    marks = tuple(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(digits))
    if exponent and len(marks) == 2 and not digits.isdigit():
        marks = ("comma",) if "," in digits else ("point",)
    if not marks or signs not in ("", "+", "-", "()"):
        return None
    unit = found["prefix"] or found["suffix"] or ""
    return _Written("" if signs in ("", "+") else "-", digits, exponent, unit, marks)


def is_missing(cell: object) -> bool:
    """True if a cell is empty, or holds a mark such as `n/a` or a spreadsheet's error."""
    if isinstance(cell, str):
        text = cell.lower()
        return text in _MISSING or bool(_SPREADSHEET_ERROR.match(text))
    return bool(cell != cell if isinstance(cell, float) else pd.isna(cell))


def is_number(cell: object) -> bool:
    """True if a cell is a number under some decimal mark, with or without a unit."""
    if isinstance(cell, str):
        return bool(_PLAIN(cell) or _split(cell))
    return isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool)


def shown_mark(cells: Iterable[object]) -> DecimalMark | None:
    """The decimal mark that some of the cells show, if none of them shows the other."""
    written = map(_split, {cell.translate(_TO_SHAPE) for cell in cells if isinstance(cell, str)})
    shown = {number.marks[0] for number in written if number and len(number.marks) == 1}
    return shown.pop() if len(shown) == 1 else None


def cell_error(column: pd.Series, path: Path, cell: object, cause: str) -> DataError:
    """An error that names the first row in which the column holds `cell`."""
    same = column.isna() if pd.isna(cell) else column == cell
    row = column.index[same.to_numpy(bool, na_value=False).argmax()]
    return DataError(f"{path}, row {row}, column '{column.name}': '{str(cell)[:60]}' {cause}")


def parse_numbers(column: pd.Series, path: Path, decimal: DecimalMark | None = None) -> pd.Series:
    """A column of cells as floats, NaN where one is empty or marked as missing.

    The decimal mark is `decimal`, else the one that the column shows, else the one that the rest
    of its table shows. A percent sign is dropped: 1.5% is 1.5.
    """
    if column.dtype.kind in "fiu" or column.empty:
        values = column.to_numpy(float, na_value=np.nan)
    elif column.dtype == "str":
        values = _from_text(column, path, decimal)
    else:
        cells = column.to_numpy(object)
        text = np.array([isinstance(cell, str) for cell in cells], bool)
        values = np.full(len(cells), np.nan)
        values[~text] = [_from_value(column, path, cell) for cell in cells[~text]]
        filled_text = text & (np.where(text, cells, "") != "")
        if filled_text.any():
            values[filled_text] = _from_text(column[filled_text].astype("str"), path, decimal)
    if np.isinf(values).any():
        cell = column.iloc[int(np.isinf(values).argmax())]
        raise cell_error(column, path, cell, "is not finite. Correct it, or leave the cell empty.")
    return pd.Series(values, column.index, name=column.name, copy=False)


def _from_value(column: pd.Series, path: Path, cell: Any) -> float:
    if isinstance(cell, float) or is_number(cell):
        return float(cell)
    if is_missing(cell):
        return np.nan
    raise cell_error(column, path, cell, NO_NUMBER)


def _from_text(column: pd.Series, path: Path, decimal: DecimalMark | None) -> Floats:
    """Bare digits are cast at once. Of other cells, one of each shape is read and checked."""
    cells = pa.concat_arrays(pa.chunked_array(pa.array(column.array, pa.large_string())).chunks)
    cells = cells.fill_null("") if cells.null_count else cells
    if mark := decimal or shown_mark(cells[:4].to_pylist() + cells[-4:].to_pylist()):
        with suppress(pa.ArrowInvalid):
            missing = pc.is_in(cells, pa.array(_USUAL_MISSING, cells.type))
            given = pc.if_else(missing, None, cells) if missing.true_count else cells
            _cast(given.take([0, len(given) - 1]), mark)  # A cast is slow to fail on many cells.
            return _cast(given, mark)
    shapes, examples = _shapes(cells)
    written: dict[str, _Written] = {}
    for text in examples:
        if number := _split(text):
            written[text] = number
        elif not is_missing(text):
            raise cell_error(column, path, text, NO_NUMBER)
    _refuse_mixed_units(column, path, written)
    mark = decimal or _choose_mark(column, path, written)
    for text, number in written.items():
        if mark not in number.marks:
            cause = (
                f"is not a number with a decimal {mark}. Write all numbers with the same decimal "
                "mark."
            )
            raise cell_error(column, path, text, cause)
    signs = np.array([float(written[x].sign + "1") if x in written else np.nan for x in examples])
    cells = pc.if_else(np.isnan(signs)[shapes], None, cells)
    try:
        return np.asarray(signs[shapes] * _cast(_bare_digits(cells, written, mark), mark))
    except pa.ArrowInvalid:  # Digits of another script.
        numbers = (_split(cell.as_py() or "") for cell in cells)
        return np.fromiter((each.value(mark) if each else np.nan for each in numbers), float)


def _cast(cells: pa.Array, mark: DecimalMark) -> Floats:
    if mark == "comma":
        cells = _translated(cells, bytes.maketrans(b",.", b".,"))
    return np.array(cells.cast(pa.float64()), float)


def _translated(cells: pa.Array, table: bytes) -> pa.Array:
    valid, offsets, content = cells.buffers()
    buffers = [valid, offsets, pa.py_buffer(content.to_pybytes().translate(table))]
    return pa.Array.from_buffers(cells.type, len(cells), buffers, offset=cells.offset)


def _shapes(cells: pa.Array) -> _Shapes:
    """Group the cells that differ only in their digits, as $2.50 and $3.70 do."""
    shapes = _translated(cells, _TO_SHAPE).dictionary_encode().indices.to_numpy()
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(shapes), prepend=-1))
    return _Shapes(shapes, cells.take(firsts).to_pylist())


def _bare_digits(cells: pa.Array, written: dict[str, _Written], mark: DecimalMark) -> pa.Array:
    """Without units, leading and trailing signs, and the marks between groups of digits."""
    point, groups = (".", ",' ") if mark == "point" else (",", ".' ")
    others = {char for char in set("".join(written)) if _normal(char) not in "0123456789" + point}
    units = {number.unit for number in written.values() if number.unit}
    for part in (*units, *(char for char in others if _normal(char) in groups)):
        cells = pc.replace_substring(cells, part, "")
    return pc.utf8_trim(cells, "".join(others))


def _refuse_mixed_units(column: pd.Series, path: Path, written: dict[str, _Written]) -> None:
    # A bare 0.5 among percentages could be 0.5% or 50%; among dollars it is dollars.
    percent = any(number.unit == "%" for number in written.values())
    examples = {
        number.unit: text
        for text, number in reversed(written.items())
        if number.unit or (percent and number.digits.strip("0.,"))
    }
    if len(examples) > 1:
        one, other, *_ = examples.values()
        raise cell_error(column, path, one, f"is in another unit than '{other}'. Use one unit.")


def _choose_mark(column: pd.Series, path: Path, written: dict[str, _Written]) -> DecimalMark:
    shown = [number.marks[0] for number in written.values() if len(number.marks) == 1]
    if shown:
        return "comma" if shown.count("comma") > shown.count("point") else "point"
    of_table: DecimalMark | None = column.attrs.get("decimal")
    if of_table:
        return of_table
    for text, number in written.items():
        point, comma = number.value("point"), number.value("comma")
        # Where commas part the cells, a point is a decimal point.
        if point != comma and ("," in text or column.attrs.get("separator", ",") != ","):
            raise cell_error(
                column,
                path,
                text,
                f"is ambiguous: {point:g} with a decimal point, {comma:g} with a decimal comma. "
                "Save the numbers without thousands separators and with two or four decimals; "
                "for prices, a factor or holdings, you may set `decimal: point` or "
                "`decimal: comma` instead.",
            )
    return "point"

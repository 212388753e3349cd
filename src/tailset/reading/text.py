"""From the bytes of a text file to a sheet of cells."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailset.core.arrays import Ints
from tailset.core.errors import DataError, StudyError
from tailset.reading import limits
from tailset.reading.dates import is_date
from tailset.reading.headings import heads_dates
from tailset.reading.numbers import is_number
from tailset.reading.sheets import BLANKS, SEPARATORS, Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_FALLBACK_ENCODING = "cp1252"
_DECLARED_SEPARATOR = re.compile(r'"?sep=([\t;|,])"?[\t;|, ]*(?=\n)', re.IGNORECASE)
_LONGEST_CELL_LINES = 10
# Other scripts, and UTF-8 with a damaged byte, as they come out in the fallback encoding.
_GARBLED = re.compile(r"[^\0-\x7f\xa0…]{4}|Ã[\xa0-\xbf]")
_PIECE_CHARACTERS = 2**21
_TEXT = pa.large_string()


class _FilledRows(NamedTuple):
    """The places of the rows that hold anything, and those rows' cells by column."""

    places: Ints
    columns: list[pa.Array]


class _Rows(NamedTuple):
    """The line within its piece on which each row begins, and a list of cells for each row."""

    lines: Ints
    cells: pa.Array


def text_sheet(content: bytes, path: Path, encoding: str | None, head: bool) -> Sheet:
    """Read a piece at a time: Arrow splits it, or the `csv` module where quotes matter."""
    used = _encoding(content, path, encoding)
    pieces = _pieces(content, used)
    first = next(pieces, "")
    if first.lstrip().startswith(("<!", "<?", "<html", "<HTML", "<table", '{"', "{\n", "[{")):
        raise DataError(f"{path}: holds HTML, XML or JSON, not a table. Save it as CSV.")
    declared = _DECLARED_SEPARATOR.match(first)
    separator = declared[1] if declared else _separator(first)
    first = _with_row_names_headed(first[declared.end() if declared else 0 :], separator)
    columns = _read_columns([first] if head else chain([first], pieces), separator, path)
    notes: tuple[str, ...] = ()
    if used == _FALLBACK_ENCODING and not encoding:
        notes = (
            f"The file is not Unicode text, so it is read as {used}. If names look wrong, set "
            "`encoding`.",
        )
    form = f"text in {used}, separated by {SEPARATORS[separator]}"
    return Sheet(path, columns, form, separator=separator, notes=notes)


def _read_columns(pieces: Iterable[str], separator: str, path: Path) -> list[pd.Series]:
    """Columns of text, indexed by the numbers of the lines that hold anything."""
    numbers, parts = [], []
    next_line, cell_count = 1, 0
    for piece in pieces:
        line_count = piece.count("\n")
        cell_count += line_count + (piece.count(separator) if separator != " " else 0)
        limits.check_shape(path, next_line + line_count - 1, 1, cell_count)
        piece = piece if piece.isascii() else unicodedata.normalize("NFC", piece)
        rows = _plain_rows(piece, separator) or _quoted_rows(piece, separator, path, next_line)
        kept, part = _columns(rows.cells, _trimmed(rows.cells.values, piece), path)
        numbers.append(next_line + rows.lines[kept])
        parts.append(part)
        next_line += line_count
    index = pd.Index(np.concatenate(numbers), copy=False)
    blanks = pa.repeat(pa.scalar("", _TEXT), max(map(len, numbers)))
    columns = []
    for place in range(max(map(len, parts))):
        chunks = [
            part[place] if place < len(part) else blanks[: len(lines)]
            for part, lines in zip(parts, numbers, strict=True)
        ]
        columns.append(pd.Series(pd.array(pa.chunked_array(chunks), "str", copy=False), index))
    return columns


def _with_row_names_headed(text: str, separator: str) -> str:
    """With an empty first heading, if the header lacks one as R's `write.table` leaves it.

    A decimal comma in a file of commas also makes rows one cell longer than their header, so the
    first cells must be row names: quoted or set off by spaces, and all different.
    """
    lines = text[:100_000].splitlines()[:-1] if len(text) > 100_000 else text.splitlines()
    if len(lines) < 2 or not (separator in " \t" or lines[0][:1] == lines[1][:1] == '"'):
        return text
    header, *rows = _rows("\n".join(lines), separator)
    rows = [row for row in rows if row]
    if not header or not rows or not all(header) or any(map(is_number, header)):
        return text
    if not all(len(row) == len(header) + 1 and row[-1] for row in rows):
        return text
    names = [row[0] for row in rows]
    are_counts = all(map(str.isdecimal, names)) and not any(is_date(x, numbers=True) for x in names)
    # With tabs and no quotes, a heading for the last column may be what is missing.
    surely_r = lines[0].startswith('"') or separator == " "
    are_dates = surely_r and all(map(is_date, names)) and not heads_dates(header[0])
    if len(set(names)) == len(names) and (are_counts or are_dates):
        return f'""{separator}{text}'
    return text


def _pieces(content: bytes, encoding: str) -> Iterator[str]:
    """The text in pieces of whole rows, each line ending in a line feed."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding)
    size = _PIECE_CHARACTERS
    while piece := text.read(size) + (rest := text.readline()):
        # A piece must not end within a quoted cell.
        for _ in range(_LONGEST_CELL_LINES):
            if piece.count('"') % 2 == 0:
                break
            piece += text.readline()
        # Each column of each piece has a fixed cost, so long lines take longer pieces.
        size = min(max(size, 200 * len(rest)), 16 * _PIECE_CHARACTERS)
        yield piece if piece.endswith("\n") else piece.rstrip("\0\x1a") + "\n"


def _encoding(content: bytes, path: Path, given: str | None) -> str:
    """The text's encoding. A byte-order mark counts before the user's setting."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and b"\0" in content[:4]:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    known = marked or given
    if not known and content.isascii() and b"\0" not in content:
        return "utf-8"
    for name in (known,) if known else ("utf-8", _FALLBACK_ENCODING):
        try:
            for piece in _pieces(content, name):
                if "\0" in piece:
                    raise DataError(
                        f"{path}: is not a text file or a known kind of table. Save it as CSV, "
                        "xlsx or Parquet."
                    )
                if name == _FALLBACK_ENCODING and not known and _GARBLED.search(piece):
                    raise UnicodeError
        except UnicodeError:
            continue
        except LookupError:
            raise StudyError(f"encoding: '{name}' is unknown. Use a name such as cp1250.") from None
        return name
    instead = "" if marked else "; for prices or a factor, you may set `encoding` instead"
    raise DataError(f"{path}: is not text in {known or 'UTF-8'}. Save it as UTF-8{instead}.")


def _separator(text: str) -> str:
    sample = "\n".join(line for line in text[:200_000].splitlines()[:100] if line.strip())
    rows = {each: _rows(sample, each) for each in SEPARATORS if each in sample or each == ","}
    parted = {each: sum(len(row) > 1 for row in own) for each, own in rows.items()}
    found = [each for each in rows if parted[each] and each != " "]
    if len(found) > 1:
        return max(found, key=lambda each: (_values(rows[each]), _alike(rows[each]), parted[each]))
    if found:
        return found[0]
    return " " if parted.get(" ") and _values(rows[" "]) > _values(rows[","]) else ","


def _rows(sample: str, separator: str) -> list[list[str]]:
    lines = csv.reader(sample[:100_000].splitlines(), delimiter=separator, skipinitialspace=True)
    return list(islice(lines, 100))


def _values(rows: list[list[str]]) -> int:
    """How many cells are numbers or dates once the rows are split at a separator."""
    cells = (cell.strip() for row in rows for cell in row[:20])
    return sum(is_number(cell) or is_date(cell) for cell in cells)


def _alike(rows: list[list[str]]) -> int:
    """The most rows that a separator cuts into the same number of cells, a header among them."""
    return max(Counter(len(row) for row in rows if len(row) > 1).values())


def _plain_rows(piece: str, separator: str) -> _Rows | None:
    """Each row's line and cells; None if quotation marks do more than wrap plain cells."""
    if separator == " ":
        return None
    if '"' in piece:
        parts = piece.split('"')
        quoted = "".join(parts[1::2])
        openings = piece.count(f'{separator}"') + piece.count('\n"') + piece.startswith('"')
        if 2 * openings != len(parts) - 1 or separator in quoted or "\n" in quoted:
            return None
        piece = "".join(parts)
    lines = pc.split_pattern(pa.array([piece[:-1]], _TEXT), "\n").values
    return _Rows(np.arange(len(lines)), pc.split_pattern(lines, separator))


def _quoted_rows(piece: str, separator: str, path: Path, start: int) -> _Rows:
    reader = csv.reader(io.StringIO(piece), delimiter=separator, skipinitialspace=True)
    lines, ends, cells = [0], [0], []
    try:
        for row in reader:
            more = reader.line_num - lines[-1] - 1
            if more > _LONGEST_CELL_LINES or (more and piece.count('"') % 2):
                raise csv.Error
            cells += row
            ends.append(len(cells))
            lines.append(reader.line_num)
    except csv.Error:
        raise DataError(
            f"{path}, row {start + lines[-1]}: a cell does not end, probably because a quotation "
            "mark is never closed. Close or remove it."
        ) from None
    return _Rows(np.array(lines[:-1]), pa.ListArray.from_arrays(ends, pa.array(cells, _TEXT)))


def _trimmed(cells: pa.Array, piece: str) -> pa.Array:
    if "\xa0" in piece:
        cells = pc.replace_substring(cells, "\xa0", " ")
    if not piece.isascii() or any(blank in piece for blank in ' \t"'):
        cells = pc.utf8_trim(cells, BLANKS)
    # ="0700" is how exports keep a spreadsheet from converting text.
    return pc.replace_substring_regex(cells, '^="(.*)"$', r"\1") if '="' in piece else cells


def _columns(rows: pa.Array, cells: pa.Array, path: Path) -> _FilledRows:
    """Turn rows into columns. Empty rows are left out, and short ones are padded."""
    edges = rows.offsets.to_numpy()
    kept = np.flatnonzero(np.diff(_text_offsets(cells)[edges]))
    starts, lengths = edges[kept], np.diff(edges)[kept]
    limits.check_shape(path, len(kept), width := int(lengths.max(initial=0)))
    places = np.arange(width, dtype=np.int32)[:, None]
    order = pa.array((starts + places).ravel(), mask=(places >= lengths).ravel())
    cells = cells.take(order).fill_null("")
    return _FilledRows(kept, [cells.slice(place * len(kept), len(kept)) for place in range(width)])


def _text_offsets(cells: pa.Array) -> Ints:
    """How much text comes before each cell, and in all."""
    return np.concatenate([[0], np.cumsum(pc.binary_length(cells).to_numpy())])

"""Taking Parquet files apart into row groups, and joining these, without decoding any data.

Arrow cannot copy a row group as it is. All that ties one to its file is a few offsets in the
footer, which is a Thrift structure in the compact protocol. Its fields are numbered as in the
Parquet specification's parquet.thrift.
"""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

#: Each field's type and value, by its number. A list's value is its items' type and the items.
Struct = dict[int, tuple[int, Any]]

_MAGIC = b"PAR1"
_TRUE, _FALSE, _BYTE, _SHORT, _LONG, _BINARY, _LIST, _STRUCT = 1, 2, 3, 4, 6, 8, 9, 12
_FILE_ROWS, _FILE_GROUPS, _FILE_NOTES = 3, 4, 5
_GROUP_COLUMNS, _GROUP_ROWS, _GROUP_OFFSET, _GROUP_SIZE, _GROUP_ORDINAL = 1, 3, 5, 6, 7
_COLUMN_DETAILS = 3
_PAGE_OFFSETS = (9, 11)


@dataclass(frozen=True)
class RowGroup:
    """Its pages, and its entry in the footer of the file that it came from."""

    pages: memoryview
    entry: Struct

    def checksum(self) -> int:
        """The same wherever in a file the group lies."""
        return zlib.crc32(self.pages, zlib.crc32(_encoded(_moved(self.entry, 0))))


def split(content: memoryview) -> tuple[Struct, list[RowGroup]]:
    """The footer and row groups of a file that has no page index. Raises ValueError if damaged."""
    length = int.from_bytes(content[-8:-4], "little")
    try:
        footer, _ = _read_struct(bytes(content[-8 - length : -8]), 0)
        return footer, [
            RowGroup(content[entry[_GROUP_OFFSET][1] :][: entry[_GROUP_SIZE][1]], entry)
            for entry in footer[_FILE_GROUPS][1][1]
        ]
    except (LookupError, TypeError, RecursionError) as error:
        raise ValueError("not a Parquet footer") from error


def joined(
    footer: Struct, groups: Sequence[RowGroup], notes: Mapping[bytes, bytes]
) -> list[bytes | memoryview]:
    """The pieces of a file with the schema of `footer`, these `groups`, and further metadata."""
    entries, offset = [], len(_MAGIC)
    for group in groups:
        entries.append(_moved(group.entry, offset))
        offset += len(group.pages)
    pairs = [{1: (_BINARY, key), 2: (_BINARY, value)} for key, value in notes.items()]
    changes: Struct = {
        _FILE_ROWS: (_LONG, sum(entry[_GROUP_ROWS][1] for entry in entries)),
        _FILE_GROUPS: (_LIST, (_STRUCT, entries)),
        _FILE_NOTES: (_LIST, (_STRUCT, footer[_FILE_NOTES][1][1] + pairs)),
    }
    end = _encoded(footer | changes)
    return [_MAGIC, *(group.pages for group in groups), end, len(end).to_bytes(4, "little"), _MAGIC]


def _moved(entry: Struct, offset: int) -> Struct:
    shift, columns = offset - entry[_GROUP_OFFSET][1], []
    for column in entry[_GROUP_COLUMNS][1][1]:
        details = column[_COLUMN_DETAILS][1]
        pages = {key: (_LONG, details[key][1] + shift) for key in _PAGE_OFFSETS if key in details}
        columns.append(column | {_COLUMN_DETAILS: (_STRUCT, details | pages)})
    moved = entry | {_GROUP_COLUMNS: (_LIST, (_STRUCT, columns)), _GROUP_OFFSET: (_LONG, offset)}
    moved.pop(_GROUP_ORDINAL, None)  # Only encryption needs it.
    return moved


def _read_struct(data: bytes, at: int) -> tuple[Struct, int]:
    fields: Struct = {}
    number = 0
    while header := data[at]:
        step, kind = header >> 4, header & 15
        number, at = (number + step, at + 1) if step else _read_value(data, at + 1, _SHORT)
        value, at = _read_value(data, at, kind)
        fields[number] = kind, value
    return fields, at + 1


def _read_value(data: bytes, at: int, kind: int) -> tuple[Any, int]:
    if _SHORT <= kind <= _LONG:
        number, at = _read_number(data, at)
        return (number >> 1) ^ -(number & 1), at
    if kind == _STRUCT:
        return _read_struct(data, at)
    if kind == _BINARY:
        length, at = _read_number(data, at)
        return data[at : at + length], at + length
    if kind == _LIST:
        count, item_kind, items = data[at] >> 4, data[at] & 15, []
        count, at = _read_number(data, at + 1) if count == 15 else (count, at + 1)
        for _ in range(min(count, len(data))):
            item, at = _read_value(data, at, item_kind)
            items.append(item)
        return (item_kind, items), at
    if kind in (_TRUE, _FALSE):
        return None, at
    if kind == _BYTE:
        return data[at], at + 1
    raise ValueError(f"no footer of ours has a value of type {kind}")


def _read_number(data: bytes, at: int) -> tuple[int, int]:
    number, shift = data[at] & 127, 7
    while data[at] > 127:
        at += 1
        number |= (data[at] & 127) << shift
        shift += 7
    return number, at + 1


def _encoded(struct: Struct) -> bytes:
    out = bytearray()
    _write_value(out, _STRUCT, struct)
    return bytes(out)


def _write_value(out: bytearray, kind: int, value: Any) -> None:
    if _SHORT <= kind <= _LONG:
        _write_number(out, 2 * value if value >= 0 else -2 * value - 1)
    elif kind == _STRUCT:
        last = 0
        for number, (field_kind, field) in value.items():
            if 0 < number - last < 16:
                out.append((number - last) << 4 | field_kind)
            else:
                out.append(field_kind)
                _write_value(out, _SHORT, number)
            _write_value(out, field_kind, field)
            last = number
        out.append(0)
    elif kind == _BINARY:
        _write_number(out, len(value))
        out += value
    elif kind == _LIST:
        item_kind, items = value
        out.append(min(len(items), 15) << 4 | item_kind)
        if len(items) >= 15:
            _write_number(out, len(items))
        for item in items:
            _write_value(out, item_kind, item)
    elif kind == _BYTE:
        out.append(value)


def _write_number(out: bytearray, number: int) -> None:
    while number > 127:
        out.append(number & 127 | 128)
        number >>= 7
    out.append(number)

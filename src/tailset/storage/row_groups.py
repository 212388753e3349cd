"""Taking Parquet files apart into row groups, and joining these, without decoding any data.

Arrow cannot copy a row group as it is. All that ties one to its file is a few numbers in the
footer, which is a Thrift structure in the compact protocol. Its fields are numbered as in the
Parquet specification's parquet.thrift.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

_MAGIC = b"PAR1"
_TRUE, _FALSE, _BYTE, _SHORT, _INT, _LONG, _BINARY, _LIST, _STRUCT = 1, 2, 3, 4, 5, 6, 8, 9, 12
#: What the numbers in a row group's entry mean, by their fields. Field 1 lists its columns.
_NUMBERS = {1: {3: {9: "page", 11: "page"}}, 3: "rows", 5: "start", 6: "size", 7: "ordinal"}

#: A row group's entry in the footer, fit for JSON: bytes in hexadecimal, each followed by the
#: meaning and value of a number. Places in the file are counted from the group's start.
Entry = list[tuple[str, str, int]]


class RowGroup(NamedTuple):
    pages: memoryview
    entry: Entry


class Footer(NamedTuple):
    """What comes before the count of rows, and what comes after the row groups' entries."""

    head: bytes
    tail: bytes


def value_in(entry: Entry, meaning: str) -> int:
    return next(value for _, own, value in entry if own == meaning)


def split(content: memoryview) -> tuple[Footer, list[RowGroup]]:
    """The parts of a file that Arrow has just written, without a page index."""
    data = bytes(content[-8 - int.from_bytes(content[-8:-4], "little") : -8])
    # It begins with the version, the schema, the count of rows and the row groups.
    head = _skip(data, _skip(data, 1, _INT) + 1, _LIST) + 1
    count, at = _list_size(data, _skip(data, head, _LONG) + 1)
    groups = []
    for _ in range(count):
        found: list[tuple[str, int]] = []
        end, entry = _skip(data, at, _STRUCT, _NUMBERS, found), []
        start = _signed(data, dict(found)["start"])[0]
        for meaning, place in found:
            value, after = _signed(data, place)
            shift = start if meaning in ("start", "page") else 0
            entry.append((data[at:place].hex(), meaning, value - shift))
            at = after
        entry.append((data[at:end].hex(), "", 0))
        groups.append(RowGroup(content[start : start + value_in(entry, "size")], entry))
        at = end
    return Footer(data[:head], data[at:]), groups


def joined(footer: Footer, groups: Sequence[RowGroup]) -> list[bytes | memoryview]:
    """The pieces of a file with these `groups`, which have the schema of the `footer`."""
    rows, count = sum(value_in(group.entry, "rows") for group in groups), len(groups)
    end = bytearray(footer.head + _varint(2 * rows))
    end += bytes([1 << 4 | _LIST, min(count, 15) << 4 | _STRUCT]) + _varint(count) * (count >= 15)
    start = len(_MAGIC)
    for ordinal, (pages, entry) in enumerate(groups):
        for before, meaning, value in entry:
            end += bytes.fromhex(before)
            if meaning:
                shift = start if meaning in ("start", "page") else 0
                end += _varint(2 * (ordinal if meaning == "ordinal" else value + shift))
        start += len(pages)
    end += footer.tail
    size = len(end).to_bytes(4, "little")
    return [_MAGIC, *(group.pages for group in groups), bytes(end), size, _MAGIC]


def _skip(data: bytes, at: int, kind: int, wanted: Any = None, found: Any = None) -> int:
    """Where the value at `at` ends. The meaning and place of each `wanted` number go to `found`."""
    if _SHORT <= kind <= _LONG:
        if wanted:
            found.append((wanted, at))
        while data[at] > 127:
            at += 1
        return at + 1
    if kind == _STRUCT:
        field = 0
        while header := data[at]:
            field, at = (field + (header >> 4), at + 1) if header > 15 else _signed(data, at + 1)
            at = _skip(data, at, header & 15, wanted and wanted.get(field), found)
        return at + 1
    if kind == _LIST:
        item_kind, (count, at) = data[at] & 15, _list_size(data, at)
        for _ in range(count):
            at = _skip(data, at, item_kind, wanted, found)
        return at
    if kind == _BINARY:
        return sum(_unsigned(data, at))
    return at + {_TRUE: 0, _FALSE: 0, _BYTE: 1}[kind]


def _list_size(data: bytes, at: int) -> tuple[int, int]:
    return (data[at] >> 4, at + 1) if data[at] >> 4 < 15 else _unsigned(data, at + 1)


def _signed(data: bytes, at: int) -> tuple[int, int]:
    """A number that is not negative here, and its end. Its lowest bit is the sign."""
    number, end = _unsigned(data, at)
    return number >> 1, end


def _unsigned(data: bytes, at: int) -> tuple[int, int]:
    number, shift = data[at] & 127, 7
    while data[at] > 127:
        at += 1
        number |= (data[at] & 127) << shift
        shift += 7
    return number, at + 1


def _varint(number: int) -> bytes:
    out = []
    while number > 127:
        out.append(number & 127 | 128)
        number >>= 7
    return bytes([*out, number])

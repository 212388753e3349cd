"""Taking Parquet files apart into row groups, and joining these, without decoding any data.

Arrow cannot copy a row group as it is. All that ties one to its file is a few numbers in the
footer, which is a Thrift structure. Its fields are numbered as in the Parquet specification's
parquet.thrift. A file is: PAR1, the pages of each row group, the footer, its length, PAR1.
"""

from collections.abc import Sequence
from typing import NamedTuple

from tailset.storage import thrift

_MAGIC = b"PAR1"
_LENGTH_BYTES = 4

#: The numbers in a row group's entry that depend on its place in a file, or that we need.
_NUMBERS: thrift.Wanted = {
    # columns, each column's meta_data, its data_page_offset and dictionary_page_offset
    1: {3: {9: "page", 11: "page"}},
    3: "rows",
    5: "start",
    6: "size",
    7: "ordinal",
}
_OFFSETS = ("start", "page")


class Piece(NamedTuple):
    """Some bytes of an entry, in hexadecimal, and the number that follows them, if any."""

    before: str
    meaning: str = ""
    value: int = 0


class RowGroup(NamedTuple):
    """`entry` is the group's part of the footer, with offsets counted from the group's start."""

    pages: memoryview
    entry: list[Piece]


class Footer(NamedTuple):
    """What comes before the count of rows, and what comes after the row groups' entries."""

    head: bytes
    tail: bytes


class Parts(NamedTuple):
    footer: Footer
    groups: list[RowGroup]


def value_in(entry: Sequence[Piece], meaning: str) -> int:
    return next(piece.value for piece in entry if piece.meaning == meaning)


def split(content: memoryview) -> Parts:
    """The parts of a file that Arrow has just written, without a page index."""
    length_end = len(content) - len(_MAGIC)
    footer_end = length_end - _LENGTH_BYTES
    length = int.from_bytes(content[footer_end:length_end], "little")
    footer = bytes(content[footer_end - length : footer_end])

    reader = thrift.Reader(footer)
    reader.skip_field()  # The version.
    reader.skip_field()  # The schema.
    reader.byte()  # The header of the count of rows.
    head = footer[: reader.position]
    reader.integer()
    reader.byte()  # The header of the list of row groups.
    groups = [_next_group(reader, content) for _ in range(reader.list_header().size)]
    return Parts(Footer(head, footer[reader.position :]), groups)


def _next_group(reader: thrift.Reader, content: memoryview) -> RowGroup:
    """The row group of the file `content` whose entry comes next in the footer."""
    position = reader.position
    numbers = reader.numbers_in_struct(_NUMBERS)
    start = next(number.value for number in numbers if number.meaning == "start")
    entry = []
    for number in numbers:
        value = number.value - start if number.meaning in _OFFSETS else number.value
        entry.append(Piece(reader.data[position : number.start].hex(), number.meaning, value))
        position = number.end
    entry.append(Piece(reader.data[position : reader.position].hex()))
    return RowGroup(content[start : start + value_in(entry, "size")], entry)


def joined(footer: Footer, groups: Sequence[RowGroup]) -> list[bytes | memoryview]:
    """The pieces of a file with these `groups`, which have the schema of the `footer`."""
    rows = sum(value_in(group.entry, "rows") for group in groups)
    fields = [footer.head, thrift.integer(rows), thrift.next_field_as_list(len(groups))]
    start = len(_MAGIC)
    for ordinal, group in enumerate(groups):
        fields.append(_placed(group.entry, start, ordinal))
        start += len(group.pages)
    new_footer = b"".join([*fields, footer.tail])
    length = len(new_footer).to_bytes(_LENGTH_BYTES, "little")
    return [_MAGIC, *(group.pages for group in groups), new_footer, length, _MAGIC]


def _placed(entry: Sequence[Piece], start: int, ordinal: int) -> bytes:
    """The entry of a row group that begins at the byte `start`, after `ordinal` others."""
    encoded = bytearray()
    for piece in entry:
        encoded += bytes.fromhex(piece.before)
        if piece.meaning in _OFFSETS:
            encoded += thrift.integer(start + piece.value)
        elif piece.meaning == "ordinal":
            encoded += thrift.integer(ordinal)
        elif piece.meaning:
            encoded += thrift.integer(piece.value)
    return bytes(encoded)

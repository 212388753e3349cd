"""As much of Thrift's compact protocol as it takes to edit the footers that Arrow writes.

A struct is a row of fields that ends with a zero byte. A field starts with a byte whose upper half
is the step from the last field's number, and whose lower half is the type. Integers have seven
bits to a byte. Those that can be negative have the sign in their lowest bit; here none is negative.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

_TRUE, _FALSE, _BYTE = 1, 2, 3
_INTEGERS = (4, 5, 6)
_BINARY, _LIST, _STRUCT = 8, 9, 12
#: A list of this size or more has its size after its header, not in it.
_LONG_LIST = 15
_SEVEN_BITS, _MORE_BYTES = 0x7F, 0x80

#: By field number: a name for the integer in that field, or what is wanted within its structs.
Wanted: TypeAlias = Mapping[int, "str | Wanted"]


class Number(NamedTuple):
    """A wanted integer, and the bytes that it takes."""

    meaning: str
    value: int
    start: int
    end: int


class ListHeader(NamedTuple):
    size: int
    item_type: int


class Reader:
    """Each method reads at `position`, and moves past what it has read."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def byte(self) -> int:
        self.position += 1
        return self.data[self.position - 1]

    def integer(self) -> int:
        return self._unsigned() >> 1

    def list_header(self) -> ListHeader:
        size, item_type = divmod(self.byte(), 16)
        return ListHeader(self._unsigned() if size == _LONG_LIST else size, item_type)

    def skip_field(self) -> None:
        """Pass a field whose number is at most 15 more than that of the last."""
        self._numbers_in(self.byte() % 16, None)

    def numbers_in_struct(self, wanted: Wanted) -> list[Number]:
        """Pass a struct, and give its `wanted` integers in the order of their bytes."""
        numbers: list[Number] = []
        field = 0
        while header := self.byte():
            step, value_type = divmod(header, 16)
            field = field + step if step else self.integer()
            numbers += self._numbers_in(value_type, wanted.get(field))
        return numbers

    def _numbers_in(self, value_type: int, wanted: str | Wanted | None) -> list[Number]:
        """Pass a value of any type, and give the `wanted` integers in it."""
        numbers = []
        if value_type in _INTEGERS:
            start = self.position
            value = self.integer()
            if isinstance(wanted, str):
                numbers.append(Number(wanted, value, start, self.position))
        elif value_type == _STRUCT:
            numbers = self.numbers_in_struct(wanted if isinstance(wanted, dict) else {})
        elif value_type == _LIST:
            header = self.list_header()
            for _ in range(header.size):
                numbers += self._numbers_in(header.item_type, wanted)
        elif value_type == _BINARY:
            length = self._unsigned()
            self.position += length
        elif value_type == _BYTE:
            self.position += 1
        elif value_type not in (_TRUE, _FALSE):  # For these the type is the value.
            raise ValueError(f"Thrift's type {value_type} is not expected in a Parquet footer.")
        return numbers

    def _unsigned(self) -> int:
        number = shift = 0
        while (byte := self.byte()) & _MORE_BYTES:
            number |= (byte & _SEVEN_BITS) << shift
            shift += 7
        return number | byte << shift


def integer(number: int) -> bytes:
    """The bytes of an integer that is not negative."""
    return _unsigned(number << 1)


def next_field_as_list(size: int) -> bytes:
    """The start of a field that directly follows the last one, and lists `size` structs."""
    field_header = 1 << 4 | _LIST
    if size < _LONG_LIST:
        return bytes([field_header, size << 4 | _STRUCT])
    return bytes([field_header, _LONG_LIST << 4 | _STRUCT]) + _unsigned(size)


def _unsigned(number: int) -> bytes:
    encoded = []
    while number > _SEVEN_BITS:
        encoded.append(number & _SEVEN_BITS | _MORE_BYTES)
        number >>= 7
    return bytes([*encoded, number])

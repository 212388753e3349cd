"""The rows of one date's holdings, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Bools, Floats, Ints
from tailset.core.errors import DataError
from tailset.valuation.factors import NO_FACTOR


@dataclass(frozen=True)
class PositionTable:
    """What never changes about a book's positions. Every array has an entry per position.

    `terms` has the holdings' columns, such as asset, strike and expiry. `factors` has the column
    of each position's risk factor in a role, such as price or currency, or else NO_FACTOR.
    `places` names each row of the holdings, for messages.
    """

    terms: Mapping[str, NDArray[Any]]
    factors: Mapping[str, Ints]
    places: Sequence[str]


@dataclass(frozen=True)
class Lots:
    """Some positions as one date's holdings give them. `lots["strike"]` has an entry for each.

    `columns` are their places in the `table`, and `rows` their first rows in the holdings.
    `numbers` has what may differ from date to date: amount, quantity, price, delta and gamma, and
    whatever an instrument derives from them.
    """

    table: PositionTable
    columns: Ints
    rows: Ints
    numbers: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.numbers:
            return self.numbers[name]
        return self.table.terms[name][self.columns]

    def number(self, name: str) -> Floats:
        """As `lots[name]`, for a number."""
        return np.asarray(self[name], float)

    def factor(self, role: str) -> Ints:
        """The column of each lot's risk factor in this role, or NO_FACTOR."""
        if role not in self.table.factors:
            return np.full(len(self), NO_FACTOR)
        return self.table.factors[role][self.columns]

    def shared(self, term: str) -> str:
        """A term that all these lots have in common, such as their curve."""
        return str(self.table.terms[term][self.columns[0]])

    def with_numbers(self, **numbers: Floats) -> Self:
        return replace(self, numbers={**self.numbers, **numbers})

    def only(self, kept: Bools | Ints) -> Self:
        numbers = {name: values[kept] for name, values in self.numbers.items()}
        return replace(self, columns=self.columns[kept], rows=self.rows[kept], numbers=numbers)

    def refuse(self, is_wrong: Bools, cause: str, **figures: NDArray[Any]) -> None:
        """Raise for the first wrong lot. `cause` may have places for that lot's `figures`."""
        if is_wrong.any():
            lot = int(is_wrong.argmax())
            text = cause.format(**{name: values[lot] for name, values in figures.items()})
            raise DataError(f"{self.table.places[self.rows[lot]]}: {self['asset'][lot]} {text}")

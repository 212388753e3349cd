"""A table that LaTeX, Excel and the page can each set."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Column:
    """A column of text, or of numbers with `decimals`. Neighbours may share a `group` heading."""

    heading: str
    decimals: int | None = None
    group: str = ""

    def text(self, value: Any) -> str:
        if is_missing(value):
            return ""
        return str(value) if self.decimals is None else f"{value:z,.{self.decimals}f}"


class Span(NamedTuple):
    """A group's heading, and the number of columns under it."""

    heading: str
    columns: int


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    @property
    def groups(self) -> list[Span]:
        """The row of headings above the columns' own; empty if no column has a group."""
        groups = [column.group for column in self.columns]
        if not any(groups):
            return []
        return [Span(heading, len(list(run))) for heading, run in groupby(groups)]

    @cached_property
    def texts(self) -> list[list[str]]:
        return [
            [column.text(value) for column, value in zip(self.columns, row, strict=True)]
            for row in self.rows
        ]


def table_of(
    caption: str, frame: "pd.DataFrame", columns: Mapping[str, Column], notes: Sequence[str] = ()
) -> Table:
    """The `columns` of `frame`, by their names there. Those that it lacks are left out."""
    present = [name for name in columns if name in frame]
    rows = list(frame[present].itertuples(index=False, name=None))
    return Table(caption, [columns[name] for name in present], rows, notes)


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))

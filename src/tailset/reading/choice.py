"""Which columns of a table are series, by their headings and their numbers."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from tailset.core.arrays import Ints
from tailset.reading.evidence import Bars, Evidence, names_rows
from tailset.reading.fields import Meaning, meanings
from tailset.reading.headings import (
    PRICE_FIELDS,
    field_and_name,
    heads_dates,
    listing,
    matching,
    squeeze,
    tidy,
)
from tailset.reading.long_form import is_identifier
from tailset.reading.names import series_name
from tailset.reading.numbers import is_missing
from tailset.reading.table_detection import DatedColumn, DatedTable

_CHECK = "Check that it is adjusted for splits and dividends; otherwise they count as losses."
#: Fields whose headings are also tickers.
_TICKER_LIKE = ("open", "high", "low")


@dataclass(frozen=True)
class Entry:
    """A series not yet converted: a column, or in a long file those of its rows at `places`."""

    table: DatedTable
    column: DatedColumn
    #: What the file calls it. Empty where a heading only says `Close` or `value`.
    labels: tuple[str, ...]
    places: Ints | None = None
    notes: tuple[str, ...] = ()
    #: The columns of its `highs`, `lows` and `closes`, as far as the table has them.
    beside: tuple[tuple[str, DatedColumn], ...] = ()
    #: A spare column is taken for no series, and is read only if it is asked for by name.
    spare: bool = False

    @property
    def name(self) -> str:
        return tidy(self.labels[0]) if self.labels else series_name(self.table.path)

    @property
    def aliases(self) -> tuple[str, ...]:
        return self.labels or (self.name, *self.column.labels)


class _Split(NamedTuple):
    """A table's series, and the columns of numbers that are none."""

    entries: list[Entry]
    spare: list[DatedColumn]


class Choice:
    """Weighs a table's headings and numbers. In a long file, `places` are one series' rows."""

    def __init__(self, table: DatedTable, columns: list[DatedColumn], places: Ints | None) -> None:
        self._table = table
        self._evidence = evidence = Evidence(table, places)
        self._all = [column for column in columns if column.labels or column.sample]
        identifiers = list(filter(is_identifier, self._all))
        self._identified = places is not None or bool(identifiers)
        aside = [column for column in self._all if names_rows(column, table)]
        numeric = [c for c in self._all if c.numeric and c not in aside + identifiers]
        parts = evidence.parts_of_dates(numeric)
        repeats = evidence.previous_days([column for column in numeric if column not in parts])
        self._aside = aside + identifiers + parts + repeats
        columns = [column for column in self._all if column not in self._aside]
        described = meanings([column.headings for column in columns])
        self._meaning = dict(zip(columns, described, strict=True))
        # A column headed as a price is one, however many of its cells are bad.
        self._usable = [
            column
            for column, meaning in self._meaning.items()
            if column.numeric or (meaning.field in PRICE_FIELDS and column.sample)
        ]
        self._fields_of: dict[tuple[str, ...], dict[str, DatedColumn]] = defaultdict(dict)
        for column in self._usable:
            field, names, _ = self._meaning[column]
            self._fields_of[names].setdefault(field, column)
        self._bars = evidence.bars(self._usable)

    def entries(self, fields: tuple[str, ...]) -> list[Entry]:
        """The series and the spare columns. Of a security's fields, the first in `fields`."""
        priced = [column for column in self._usable if self._meaning[column].field in fields]
        if priced and self._are_fields(priced):
            entries, spare = self._by_field(priced, fields)
        elif self._bars and self._bars.certain:
            entries, spare = self._by_numbers(self._bars)
        else:
            entries, spare = self._every_column(), []
        spare = [c for c in [*spare, *self._aside] if c.labels or not entries]
        names = [" / ".join(column.labels) for column in spare]
        notes: tuple[str, ...] = ()
        if names:
            notes = (
                f"These columns are not read as series: {listing(names)}. To read one, name it "
                "with `column`.",
            )
        if self._bars and not entries:
            notes = (
                f"{self._table.path}: holds daily bars, whose close could be in "
                f"{listing(self._bars.inside)}. Name it with `column`.",
            )
        spares = [
            Entry(self._table, c, (*c.labels, *self._meaning_of(c).names), None, notes, spare=True)
            for c in spare
        ]
        noted = [replace(entry, notes=entry.notes + notes) for entry in entries]
        return noted + spares if self._usable else []

    def wanted(self, heading: str) -> list[Entry]:
        """The series in the columns so headed, or else in that field."""
        if self._bars and self._bars.certain and heading in self._bars.inside:
            owned = [(name, own[heading]) for name, own in self._bars.securities.items()]
            if not any(self._meaning[column].field in PRICE_FIELDS for _, column in owned):
                return [self._entry(column, _labels(name)) for name, column in owned]
        field, rest = field_and_name(heading)
        columns = matching(heading, (((*c.labels, c.position), c) for c in self._all)) or [
            column
            for column, meaning in self._meaning.items()
            if not rest and meaning.field == field != "other"
        ]
        entries = []
        for column in columns:
            names = self._meaning_of(column).names
            others = tuple(name for name in names if name != heading) if len(columns) > 1 else ()
            entries.append(self._entry(column, others or names))
        return entries

    def _meaning_of(self, column: DatedColumn) -> Meaning:
        return self._meaning.get(column) or Meaning("", column.labels)

    def _are_fields(self, priced: list[DatedColumn]) -> bool:
        """Among many other headings, `Value` or `LAST` is one more name, unless they form bars."""
        fields = [self._meaning[column].field for column in self._usable]
        plain = fields.count("")
        if plain and not {"high", "low"} <= set(fields):
            plain += sum(map(fields.count, _TICKER_LIKE))
        return (
            self._identified
            or 2 * plain < len(fields)
            or any(self._meaning[column].field != "price" for column in priced)
            or any(self._bars and self._bars.owner(column) is not None for column in priced)
            or ("return" in fields and any(squeeze(c.name).endswith("prc") for c in priced))
        )

    def _by_field(self, priced: list[DatedColumn], fields: tuple[str, ...]) -> _Split:
        """Of each security's columns, the one whose field comes first in `fields`."""
        best = {
            names: next(field for field in fields if field in self._fields_of[names])
            for names in (self._meaning[column].names for column in priced)
        }
        by_name = {" ".join(names[:1]): self._fields_of[names][best[names]] for names in best}
        # Beside one security's fields, or several securities' bars, no other column is an asset.
        only_fields = () in best or bool(self._bars and "" not in self._bars.securities)
        entries, others, spare = [], [], []
        for column, (field, names, heading) in self._meaning.items():
            # Beside tickers with fields, a bare LOW is a ticker too.
            plain = not field or (field in _TICKER_LIKE and not names and () not in best)
            if plain and (column.numeric or (self._is_empty(column) and not only_fields)):
                if only_fields or len(column.labels) != 1:
                    spare.append(column)
                else:
                    others.append(self._entry(column, column.labels))
            elif field == best.get(names) and column.sample:
                note = f"Read '{heading}', as no column is headed as the adjusted close. {_CHECK}"
                noted = len(self._usable) > 1 and field not in ("adjusted close", "return")
                if self._is_echo(column, by_name):
                    spare.append(column)
                else:
                    entries.append(self._entry(column, names, (note,) if noted else ()))
            elif names and names not in best and field in fields:
                best[names] = ""  # A security without any value is listed once.
                entries.append(self._entry(column, names))
            elif names and names not in best and (column.numeric or heads_dates(heading)):
                spare.append(column)
        return _Split(entries + others, spare)

    def _by_numbers(self, bars: Bars) -> _Split:
        """Each security's close, where only the numbers show which column that is."""
        note = (
            f"The columns look like daily bars (open, high, low, close). Read '{bars.close}' as "
            f"the close, since the next day opens near it. {_CHECK}"
        )
        closes = {own[bars.close]: name for name, own in bars.securities.items() if bars.close}
        entries = [self._entry(c, _labels(name), (note,)) for c, name in closes.items()]
        return _Split(entries, [column for column in self._usable if column not in closes])

    def _every_column(self) -> list[Entry]:
        """Each column of numbers as a series, as in a wide file."""
        counts = Counter(column.name for column in self._meaning)
        usable = set(self._usable)
        is_series = {
            column: column in usable or (self._is_empty(column) and counts[column.name] == 1)
            for column in self._meaning
        }
        unused = [column.name for column in is_series if column.labels and not is_series[column]]
        notes: tuple[str, ...] = ()
        if unused:
            notes += (f"Columns without numbers are left out: {listing(unused)}.",)
        if (bars := self._bars) and len(usable) <= 8:
            notes += (
                f"Each column is read as a series. If '{bars.low}' and '{bars.high}' are one "
                "security's low and high, name its close with `column`.",
            )
        entries = []
        for column in (column for column in is_series if is_series[column]):
            # A lone column without a heading takes its name from the file.
            labels = (column.name,) if len(usable) > 1 and not column.labels else column.labels
            entries.append(Entry(self._table, column, labels, notes=notes))
        return entries

    def _entry(
        self, column: DatedColumn, names: tuple[str, ...], notes: tuple[str, ...] = ()
    ) -> Entry:
        field, own_names, _ = self._meaning_of(column)
        fields = self._fields_of[own_names] if field in (*PRICE_FIELDS, "return") else {}
        beside = {}
        if "high" in fields and "low" in fields:
            beside = {"highs": fields["high"], "lows": fields["low"]}
        elif (bars := self._bars) and (owner := bars.owner(column)) is not None:
            own = bars.securities[owner]
            of_one = bars.certain or (field and not names)
            beside = {"highs": own[bars.high], "lows": own[bars.low]} if of_one else {}
        if field == "adjusted close" and (close := fields.get("close") or fields.get("price")):
            beside["closes"] = close
        return Entry(self._table, column, names, notes=notes, beside=tuple(beside.items()))

    def _is_empty(self, column: DatedColumn) -> bool:
        """Whether it is headed as a series, and has no value."""
        named = column.labels and not is_missing(column.name) and not heads_dates(column.name)
        return bool(named) and not column.sample

    def _is_echo(self, column: DatedColumn, by_name: dict[str, DatedColumn]) -> bool:
        """Whether `Prev Close` or `KO Prev Close` only repeats `Close` or `KO Close`."""
        name = " ".join(self._meaning[column].names[:1])
        shorter = ["", *(name[: cut.start()] for cut in re.finditer("[ ._]", name))] if name else []
        return any(
            self._evidence.echoes(column, by_name[other], lag)
            for other in shorter
            if other in by_name
            for lag in ((1,) if other else (0, 1))
        )


def _labels(name: str) -> tuple[str, ...]:
    """The labels of a security's series. A lone security has no name, and so no label."""
    return (name,) if name else ()

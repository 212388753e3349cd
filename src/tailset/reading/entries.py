"""The series of a sheet, be its tables wide, long, daily bars, or several side by side."""

from dataclasses import replace

from tailset.core.errors import DataError
from tailset.reading.choice import Choice, Entry
from tailset.reading.dates import is_date
from tailset.reading.headings import (
    field_and_name,
    heads_dates,
    listing,
    without_date_word,
)
from tailset.reading.long_form import is_identifier, name_column, places_by_name
from tailset.reading.numbers import is_number
from tailset.reading.settings import Reading
from tailset.reading.sheets import trim
from tailset.reading.table_detection import DatedTable


def entries_of(tables: list[DatedTable], reading: Reading, fields: tuple[str, ...]) -> list[Entry]:
    """The tables' series. Of a security's columns, the one whose field is first in `fields`."""
    idle = [(table, place) for table in tables for place in _idle_dates(table)]
    # The headings of a table without rows must not pass to its neighbour's values.
    tables = [_with_values(x) if _idle_dates(x) else x for x in tables]
    found = [_of_one(table, reading, fields) for table in tables]
    if len(tables) + len(idle) < 2:
        return found[0] if found else []
    beside = [replace(table, place=place) for table, place in idle if len(tables) == 1]
    titles = _titles([*tables, *beside])[: len(tables)]
    entries = []
    for title, of_table in zip(titles, found, strict=True):
        if of_table:
            entries += _titled(listed(of_table), title)
        entries += [entry for entry in of_table if entry.spare]
    if sum(not entry.labels and not entry.spare for entry in entries) > 1:
        raise DataError(
            f"{tables[0].path}: has {len(tables)} tables side by side, and nothing names them. "
            "Write each security's name above its dates."
        )
    if entries and (names := _without_data(tables, titles)):
        note = (
            f"There are no dates or values under {listing(names)}, so these series are missing. "
            "Check their names in the export."
        )
        entries[0] = replace(entries[0], notes=(*entries[0].notes, note))
    return entries


def listed(entries: list[Entry]) -> list[Entry]:
    """Without the spare ones. If all are spare, their note says what the user must settle."""
    if all(entry.spare for entry in entries):
        raise DataError(entries[0].notes[0])
    return [entry for entry in entries if not entry.spare]


def _of_one(table: DatedTable, reading: Reading, fields: tuple[str, ...]) -> list[Entry]:
    """One table's series: its columns or, in a long table, the rows of each name."""
    names = name_column(table, reading.name_column)
    places = places_by_name(names, table.path) if names else {}
    columns = [column for column in table.columns if column is not names]
    choice = Choice(table, columns, max(places.values(), key=len, default=None))
    entries = choice.wanted(reading.column) if reading.column else choice.entries(fields)
    if not names or not entries:
        return entries
    chosen = listed(entries)
    chosen = [entry for entry in chosen if entry.column.sample] or chosen
    chosen = [entry for entry in chosen if not entry.labels] or chosen
    if len(chosen) > 1:
        candidates = [entry.column for entry in chosen]
        alike = len({column.name for column in candidates}) < len(candidates)
        headings = listing(column.position if alike else column.name for column in candidates)
        raise DataError(f"{table.path}: its values could be in {headings}. Name one with `column`.")
    return [replace(x, labels=(name,), places=at) for x in chosen for name, at in places.items()]


def _idle_dates(table: DatedTable) -> list[int]:
    """The places where a request for another security brought no dates, or an error instead."""
    if not (valued := [column for column in table.columns if column.sample]):
        return []
    # Where names stand above the values, an error heads only a column of this table.
    unnamed = not any(any(column.headings[1:]) for column in valued)
    return [
        column.place
        for column in table.columns
        if len(column.headings) > 1
        and not column.sample
        and (column.name == table.date_heading or (unnamed and column.name.startswith("#")))
    ]


def _with_values(table: DatedTable) -> DatedTable:
    return replace(table, columns=[column for column in table.columns if column.sample])


def _titles(tables: list[DatedTable]) -> list[str]:
    """What names tables side by side: the first text above them in which they all differ."""
    texts = [_texts_above(table) for table in tables]
    spots = ([each.get(spot, "") for each in texts] for spot in texts[0])
    differing = [
        titles
        for titles in spots
        if all(titles)
        and len(set(titles)) == len(titles)
        and any(
            field_and_name(title.rstrip("0123456789.")).name or is_number(title) for title in titles
        )
    ]
    # Numbers may be tickers, but are likelier to be counts of rows.
    return min(
        differing, key=lambda titles: all(map(is_number, titles)), default=[""] * len(tables)
    )


def _without_data(tables: list[DatedTable], titles: list[str]) -> list[str]:
    """Names in the row of the `titles` that head no table, as that of an unknown security."""
    if not titles[0]:
        return []
    texts = [_texts_above(table) for table in tables]
    row = next(number for (number, _), text in texts[0].items() if text == titles[0])
    valued = (column for table in tables for column in table.columns if column.numeric)
    read = {*titles, *(label for column in valued for label in column.labels)}
    # What stands beside every title, as a description may, is no name.
    usual = set.intersection(*map(set, texts)) if len(texts) > 1 else set()
    beside = (
        text for own in texts for spot, text in own.items() if spot[0] == row and spot not in usual
    )
    return [text for text in beside if text not in read]


def _texts_above(table: DatedTable) -> dict[tuple[int, int], str]:
    """By row and distance from the dates, without dates and their headings."""
    texts = {}
    for number, row in table.top.items():
        for place, cell in enumerate(row):
            text = without_date_word(str(cell))
            # Beside a word such as `Start`, a bare number is a date too.
            dated = is_date(cell, numbers=place > 0 and row[place - 1] != "")
            if text and not dated and not heads_dates(text.rstrip("0123456789.")):
                texts[number, place - table.place] = text
    return texts


def _titled(entries: list[Entry], title: str) -> list[Entry]:
    """Under their table's title, unless their own headings or rows already name them."""
    identifiers = filter(is_identifier, entries[0].table.columns)
    title = title or next((str(trim(column.sample[0])) for column in identifiers), "")
    if not title or entries[0].places is not None:
        return entries
    for entry in entries:
        if entry.labels and (entry.labels[0] == title or _names_in(title, entry)):
            return entries
    given = [entry for entry in entries if entry.column.sample] or entries[:1]
    if len(given) == 1:
        return [replace(given[0], labels=(title, *given[0].labels))]
    return [replace(entry, labels=(f"{title} {entry.name}",)) for entry in entries]


def _names_in(title: str, entry: Entry) -> bool:
    """Whether the title is but a heading such as KO.Open beside the series KO."""
    field, name = field_and_name(title)
    return bool(field) and name == entry.labels[0]

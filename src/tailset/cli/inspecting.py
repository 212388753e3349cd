"""`tailset inspect`: how a data file is read."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailset.core.errors import StudyError

if TYPE_CHECKING:
    from tailset.reading.price_series import Entry, Quotes
    from tailset.reading.settings import Reading

_Found = Iterator[tuple[str, "Entry | None", "Quotes"]]
_CELLS_AT_ONCE = 10**6


def inspect(
    file: Annotated[Path, typer.Argument(help="A data file, or a folder of them.")],
    csv: Annotated[bool, typer.Option("--csv", help="Print the series, with ISO dates.")] = False,
    column: Annotated[str | None, typer.Option(help="The column of values.")] = None,
    series: Annotated[str | None, typer.Option(help="Only the series of this name.")] = None,
    date_column: Annotated[str | None, typer.Option(help="The column of dates.")] = None,
    name_column: Annotated[str | None, typer.Option(help="The column of series names.")] = None,
    sheet: Annotated[str | None, typer.Option(help="A workbook's sheet.")] = None,
    table: Annotated[str | None, typer.Option(help="Which table, by number or title.")] = None,
    missing: Annotated[
        list[str] | None,
        typer.Option(help="A code for missing values. Repeat for each, or give [] for none."),
    ] = None,
    epoch: Annotated[
        str | None, typer.Option(help="For numeric dates: spreadsheet, stata, sas or r.")
    ] = None,
    date_order: Annotated[str | None, typer.Option(help="Date order: dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1250.")] = None,
    timezone: Annotated[
        str | None, typer.Option(help="The exchange's zone, for UTC times.")
    ] = None,
    holdings: Annotated[
        bool, typer.Option("--holdings", help="Read it as holdings, whatever its headings.")
    ] = False,
    columns: Annotated[
        list[str] | None,
        typer.Option(help="What a holdings column means, as in Amount=value. Repeat for each."),
    ] = None,
    total_value: Annotated[
        float | None, typer.Option(help="The portfolio's total value, if the file has weights.")
    ] = None,
) -> None:
    """Show how prices, factors or holdings are read. Most options are also settings."""
    from tailset.reading.settings import Reading

    given = {
        "column": column,
        "date_column": date_column,
        "name_column": name_column,
        "sheet": sheet,
        "table": table,
        "missing": () if missing == ["[]"] else missing or None,
        "epoch": epoch,
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
        "timezone": timezone,
    }
    of_holdings = {"columns": _roles(columns or []), "total_value": total_value}
    of_series = any((column, series, date_column, name_column))
    with _options_named():
        reading = Reading.model_validate(given)
        as_holdings = holdings or any(of_holdings.values())
        if as_holdings or (not of_series and _looks_like_holdings(file, sheet)):
            notes = _print_holdings(file, reading, csv, of_holdings)
        else:
            notes = _print_series(file, reading, csv, series)
    for note in dict.fromkeys(notes):
        typer.echo(note if note.startswith("Warning: ") else f"Note: {note}", err=csv)


@contextmanager
def _options_named() -> Iterator[None]:
    """Turns an invalid setting into an error that names its option."""
    from pydantic import ValidationError

    try:
        yield
    except ValidationError as error:
        problem = error.errors()[0]
        option = str(problem["loc"][0]).replace("_", "-")
        raise StudyError(f"--{option}: {problem['msg']}.") from None


def _roles(options: list[str]) -> dict[str, str]:
    """From `Amount=value`, or from several as a study writes them: `{A: value, B: date}`."""
    roles: dict[str, str] = {}
    for option in options:
        pairs = re.findall(r"(.+?)\s*[=:]\s*(\w+)\s*(?:,|$)", option.strip("{} "))
        if not pairs:
            raise StudyError(f"--columns: write '{option}' as HEADING=ROLE, such as Amount=value.")
        roles |= {heading.strip("'\" "): role for heading, role in pairs}
    return roles


def _looks_like_holdings(file: Path, sheet: str | None) -> bool:
    from tailset.holdings.description import looks_like_holdings

    return looks_like_holdings(file, sheet)


def _print_holdings(
    file: Path, reading: "Reading", csv: bool, keys: Mapping[str, object]
) -> list[str]:
    """Returns the notes and warnings. `keys` are further settings of the portfolio."""
    from tailset.holdings.description import describe_holdings

    text, notes = describe_holdings(file, reading, csv, keys)
    typer.echo(text.encode() if csv else text, nl=False)
    return notes


def _print_series(file: Path, reading: "Reading", csv: bool, wanted: str | None) -> list[str]:
    """Returns the notes and warnings."""
    notes: list[str] = []
    found = _read(file, reading, wanted, notes)
    if csv:
        _print_csv(found)
    else:
        _print_summary(found)
    return notes


def _read(path: Path, reading: "Reading", wanted: str | None, notes: list[str]) -> _Found:
    """One series at a time, so that a large file is not held twice. Adds to `notes`."""
    from tailset.market.price_files import read_series
    from tailset.market.quality import without_duplicates

    for name, entry, read in read_series(path, reading, [wanted] if wanted else []):
        quotes, repeats = without_duplicates(name, read)
        notes += [*quotes.notes, *(f"{name}: {finding.detail}" for finding in repeats)]
        yield name, entry, quotes


def _print_csv(found: _Found) -> None:
    import numpy as np
    import pandas as pd

    series = {name: (quotes.days.astype(np.int32), quotes.values) for name, _, quotes in found}
    days = np.array([], np.int32)
    for own, _ in series.values():
        days = days if np.array_equal(days, own) else np.union1d(days, own)
    pieces = np.array_split(days, 1 + len(days) * len(series) // _CELLS_AT_ONCE)
    for number, part in enumerate(pieces):
        cells = np.full((len(part), len(series)), np.nan)
        if len(part):
            for place, (own, values) in enumerate(series.values()):
                within = slice(*own.searchsorted([part[0], part[-1] + 1]))
                cells[part.searchsorted(own[within]), place] = values[within]
        table = pd.DataFrame(cells, pd.Index(part.astype("M8[D]").astype(str), name="date"), series)
        # As bytes, so that the output is UTF-8 whatever the locale.
        typer.echo(table.to_csv(header=number == 0, lineterminator="\n").encode(), nl=False)


def _print_summary(found: _Found) -> None:
    from tailset.market.quality import judge_frequency

    shown, lines = None, []
    for name, entry, quotes in found:
        if entry is None:
            lines.append(f"{quotes.path}: no values")
            continue
        if (table := entry.table) is not shown:
            if shown is None or (shown.path, shown.form) != (table.path, table.form):
                lines.append(f"{table.path}: {table.form}")
            lines.append(
                f"Dates in '{table.date_heading}', rows {table.rows[0]} to {table.rows[-1]}"
            )
            shown = table
        span = ""
        if len(quotes.days):
            first = f"{quotes.days[0]} ({quotes.values[0]:.8g})"
            last = f"{quotes.days[-1]} ({quotes.values[-1]:.8g})"
            span = f", {judge_frequency(quotes.days) or 'irregular'}, {first} to {last}"
        headings = " / ".join(entry.column.labels) or entry.column.name
        origin = "" if headings == name else f" (column '{headings}')"
        lines.append(f"  {name}{origin}: {len(quotes.days):,} values{span}")
    typer.echo("\n".join(lines))

"""`tailset inspect`: how a data file is read."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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
    name_column: Annotated[str | None, typer.Option(help="A long file's column of names.")] = None,
    sheet: Annotated[str | None, typer.Option(help="A workbook's sheet.")] = None,
    table: Annotated[str | None, typer.Option(help="One of several, by number or title.")] = None,
    missing: Annotated[
        list[str] | None, typer.Option(help="A missing-value code; give it for each. [] for none.")
    ] = None,
    epoch: Annotated[str | None, typer.Option(help="spreadsheet, stata, sas or r.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma.")] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1250.")] = None,
    timezone: Annotated[str | None, typer.Option(help="The exchange's, for UTC stamps.")] = None,
    holdings: Annotated[
        bool, typer.Option("--holdings", help="Read it as holdings, whatever its headings.")
    ] = False,
) -> None:
    """Show how prices, factors or holdings are read. Most options are also settings."""
    from pydantic import ValidationError

    from tailset.core.errors import StudyError
    from tailset.holdings.description import describe_holdings, looks_like_holdings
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
    try:
        reading = Reading.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        raise StudyError(
            f"--{str(problem['loc'][0]).replace('_', '-')}: {problem['msg']}."
        ) from None

    notes: list[str] = []
    of_series = column or series or date_column or name_column or table
    if holdings or (not of_series and looks_like_holdings(file, sheet)):
        text, notes = describe_holdings(file, reading, csv)
        typer.echo(text.encode() if csv else text, nl=False)
    else:
        (_print_csv if csv else _print_summary)(_read(file, reading, series, notes))
    for note in dict.fromkeys(notes):
        typer.echo(f"Note: {note}", err=csv)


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
    for n, part in enumerate(np.array_split(days, 1 + len(days) * len(series) // _CELLS_AT_ONCE)):
        cells = np.full((len(part), len(series)), np.nan)
        for place, (own, values) in enumerate(series.values() if len(part) else ()):
            within = slice(*own.searchsorted([part[0], part[-1] + 1]))
            cells[part.searchsorted(own[within]), place] = values[within]
        table = pd.DataFrame(cells, pd.Index(part.astype("M8[D]").astype(str), name="date"), series)
        # As bytes, so that the output is UTF-8 whatever the locale.
        typer.echo(table.to_csv(header=not n, lineterminator="\n").encode(), nl=False)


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
            first, last = (f"{quotes.days[at]} ({quotes.values[at]:.8g})" for at in (0, -1))
            span = f", {judge_frequency(quotes.days) or 'irregular'}, {first} to {last}"
        headings = " / ".join(entry.column.labels) or entry.column.name
        origin = "" if headings == name else f" (column '{headings}')"
        lines.append(f"  {name}{origin}: {len(quotes.days):,} values{span}")
    typer.echo("\n".join(lines))

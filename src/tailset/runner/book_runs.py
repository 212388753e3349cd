"""An archived run's books, for `changes.csv`, `tailset diff` and `tailset what-if`."""

from pathlib import Path

import numpy as np
import pandas as pd

from tailset.analysis.books.changes import PARTS, split_changes
from tailset.analysis.books.finished_run import TABLES, BookRun
from tailset.analysis.books.inputs import BOOK_INPUTS, Books
from tailset.archive.inputs import input_names, read_input, read_table
from tailset.archive.manifest import Manifest, read_manifest
from tailset.archive.settings_difference import comparable_settings
from tailset.core.conventions import ROUNDING
from tailset.report.wording import FIGURES
from tailset.study.loading import validate


def load_book_run(run: Path, compared_with: Manifest | None = None) -> BookRun:
    """If it is `compared_with` another run, it takes over from that one what can move no figure:
    the project's place, and the settings of the report."""
    manifest = read_manifest(run)
    settings = manifest["settings"]
    if compared_with:
        settings = comparable_settings(manifest, compared_with)
    study = validate(settings, run, str(run))
    inputs = {name: read_input(run, name) for name in input_names(manifest) if name in BOOK_INPUTS}
    if study.portfolios and "holdings" not in inputs:
        from tailset.holdings.files import read_book_files

        # Version 0.1 kept the positions among the settings.
        last_day = np.datetime64(inputs["calendar"]["date"].max(), "D")
        inputs |= read_book_files(study, last_day).tables
    tables = {name: read_table(run, name) for name in TABLES}
    return BookRun(Books(study, inputs), tables, manifest["source_digest"])


def book_changes(old: Path, new: Path) -> list[str]:
    """A line for each figure of a portfolio that moved between two runs, with its parts."""
    if not all(read_manifest(run)["settings"]["portfolios"] for run in (old, new)):
        return []
    table = split_changes(load_book_run(old, read_manifest(new)), load_book_run(new))
    moved = table[~np.isclose(table["before"], table["after"], ROUNDING, 0)]
    return [_line(row) for _, row in moved.iterrows()]


def _line(row: pd.Series) -> str:
    places = 0 if max(abs(row["before"]), abs(row["after"])) >= 10_000 else 2
    parts = ", ".join(f"{part} {row[part]:+,.{places}f}" for part in reversed(PARTS) if row[part])
    return (
        f"{row['portfolio']}, {FIGURES[row['figure']]}: {row['before']:,.{places}f} to "
        f"{row['after']:,.{places}f} ({row['note'] or parts})"
    )

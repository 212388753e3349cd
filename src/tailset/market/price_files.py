"""The assets' quotes in a user's file, or in a folder with a file for each."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tailset.core.errors import NoReturnsError
from tailset.market.planning import asset_file, folder_files
from tailset.reading.price_series import Entry, Quotes, SeriesFile
from tailset.reading.settings import Reading


class Found(NamedTuple):
    """`entry` says where in their file the quotes stand, and is None for an empty file."""

    name: str
    entry: Entry | None
    quotes: Quotes


def no_quotes(path: Path, cause: str) -> Quotes:
    """A series without values, whose one note is the `cause`."""
    return Quotes(path, np.array([], "M8[D]"), np.array([]), np.array([], np.int64), (cause,))


def read_series(
    path: Path,
    reading: Reading,
    names: Sequence[str] = (),
    returns: bool = False,
    or_unnamed: bool = False,
) -> Iterator[Found]:
    """The series with these `names`, or else all, one at a time. Each file is read once.

    `returns` prefers a column of returns to the prices beside it. With `or_unnamed`, a file's only
    series answers to any name if it has none of its own.
    """
    if not path.is_dir():
        file = SeriesFile(path, reading, returns)
        wanted = names or [entry.name for entry in file.entries()]
        for entry in [file.find(name, or_unnamed=or_unnamed) for name in wanted]:
            yield Found(entry.name, entry, file.quotes(entry))
        return
    files = folder_files(path)
    for name in names or files:
        file = SeriesFile(asset_file(files, name), reading, returns)
        try:
            entry = file.find(name, or_only=True)
        except NoReturnsError as error:
            # A download of a delisted or unknown symbol leaves such a file.
            yield Found(name, None, no_quotes(file.path, str(error)))
        else:
            yield Found(name, entry, file.quotes(entry))

"""The user's files, before a job reads them: each must be readable, and has a checksum."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from tailset.core.errors import DataError
from tailset.storage.files import checksum
from tailset.study.paths import paths_in
from tailset.study.schema import Study


@contextmanager
def reading_inputs(path: Path | None = None) -> Iterator[None]:
    """Turn a failure to read a user's file into an error that names it."""
    try:
        yield
    except OSError as error:
        raise DataError(
            f"{error.filename or path or 'an input file'}: cannot be read ({error.strerror}). "
            "Check that it is there, and that the user who runs tailset may read it."
        ) from None


def input_checksum(path: Path) -> str:
    with reading_inputs(path):
        return checksum(path)


def check_paths(study: Study) -> None:
    """Raise DataError if a file or folder that the study names exists, but cannot be read.

    Whether it may be absent is for its own reader to say.
    """
    for path in paths_in(study):
        with reading_inputs(path):
            if path.is_file():
                path.open("rb").close()
            elif path.is_dir() and path != study.downloads.folder:
                _check_folder(path)


def _check_folder(folder: Path) -> None:
    """A link to nowhere would otherwise count as no file, and an older day's would be used."""
    for path in folder.iterdir():
        if not path.name.startswith("."):
            path.stat()


def check_unchanged(checksums: Mapping[str, str]) -> None:
    """Raise DataError unless each file still has the checksum that the run began with."""
    for name, before in checksums.items():
        if input_checksum(Path(name)) != before:
            raise DataError(f"{name}: changed during the run. Run the same command again.")

"""The errors that tailset raises, under their public name."""

from tailset.core.errors import (
    ArchiveError,
    BusyError,
    DataError,
    DownloadError,
    NoReturnsError,
    StaleDataError,
    StorageError,
    StudyError,
    TailsetError,
)

__all__ = [
    "ArchiveError",
    "BusyError",
    "DataError",
    "DownloadError",
    "NoReturnsError",
    "StaleDataError",
    "StorageError",
    "StudyError",
    "TailsetError",
]

"""Failures that the user can mend. Each ends in one message and its own exit code."""

import errno


class TailsetError(Exception):
    """The message names the place, the cause and what to do."""

    exit_code = 1


class StudyError(TailsetError, ValueError):
    """A setting or an argument is wrong."""

    exit_code = 2


class DataError(TailsetError, ValueError):
    """Input data is unreadable, ambiguous or unfit for the study."""

    exit_code = 3


class NoReturnsError(DataError):
    """One asset's prices give no daily returns. A study sets it aside and goes on."""


class DownloadError(TailsetError):
    """A provider could not be reached, or sent something unusable."""

    exit_code = 4


class StaleDataError(TailsetError):
    """The data ends too long before the as-of date."""

    exit_code = 5


class BusyError(TailsetError):
    """Another run is working in the same results folder."""

    exit_code = 6


class ArchiveError(TailsetError):
    """An archived run is damaged, or cannot be reproduced."""

    exit_code = 7


class StorageError(TailsetError):
    """A file could not be written: a full disk, or no permission."""

    exit_code = 8


def storage_error(error: OSError) -> StorageError | None:
    """The plain form of a failure that lies with the disk, not with tailset."""
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return StorageError(f"{place}the disk is full. Free some space and run the same command.")
    wrong_kind = errno.EEXIST, errno.ENOTDIR, errno.EISDIR
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, *wrong_kind):
        return StorageError(f"{place}{error.strerror}. Check the path and its permissions.")
    return None

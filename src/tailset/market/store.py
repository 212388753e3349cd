"""Downloads on disk: FOLDER/<provider>/<UTC date>/<series>@<time>.parquet, and a record beside it.

Nothing is ever overwritten. The record is written last, so a snapshot without one does not exist.
"""

import glob
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, DownloadError
from tailset.core.findings import Finding, iso
from tailset.reading.price_series import Quotes
from tailset.storage.files import atomic, checksum, file_stem, read_json, write_json
from tailset.study.downloads import Downloads

VERSION = 1
#: The Pink Sheet is one download, whichever of its series a study uses.
WORKBOOK = "monthly"
#: The provider under which Yahoo's earnings dates are stored, apart from its prices.
EARNINGS_DATES = "yahoo-earnings"
#: Yahoo's columns that are adjusted for splits but not for dividends. Older snapshots lack them.
BAR = ("high", "low", "close")


@dataclass(frozen=True)
class Download:
    """What a provider sent: a table indexed by date, and what was noticed in it."""

    table: pd.DataFrame
    findings: list[Finding] = field(default_factory=list)
    #: Yahoo's unit of the prices, such as USD or GBp.
    currency: str = ""
    #: The first day of trading, as Yahoo states it.
    listed: date | None = None
    #: The Pink Sheet's date of update.
    edition: str = ""


@dataclass(frozen=True)
class Snapshot:
    path: Path
    sha256: str
    fetched: datetime
    first: date
    last: date
    #: The day that the run which fetched it needed, if it named one.
    wanted: date | None
    findings: list[Finding]
    #: These three are as in `Download`, and empty in older snapshots.
    currency: str
    listed: date | None
    edition: str

    def intact(self) -> bool:
        return self.path.is_file() and checksum(self.path) == self.sha256

    def table(self) -> pd.DataFrame:
        if not self.intact():
            raise DataError(
                f"{self.path}: this stored download is missing or was changed. Restore it, or "
                "delete work/downloads in the results folder to download it again."
            )
        return pd.read_parquet(self.path)

    def quotes(self, values: pd.Series) -> Quotes:
        """One column of its table."""
        return _quotes(self.path, values)

    def prices(self, table: pd.DataFrame) -> Quotes:
        return price_quotes(self.path, table)


def _quotes(path: Path, values: pd.Series) -> Quotes:
    rows = np.arange(len(values)) + 2
    quotes = Quotes(path, values.index.to_numpy("M8[D]"), values.to_numpy(), rows)
    return quotes.where(~np.isnan(quotes.values))


def price_quotes(path: Path, table: pd.DataFrame) -> Quotes:
    """The adjusted closes in Yahoo's table, with any highs, lows and unadjusted closes."""
    quotes = _quotes(path, table["value"])
    if not set(BAR) <= set(table):
        return quotes
    highs, lows, closes = table.loc[table["value"].notna(), list(BAR)].to_numpy().T
    return replace(quotes, highs=highs, lows=lows, closes=closes)


def series_key(provider: str, series: str) -> str:
    """What identifies a download. Yahoo and FRED ignore case."""
    return f"{provider}/{WORKBOOK if provider == 'pink-sheet' else series.upper()}"


def save(
    settings: Downloads, key: str, download: Download, fetched: datetime, wanted: date | None
) -> Snapshot:
    provider, series = key.split("/", 1)
    day = settings.folder / provider / f"{fetched:%Y-%m-%d}"
    path = day / f"{file_stem(series)}@{fetched:%H%M%S%f}.parquet"
    with atomic(path) as partial:
        # Plain columns let the archive keep only what differs from the snapshot before.
        download.table.to_parquet(partial, compression=None, use_dictionary=False)
    # A fund has no earnings dates. That is worth storing too, so that a rerun need not ask again.
    days = download.table.index if len(download.table) else [fetched]
    record = {
        "version": VERSION,
        "provider": provider,
        "series": series,
        "mirror": settings.mirror,
        "wanted": wanted and wanted.isoformat(),
        "fetched": fetched.isoformat(),
        "sha256": checksum(path),
        "first": iso(days[0]),
        "last": iso(days[-1]),
        "rows": len(download.table),
        "currency": download.currency,
        "listed": download.listed and download.listed.isoformat(),
        "edition": download.edition,
        "findings": [asdict(finding) for finding in download.findings],
    }
    write_json(path.with_suffix(".json"), record)
    return load(path)


def load(path: Path) -> Snapshot:
    record_path = path.with_suffix(".json")
    try:
        record = read_json(record_path)
        if record["version"] != VERSION:
            raise DownloadError(f"{record_path}: written by a newer tailset. Upgrade to read it.")
        return Snapshot(
            path,
            record["sha256"],
            datetime.fromisoformat(record["fetched"]),
            date.fromisoformat(record["first"]),
            date.fromisoformat(record["last"]),
            record["wanted"] and date.fromisoformat(record["wanted"]),
            [Finding(**finding) for finding in record["findings"]],
            record.get("currency", ""),
            date.fromisoformat(record["listed"]) if record.get("listed") else None,
            record.get("edition", ""),
        )
    except (OSError, ValueError, KeyError, TypeError):
        raise DataError(
            f"{record_path}: this record of a download is missing or damaged. Restore it, or "
            "delete it and work/downloads in the results folder to download the series again."
        ) from None


def snapshots(folder: Path, key: str, since: date | None = None) -> Iterator[Snapshot]:
    """A series' snapshots: from the day `since` onward, or without it the newest first."""
    provider, series = key.split("/", 1)
    newest_first = since is None
    for day in sorted((folder / provider).glob("????-??-??"), reverse=newest_first):
        if since and day.name < since.isoformat():
            continue
        records = day.glob(f"{glob.escape(file_stem(series))}@*.json")
        for record in sorted(records, reverse=newest_first):
            yield load(record.with_suffix(".parquet"))


def newest(folder: Path, key: str) -> Snapshot | None:
    """The latest snapshot of a series that is intact."""
    return next(filter(Snapshot.intact, snapshots(folder, key)), None)


def is_superseded(path: Path) -> bool:
    """Whether a snapshot is in a store that has a later, intact one of its series."""
    if not path.is_file():
        return False
    try:
        record = read_json(path.with_suffix(".json"))
        latest = newest(path.parents[2], f"{record['provider']}/{record['series']}")
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return latest is not None and latest.path > path


def remove(path: Path) -> None:
    path.with_suffix(".json").unlink()
    path.unlink()
    with suppress(OSError):
        path.parent.rmdir()


@dataclass(frozen=True)
class Index:
    """The snapshot that a run uses for each series, or why it goes on without one."""

    paths: dict[str, str] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    #: Why a series has an older snapshot than the run asked for.
    fallbacks: dict[str, str] = field(default_factory=dict)
    #: The series that a rerun should ask for again.
    unsettled: list[str] = field(default_factory=list)

    def write(self, path: Path) -> None:
        parts = {
            name: dict(sorted(part.items())) if isinstance(part, dict) else sorted(part)
            for name, part in asdict(self).items()
        }
        write_json(path, {"version": VERSION, **parts})

    @staticmethod
    def read(path: Path) -> "Index":
        stored = read_json(path)
        del stored["version"]
        return Index(**stored)

    def snapshot(self, key: str) -> Snapshot:
        if key in self.failures:
            raise DownloadError(self.failures[key])
        snapshot = load(Path(self.paths[key]))
        if key not in self.fallbacks:
            return snapshot
        last = str(snapshot.last)
        age = f"of {snapshot.fetched.date()}" if key.startswith(EARNINGS_DATES) else f"up to {last}"
        detail = f"The download failed, so an older one ({age}) is used. {self.fallbacks[key]}"
        warning = Finding("warning", "", "download-failed", detail, last, last)
        return replace(snapshot, findings=[*snapshot.findings, warning])


def forget_if_unsettled(index: Path) -> None:
    """Remove an index that a new download could improve, so that its job runs again."""
    if index.is_file() and Index.read(index).unsettled:
        index.unlink()

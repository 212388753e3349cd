"""Checking that the archived figures are for the day, settings and files that were asked for.

Snakemake's success does not show this: it leaves out a job whose inputs it cannot work out, and
goes by time stamps. So the job `archive` follows the receipts back from every result, and then
writes work/confirmation.json. The workflow's target is that file. Each run begins by deleting
it, unless it holds for that run's request too.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from tailset.archive.manifest import damage, read_manifest, recorded_settings
from tailset.archive.runs import latest_run
from tailset.core.errors import ArchiveError, DataError
from tailset.runner.receipts import Receipt, read_receipt
from tailset.runner.specs import Spec, read_spec, setting_at
from tailset.storage.files import (
    checksum,
    file_holds,
    json_checksum,
    json_text,
    read_json,
    write_text,
)
from tailset.storage.layout import Layout
from tailset.study.schema import Study


@dataclass(frozen=True)
class Request:
    """What a run is asked for."""

    #: As a manifest has them, with `as_of` as a date.
    settings: dict[str, Any]
    #: The checksum of each of the user's files that any rule reads, by its path.
    files: dict[str, str]

    @classmethod
    def of(cls, study: Study, files: Mapping[str, str]) -> Self:
        return cls(recorded_settings(study), dict(files))

    def is_met_by(self, spec: Spec) -> bool:
        """True if a job with this spec has the request's settings and files."""
        # The batch size moves no number, and is no part of a request.
        given = {key: value for key, value in spec["settings"].items() if key != "batch_size"}
        try:
            asked = {key: setting_at(self.settings, key) for key in given}
        except KeyError:  # The spec is of another version.
            return False
        return bool(asked == given and spec["files"].items() <= self.files.items())


def check_lineage(layout: Layout, request: Request, results: Iterable[Path]) -> None:
    """Raise DataError unless the `results`, and all that they rest on, were made for `request`."""
    written_by = {
        (entry["file"], entry["sha256"]): receipt
        for receipt in _receipts_for(layout, request)
        for entry in receipt.written
    }
    waiting = [(layout.name_of(path), checksum(path)) for path in results]
    seen = set(waiting)
    while waiting:
        name, sha256 = waiting.pop()
        if (name, sha256) not in written_by:
            raise DataError(
                f"{layout.root / name}: changed during the run, or comes from a run with other "
                "settings or data. Nothing was archived. Run the same command again."
            )
        unseen = written_by[name, sha256].read.items() - seen
        seen |= unseen
        waiting += unseen


def _receipts_for(layout: Layout, request: Request) -> list[Receipt]:
    """The receipts of the jobs that ran with the request's settings and files."""
    found = []
    for path in layout.receipts.glob("[!.]*.json"):
        receipt, spec = read_receipt(layout, path.stem), read_spec(layout.spec(path.stem))
        if receipt and spec and receipt.spec == json_checksum(spec) and request.is_met_by(spec):
            found.append(receipt)
    return found


def confirm(layout: Layout, request: Request) -> None:
    """Record that the latest archived run answers `request`; raise ArchiveError if it does not."""
    run = _checked_latest(layout, request)
    write_text(layout.confirmation, _confirmation(run, request))


def is_confirmed(layout: Layout, request: Request) -> bool:
    """True if the latest archived run was confirmed for `request`, and is still intact."""
    try:
        run = _checked_latest(layout, request)
        if not file_holds(layout.confirmation, _confirmation(run, request)):
            return False
        return not damage(run, read_manifest(run))
    except ArchiveError:
        return False


def require_confirmation(layout: Layout, study: Study) -> None:
    """After the workflow: raise ArchiveError unless it confirmed the latest run for `study`."""
    try:
        request = Request.of(study, read_json(layout.confirmation)["files"])
    except (OSError, ValueError, KeyError, TypeError):
        raise _not_as_asked(layout.runs, "no run was archived") from None
    run = _checked_latest(layout, request)
    if not file_holds(layout.confirmation, _confirmation(run, request)):
        raise _not_as_asked(run, "it is not the run that was checked")


def _confirmation(run: Path, request: Request) -> str:
    settings = json_checksum(request.settings)
    return json_text({"run": run.name, "settings": settings, "files": request.files})


def _checked_latest(layout: Layout, request: Request) -> Path:
    """The latest archived run, whose manifest names the request's settings and files."""
    run = latest_run(layout.runs)
    if run is None:
        raise _not_as_asked(layout.runs, "no run was archived")
    manifest = read_manifest(run)
    for key, value in request.settings.items():
        if manifest["settings"].get(key) != value:
            raise _not_as_asked(run, f"its setting `{key}` differs")
    for sources in manifest["sources"].values():
        for source in sources:
            if request.files.get(source["path"], source["sha256"]) != source["sha256"]:
                raise _not_as_asked(run, f"it used another version of {source['path']}")
    return run


def _not_as_asked(place: Path, cause: str) -> ArchiveError:
    return ArchiveError(
        f"{place}: does not hold the figures that were asked for: {cause}. Do not use them. "
        "Delete the folder work/ of the results, and run again."
    )

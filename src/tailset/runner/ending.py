"""How a run ends: the summary file, and the answers or the cause of the failure."""

import json
import shutil
import sys
import traceback
from contextlib import suppress
from pathlib import Path

from tailset.archive.earlier_runs import day_of, runs_to_compare
from tailset.archive.lock import FolderLock
from tailset.archive.manifest import read_file, read_manifest
from tailset.archive.summary import Summary, publish_failure
from tailset.core.errors import ArchiveError, BusyError, StorageError, TailsetError, storage_error
from tailset.report.answers.answer import wrapped
from tailset.report.answers.moves import since_run
from tailset.storage.files import read_json
from tailset.storage.layout import Layout
from tailset.study.schema import Study

#: With fewer free bytes, a failure without a known cause is put down to the disk.
_LITTLE_SPACE = 16 * 2**20


def failure_of(layout: Layout) -> TailsetError:
    """Why the workflow stopped."""
    with suppress(OSError, ValueError):
        failure = read_json(layout.failure)
        error = TailsetError(failure["message"])
        error.exit_code = failure["exit_code"]
        if error.exit_code != TailsetError.exit_code or not _is_disk_full(layout):
            return error
    if _is_disk_full(layout):
        return StorageError(f"{layout.root}: the disk is full. Free some space and run again.")
    return TailsetError(
        f"the run was interrupted, or failed unexpectedly: see {layout.logs}. Run the same "
        "command to continue."
    )


def _is_disk_full(layout: Layout) -> bool:
    return shutil.disk_usage(layout.root).free < _LITTLE_SPACE


def plain_error(raised: BaseException) -> TailsetError:
    """Any exception as an error with a message and an exit code."""
    if isinstance(raised, TailsetError):
        return raised
    if isinstance(raised, OSError) and (known := storage_error(raised)):
        return known
    if isinstance(raised, KeyboardInterrupt):
        return TailsetError("the run was interrupted. Run the same command to continue.")
    details = "".join(traceback.format_exception(raised))
    return TailsetError(f"the run failed unexpectedly.\n{details}".rstrip())


def record_failure(layout: Layout, error: TailsetError, has_lock: bool) -> None:
    """Put a failure in the summary. Without the lock, only in place of an earlier run's summary,
    and not while another run is working."""
    with suppress(OSError, BusyError):
        if has_lock:
            publish_failure(layout, error)
        elif layout.summary.is_file():
            try:
                lock = FolderLock(layout)
            except OSError:  # Then no other run of this user can hold it either.
                publish_failure(layout, error)
            else:
                with lock:
                    publish_failure(layout, error)


def conclude(study: Study, layout: Layout) -> int:
    """Print the outcome of a complete run, and return its exit code: 9 if a limit is breached.

    The stage `report` has worded all but one answer.
    """
    summary = read_json(layout.summary)
    run = layout.runs / summary["last_complete_run"]
    lines = ["", *wrapped(study.title, "")]
    if study.simulation:
        lines.append(f"Rejection rates and power: {layout.root / 'tables'}")
    else:
        printout = summary["printout"]
        lines += printout["answers"]
        # A portfolio's answers hold its changes already.
        if printout["change"]:
            lines += _since_the_run_before(summary, run) or printout["change"]
        lines += [*printout["news"], "", *printout["cautions"]]
    lines += [f"Results:  {layout.root}", f"Report:   {layout.report}", f"Archived: {run}"]
    print("\n".join(lines), flush=True)
    if summary["message"]:
        print(f"\n{summary['message']}", file=sys.stderr)
    return int(summary["exit_code"])


def _since_the_run_before(summary: Summary, run: Path) -> list[str]:
    """Nothing if there is none to read. No result holds this, so a rerun equals a fresh run."""
    day = day_of(read_manifest(run))
    for earlier in runs_to_compare(run.parent, day, lambda other, _: other == run):
        with suppress(ArchiveError):
            before = json.loads(read_file(earlier, "summary.json"))
            return list(since_run(before, summary, earlier.name).lines())
    return []

"""How a run ends: the summary file, and the answers or the cause of the failure."""

import json
import shutil
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from tailset.archive.archive import runs_by_age
from tailset.archive.manifest import read_file
from tailset.archive.summary import Summary, publish_summary
from tailset.core.errors import ArchiveError, StorageError, TailsetError
from tailset.report.answers.answer import wrapped
from tailset.report.answers.moves import since_run
from tailset.storage.files import read_json
from tailset.storage.layout import Layout
from tailset.study.schema import Study

_LITTLE_SPACE = 16 << 20


def failure_of(layout: Layout) -> TailsetError:
    """Why the workflow stopped. It is also put in the summary."""
    if layout.failure.is_file():
        failure = read_json(layout.failure)
        error = TailsetError(failure["message"])
        error.exit_code = failure["exit_code"]
    elif shutil.disk_usage(layout.root).free < _LITTLE_SPACE:
        error = StorageError(f"{layout.root}: the disk is full. Free some space and run again.")
    else:
        error = TailsetError(
            f"the run was interrupted, or a job failed unexpectedly: see {layout.logs}. "
            "The same command goes on from here."
        )
    with suppress(OSError):
        publish_summary(layout, error)
    return error


def conclude(study: Study, layout: Layout) -> None:
    """Print the outcome of a complete run. The stage `report` has worded all but one answer."""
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
    print("\n".join(lines))


def _since_the_run_before(summary: Summary, run: Path) -> list[str]:
    """Nothing if there is none to read. No result holds this, so a rerun equals a fresh run."""
    earlier = list(takewhile(lambda each: each != run, runs_by_age(run.parent)))
    with suppress(ArchiveError):
        if earlier:
            before = json.loads(read_file(earlier[-1], "summary.json"))
            return list(since_run(before, summary, earlier[-1].name).lines())
    return []

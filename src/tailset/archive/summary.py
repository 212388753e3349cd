"""summary.json: what a scheduler or a dashboard needs to know of the last attempt."""

from pathlib import Path
from typing import Any

from tailset.archive.archive import latest_run
from tailset.core.errors import TailsetError
from tailset.storage.files import json_text, read_json, write_if_changed
from tailset.storage.layout import Layout

FORMAT_VERSION = 1

Summary = dict[str, Any]


def draft_summary(layout: Layout) -> Path:
    """Where the stage `report` leaves a complete run's figures, warnings and printout."""
    return layout.work("summary.json")


def summarise(layout: Layout) -> Summary:
    return dict(read_json(draft_summary(layout)))


def publish_summary(layout: Layout, error: TailsetError | None = None) -> Summary:
    """A failure carries no figures, so that yesterday's cannot pass for today's."""
    run: Path | None = latest_run(layout.runs)
    summary = {
        "format": FORMAT_VERSION,
        "status": "failed" if error else "complete",
        "exit_code": error.exit_code if error else 0,
        "message": str(error or ""),
        "last_complete_run": run.name if run else None,
    }
    if run and not error:
        summary |= read_json(run / layout.summary.name)
    write_if_changed(layout.summary, json_text(summary))
    return summary

"""summary.json: what a scheduler or a dashboard needs to know of the last attempt."""

import json
from pathlib import Path
from typing import Any

from tailset.archive.manifest import read_file
from tailset.archive.runs import latest_run
from tailset.core.errors import ArchiveError, TailsetError
from tailset.report.wording import limit_label
from tailset.storage.files import file_holds, json_text, read_csv, read_json, write_if_changed
from tailset.storage.layout import Layout

FORMAT_VERSION = 1
#: The exit code of a complete run in which a limit is breached.
LIMIT_BREACHED = 9

Summary = dict[str, Any]


def draft_summary(layout: Layout) -> Path:
    """Where the stage `report` leaves a complete run's figures, warnings and printout."""
    return layout.work("summary.json")


def summarise(layout: Layout, limits: Path | None = None) -> Summary:
    """The figures of a run's summary, with the rows of its table of `limits` if it has one."""
    summary = dict(read_json(draft_summary(layout)))
    if limits:
        table = read_csv(limits)
        summary["limits"] = table.astype(object).where(table.notna(), None).to_dict("records")
    return summary


def publish_summary(layout: Layout) -> None:
    """Describe the latest archived run, as the outcome of this attempt."""
    write_if_changed(layout.summary, json_text(_complete(layout)))


def is_published(layout: Layout) -> bool:
    """True if the summary describes the latest archived run, and no failure since."""
    return file_holds(layout.summary, json_text(_complete(layout)))


def publish_failure(layout: Layout, error: TailsetError) -> None:
    """A failure carries no figures, so that yesterday's cannot pass for today's."""
    try:
        run = latest_run(layout.runs)
    except OSError:
        run = None
    # A file's name can hold bytes that are no text.
    message = str(error).encode(errors="backslashreplace").decode()
    text = json_text(_heading("failed", error.exit_code, message, run))
    try:
        write_if_changed(layout.summary, text)
    except OSError:
        # On a full disk there is no room for a second file. Emptying the old one makes room,
        # and works in a folder that takes no new files.
        try:
            layout.summary.write_bytes(text.encode())
        except OSError:
            layout.summary.unlink(missing_ok=True)


def _complete(layout: Layout) -> Summary:
    run = latest_run(layout.runs)
    if run is None:
        raise ArchiveError(f"{layout.runs}: holds no run.")
    figures: Summary = json.loads(read_file(run, layout.summary.name))
    breached = [row for row in figures.get("limits", ()) if row["status"] == "breached"]
    if breached:
        message = _breaches(breached, figures["level"])
        return _heading("complete", LIMIT_BREACHED, message, run) | figures
    return _heading("complete", 0, "", run) | figures


def _heading(status: str, exit_code: int, message: str, run: Path | None) -> Summary:
    return {
        "format": FORMAT_VERSION,
        "status": status,
        "exit_code": exit_code,
        "message": message,
        "last_complete_run": run.name if run else None,
    }


def _breaches(limits: list[dict[str, Any]], level: float) -> str:
    count = "1 limit is" if len(limits) == 1 else f"{len(limits)} limits are"
    lines = [f"The run is complete and archived, but {count} breached:"]
    for limit in limits:
        label = limit_label(limit["figure"], limit["grouping"], limit["group"] or "", level)
        lines.append(
            f"  {limit['portfolio']}: {label} is {_amount(limit['value'])}, "
            f"against a limit of {_amount(limit['max'])}."
        )
    return "\n".join(lines)


def _amount(value: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:,.2f}" if abs(value) >= 1 else f"{value:.4g}"

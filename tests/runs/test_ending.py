"""What a run shows and leaves: its progress, its summary, and the exit code of a breached limit."""

import errno
import io
import os
import sys

import pytest
from typer.testing import CliRunner

from tailset.archive.archive import archive
from tailset.archive.summary import draft_summary, is_published, publish_summary, summarise
from tailset.cli.main import app
from tailset.core.errors import StorageError
from tailset.runner import launch
from tailset.runner.ending import record_failure
from tailset.runner.progress import following
from tailset.storage.files import json_text, read_json, write_json, write_text
from tailset.storage.layout import Layout
from tailset.study.loading import load_study

LIMITS = """portfolio,figure,group,value,max,status,grouping
007,es,,95000.125,100000,near,
007,2008,NA,1250000.5,1000000,breached,Desk
"""


def finished(folder, limits):
    layout = Layout(folder)
    printout = {"answers": ["ES: 1"], "change": [], "news": [], "cautions": []}
    write_json(draft_summary(layout), {"printout": printout, "level": 0.025})
    write_text(layout.table("limits"), limits)
    summary = summarise(layout, layout.table("limits"))
    archive(layout.runs, {}, [("summary.json", json_text(summary).encode())])
    publish_summary(layout)
    return layout


def run_command(layout, monkeypatch):
    """`tailset run`, where the workflow has nothing to do."""
    monkeypatch.setattr(launch, "run_study", lambda *_: load_study(["sample"]))
    for setting in ("gc.set_threshold", "gc.freeze"):
        monkeypatch.setattr(setting, lambda *_: None)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    return CliRunner().invoke(app, ["run", "--results", str(layout.root)])


def test_a_breached_limit_gives_code_9_after_the_answers(tmp_path, monkeypatch):
    layout = finished(tmp_path, LIMITS)
    summary = read_json(layout.summary)
    assert (summary["status"], summary["exit_code"]) == ("complete", 9)
    assert [list(row.values()) for row in summary["limits"]] == [
        ["007", "es", None, 95000.125, 100000, "near", None],
        ["007", "2008", "NA", 1250000.5, 1000000, "breached", "Desk"],
    ]
    result = run_command(layout, monkeypatch)
    assert result.exit_code == 9
    assert "ES: 1" in result.stdout
    assert result.stderr.splitlines()[1:] == [
        "The run is complete and archived, but 1 limit is breached:",
        "  007: Loss in 2008 (Desk: NA) is 1,250,000.50, against a limit of 1,000,000.00.",
    ]


@pytest.mark.parametrize("rows", [0, 1])
def test_a_limit_that_is_only_near_gives_code_0(tmp_path, monkeypatch, rows):
    layout = finished(tmp_path, "".join(LIMITS.splitlines(keepends=True)[: rows + 1]))
    assert len(read_json(layout.summary)["limits"]) == rows
    result = run_command(layout, monkeypatch)
    assert (result.exit_code, result.stderr) == (0, "")


def test_a_failure_replaces_the_summary_where_no_second_file_fits(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    layout = finished(tmp_path, LIMITS)
    assert is_published(layout)
    monkeypatch.setattr("tailset.storage.files.sync", full)
    record_failure(layout, StorageError("the disk is full"), has_lock=False)
    summary = read_json(layout.summary)
    assert (summary["status"], summary["exit_code"]) == ("failed", 8)
    assert "limits" not in summary and not is_published(layout)


@pytest.mark.parametrize("raised", [KeyboardInterrupt, MemoryError])
def test_whatever_ends_a_run_is_in_the_summary(tmp_path, monkeypatch, raised):
    def fail(*_):
        raise raised

    layout = finished(tmp_path, LIMITS)
    monkeypatch.setattr(launch, "complete", fail)
    with pytest.raises(raised):
        launch.run_study("sample", tmp_path)
    assert read_json(layout.summary)["status"] == "failed"


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_one_line_on_a_terminal_and_a_log_elsewhere(tmp_path, monkeypatch, is_terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(sys, "stderr", stream := Stream())
    monkeypatch.setattr(os, "environ", {"TERM": "xterm", "COLUMNS": "80"})
    layout = Layout(tmp_path)
    write_text(layout.log("yesterday"), "started\n")
    with following(layout):
        write_text(layout.snakemake_log, "Job stats:\nall      1\ntotal    4\n")
        for job in ("prices", "stress"):
            write_text(layout.log(job), "started\n1/1 done\nfinished in 0.1 s\n")
        write_text(layout.log("tables"), "started\n")
    shown = stream.getvalue()
    assert "yesterday" not in shown and "tables" in shown
    assert shown.count("\n") == (1 if is_terminal else 5)
    assert ("2/3 jobs" in shown) == is_terminal

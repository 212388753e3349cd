"""The checks behind a run's success, on a workflow of two jobs whose files are written here."""

import os
import time

import pytest

from tailset.archive.archive import archive
from tailset.core.errors import ArchiveError, DataError
from tailset.runner import receipts, specs
from tailset.runner.confirmation import (
    Request,
    check_lineage,
    confirm,
    is_confirmed,
    require_confirmation,
)
from tailset.runner.repair import repair_folder
from tailset.runner.user_files import check_paths, check_unchanged
from tailset.storage.files import checksum, json_checksum, seal, write_json, write_text
from tailset.storage.layout import Layout
from tailset.study.loading import load_study
from tailset.study.paths import paths_in

MONDAY = Request({"as_of": "2020-01-06"}, {"/book.csv": "first"})
TUESDAY = Request({"as_of": "2020-01-07"}, MONDAY.files)
TRADED = Request(MONDAY.settings, {"/book.csv": "second"})
LATER_JOB = {"settings": {}, "files": {}}


def spec_for(request):
    return {"settings": request.settings, "files": request.files}


def finish(layout, job, spec, output, text, read=()):
    specs.write_spec(layout.spec(job), spec)
    write_text(output, text)
    inputs = {layout.name_of(path): checksum(path) for path in read}
    written = [receipts.entry_for(layout, output)]
    receipts.write_receipt(layout, job, receipts.Receipt(json_checksum(spec), inputs, written))


@pytest.fixture
def layout(tmp_path):
    layout = Layout(tmp_path)
    finish(layout, "read", spec_for(MONDAY), layout.returns, "Monday's")
    finish(layout, "sum", LATER_JOB, layout.table("es"), "1", [layout.returns])
    return layout


@pytest.mark.parametrize("other", [TUESDAY, TRADED])
def test_a_result_is_refused_until_every_job_behind_it_has_run(layout, other):
    results = [layout.table("es")]
    check_lineage(layout, MONDAY, results)
    assert specs.is_done(layout, "sum", LATER_JOB, checksum)

    specs.ask_again(layout, "read", spec_for(other))
    assert not specs.is_done(layout, "read", spec_for(other), checksum)
    with pytest.raises(DataError, match=r"returns\.parquet"):
        check_lineage(layout, other, results)

    finish(layout, "read", spec_for(other), layout.returns, "the other's")
    assert not specs.is_done(layout, "sum", LATER_JOB, checksum)
    with pytest.raises(DataError, match=r"returns\.parquet"):
        check_lineage(layout, other, results)

    finish(layout, "sum", LATER_JOB, layout.table("es"), "2", [layout.returns])
    check_lineage(layout, other, results)


def test_a_job_runs_again_although_the_file_servers_clock_is_a_little_ahead(layout):
    """`repair_folder` leaves such a file alone, and Snakemake would take it for up to date."""
    soon = time.time() + specs.CLOCK_SLACK_SECONDS - 1
    os.utime(layout.returns, (soon, soon))
    repair_folder(layout)
    specs.ask_again(layout, "read", spec_for(TUESDAY))
    assert layout.returns.stat().st_mtime < layout.spec("read").stat().st_mtime


def test_no_change_to_one_bit_of_a_receipt_yields_another_receipt(layout):
    path, right = layout.receipt("sum"), receipts.read_receipt(layout, "sum")
    content = path.read_bytes()
    for place in range(len(content)):
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        assert receipts.read_receipt(layout, "sum") in (None, right)


def test_a_receipt_of_version_0_2_reruns_its_job_and_still_saves_an_edit(layout):
    write_json(layout.receipt("sum"), [receipts.entry_for(layout, layout.table("es"))])
    assert not specs.is_done(layout, "sum", LATER_JOB, checksum)
    layout.table("es").write_text("mine")
    specs.ask_again(layout, "sum", LATER_JOB)
    assert layout.table("es.edited").read_text() == "mine"


def test_only_an_intact_run_of_the_same_day_and_files_is_confirmed(layout):
    sources = {"holdings": [{"path": "/book.csv", "sha256": "first"}]}
    run = archive(layout.runs, {"settings": MONDAY.settings, "sources": sources}, [("a", b"1")])
    assert not is_confirmed(layout, MONDAY)
    with pytest.raises(ArchiveError, match="`as_of` differs"):
        confirm(layout, TUESDAY)
    with pytest.raises(ArchiveError, match=r"another version of /book\.csv"):
        confirm(layout, TRADED)
    confirm(layout, MONDAY)
    assert is_confirmed(layout, MONDAY)
    one_more_file = Request(MONDAY.settings, MONDAY.files | {"/new.csv": "third"})
    assert not any(is_confirmed(layout, other) for other in (TUESDAY, TRADED, one_more_file))
    with pytest.raises(ArchiveError, match="not hold the figures that were asked for"):
        require_confirmation(layout, load_study(["sample"]))
    (run / "a").unlink()
    assert not is_confirmed(layout, MONDAY)


def test_a_kept_file_stays_only_while_its_seal_holds(layout):
    for name in ("good", "bad"):
        write_text(layout.work(f"{name}.parquet"), "1")
        seal(layout.work(f"{name}.parquet"))
    layout.work("bad.parquet").write_text("2")
    layout.stored_returns.write_text("no table, and no seal")
    repair_folder(layout)
    assert [path.name for path in layout.work("").glob("*.parquet")] == ["good.parquet"]


def test_the_repair_leaves_a_users_own_files_in_work(layout):
    own = [layout.work(name) for name in ("Makefile", "notes/HEAD", "a.json", "a.json.sha256")]
    for path in own:
        write_text(path, "mine")
    write_text(layout.work("months"), "a file in place of our folder")
    repair_folder(layout)
    assert all(path.is_file() for path in own)
    assert not layout.work("months").exists()


def test_a_file_that_changes_during_a_run_is_named(layout):
    before = {str(layout.returns): checksum(layout.returns)}
    check_unchanged(before)
    layout.returns.write_text("later")
    with pytest.raises(DataError, match=r"returns\.parquet: changed during the run"):
        check_unchanged(before)


def test_a_link_to_nowhere_among_the_holdings_is_not_passed_over(tmp_path):
    book = {"name": "book", "positions": tmp_path, "pnl": tmp_path / "pnl.csv"}
    study = load_study(["sample", {"portfolios": [book], "events": {"path": tmp_path / "e.csv"}}])
    assert {tmp_path, tmp_path / "pnl.csv", tmp_path / "e.csv"} <= set(paths_in(study))
    check_paths(study)
    (tmp_path / "2020-01-07.csv").symlink_to("unmounted/2020-01-07.csv")
    with pytest.raises(DataError, match=r"2020-01-07\.csv: cannot be read"):
        check_paths(study)

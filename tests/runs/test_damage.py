"""A night after damage, a copy or a move equals a fresh run, or fails and says why."""

import os
import random
import shutil
import sys
import time

import pytest

from tailset.archive.difference import differences
from tailset.archive.runs import runs_by_age
from tailset.storage.files import read_csv, read_json
from tailset.storage.layout import Layout
from tests.runs.damage import (
    FIRST_NIGHT,
    HARMS,
    SECOND_NIGHT,
    files_in,
    harm,
    honours_permissions,
    play_round,
    project_in,
)
from tests.support import ROOT, numbers

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2", "-s", ROOT / "Snakefile"]
SNAKEMAKE += ["--configfile", "study.yaml", "--config", f"as_of={SECOND_NIGHT}"]


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    with project_in(tmp_path_factory.mktemp("nights")) as project:
        yield project


@pytest.fixture
def project(first_night):
    first_night.reset()
    return first_night


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_a_night_after_damage_to_a_random_file(project, seed):
    assert play_round(project, random.Random(seed)).endswith(("fresh run", "code 2", "code 3"))


@pytest.mark.parametrize("command", [None, SNAKEMAKE], ids=["tailset", "snakemake"])
def test_unreadable_holdings_stop_the_run(project, command):
    if not honours_permissions():
        pytest.skip("root reads every file, and setpriv cannot prevent it here")
    holdings = project.folder / f"holdings/{SECOND_NIGHT}.csv"
    holdings.chmod(0)
    process = project.run(SECOND_NIGHT, command=command)
    assert process.returncode == 3
    assert f"{holdings}: cannot be read" in process.stderr
    summary = read_json(project.layout.summary)
    assert (summary["status"], summary["exit_code"]) == ("failed", 3)
    assert "risk" not in summary


def test_a_careless_copy_runs_although_every_disposable_file_is_damaged(project, tmp_path):
    """The copy has real folders for links, and is dated tomorrow, as after unzipping it abroad."""
    copy = shutil.copytree(project.folder, tmp_path / "elsewhere")
    tomorrow = time.time() + 86_400
    for path in files_in(copy):
        os.utime(path, (tomorrow, tomorrow))
    rng = random.Random(0)
    for path in (*project.files("work"), *project.files("records")):
        harm(copy / path.relative_to(project.folder), rng.choice(HARMS), rng)
    (copy / "results/work/rows").chmod(0)
    original = project.stored()
    process = project.run(SECOND_NIGHT, folder=copy)
    assert process.returncode == 0, process.stderr
    layout = Layout(copy / "results")
    assert numbers(layout) == project.fresh_numbers()
    assert read_json(layout.summary)["as_of"] == SECOND_NIGHT
    assert "revision" not in set(read_csv(layout.table("findings"))["kind"])
    first, second = runs_by_age(layout.runs)
    assert (layout.runs / "latest").resolve() == second
    assert differences(first, second)["Settings"] == [f"as_of: {FIRST_NIGHT} -> {SECOND_NIGHT}"]
    changes = read_csv(layout.table("changes"))
    assert changes["trades"].any() and not changes["settings"].any()
    assert project.stored() == original

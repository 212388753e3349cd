"""The workflow as users of Snakemake run it: by rule, by file, dry, and as a module."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest
import yaml

from tailset.archive.archive import latest_run
from tailset.storage.layout import Layout
from tests.support import ROOT, TAILSET, small_study, tailset, try_study


def snakemake(folder, *arguments, snakefile=ROOT / "Snakefile"):
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", "2", "-s", snakefile]
    if snakefile.parent == ROOT:
        command += ["--configfile", "study.yaml"]
    process = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    output = process.stdout + process.stderr
    assert process.returncode == 0 or "--lint" in arguments, output
    return output


def rules_run(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.fixture
def settings(tmp_path):
    study = small_study(tmp_path, ["KO"], targets=["day1"], selectors=["cmcs"])
    study["models"] = ["hs-250", "riskmetrics-250"]
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    return study


@pytest.mark.slow
def test_rules_files_dry_runs_and_edited_tables(settings, tmp_path):
    layout = Layout(tmp_path / "results")
    assert {"forecast", "select", "archive"} <= rules_run(snakemake(tmp_path, "-n"))
    assert not layout.root.exists()

    assert "combine" not in rules_run(snakemake(tmp_path, "--until", "select"))
    assert layout.per_asset("sets", "KO").is_file()
    expected = {"combine", "backtest", "tables"}
    assert rules_run(snakemake(tmp_path, "results/tables/es.csv")) == expected

    # No run has finished yet, so there is no manifest that could reveal the edit.
    table = layout.table("es").read_text()
    layout.table("es").write_text(table.replace(",-", ",-9"))
    before = contents(layout.root)
    assert "tables" in rules_run(snakemake(tmp_path, "-n"))
    assert "select" in rules_run(snakemake(tmp_path, "-n", "--config", "seed=1"))
    forced = rules_run(snakemake(tmp_path, "-n", "--forcerun", "forecast"))
    assert "forecast" in forced and "prices" not in forced
    assert contents(layout.root) == before

    assert "ES" in snakemake(tmp_path)
    assert (latest_run(layout.runs) / "tables/es.csv").read_text() == table
    assert ",-9" in layout.table("es.edited").read_text()


@pytest.mark.slow
def test_as_a_module_of_another_workflow(settings, tmp_path):
    snakefile = tmp_path / "Snakefile"
    snakefile.write_text(f"""
module ts:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: {{"study": "study.yaml", "results": "risk"}}
    prefix: "inner"

use rule * from ts as ts_*

rule mine:
    default_target: True
    input: "inner/risk/tables/es.csv"
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"
""")
    assert {"ts_forecast", "ts_tables", "mine"} <= rules_run(
        snakemake(tmp_path, snakefile=snakefile)
    )
    assert "cmcs,day1,KO" in (tmp_path / "copy.csv").read_text()


def test_lint_finds_only_what_the_docs_explain(settings, tmp_path):
    findings = set(re.findall(r"^    \* (.*):$", snakemake(tmp_path, "--lint"), re.MULTILINE))
    assert findings == {"Specify a conda environment or container for each rule."}


@pytest.mark.slow
def test_ctrl_c_is_quiet_and_a_profile_in_the_environment_is_ignored(settings, tmp_path):
    layout = Layout(tmp_path / "results")
    process = subprocess.Popen(
        [*TAILSET, "run"], cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    while process.poll() is None and not layout.log("forecast_1").exists():
        time.sleep(0.01)
    time.sleep(0.1)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0

    finished = try_study(settings, tmp_path, env={"SNAKEMAKE_PROFILE": "no-such-profile"})
    assert finished.returncode == 0, finished.stderr

    (tmp_path / "profile").mkdir()
    (tmp_path / "profile/config.yaml").write_text("no-such-option: 1")
    refused = tailset("run", "--profile", "profile", cwd=tmp_path)
    assert refused.returncode == 2 and "no-such-option" in refused.stderr

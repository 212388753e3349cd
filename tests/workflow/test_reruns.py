import os
import re
import shutil

import pytest

from tailset.archive import code
from tailset.runner.specs import module_of, restricted
from tailset.storage.files import read_csv
from tailset.storage.layout import Layout
from tailset.study.loading import load_study
from tailset.study.schema import Study
from tests.support import ROOT, edit_csv, jobs_run, numbers, run_study, small_study, try_study

FITTING = {"prices", "forecast_1", "score_1"}


def test_a_change_reruns_what_depends_on_it_and_nothing_else(tmp_path):
    settings = small_study(tmp_path, assets=["KO"], targets=["day1"])
    layout = run_study(settings, tmp_path)
    (tmp_path / "prices.csv").touch()
    assert jobs_run(try_study(settings, tmp_path)) == set()

    table = layout.table("es").read_text()
    layout.table("es").write_text(table.replace(",-", ",-1"))
    layout.per_asset("sets", "KO").unlink()
    assert not jobs_run(try_study(settings, tmp_path)) & FITTING
    assert layout.per_asset("sets", "KO").exists()
    assert layout.table("es").read_text() == table != layout.table("es.edited").read_text()

    # Snakemake alone would miss both of these changes.
    shutil.rmtree(layout.root / ".snakemake")
    settings["cmcs"]["alpha"] = 0.5
    rerun = jobs_run(try_study(settings, tmp_path))
    assert {"select_1", "combine_1", "tables", "archive"} <= rerun
    assert not rerun & {*FITTING, "factors", "stress"}

    factor, periods = tmp_path / "factor10.csv", layout.table("stress_periods").read_text()
    edit_csv(factor, lambda table: table.update(1 / table))
    os.utime(factor, (0, 0))
    rerun = jobs_run(try_study(settings, tmp_path))
    assert {"factors", "stress", "select_1", "tables"} <= rerun
    assert not rerun & FITTING
    assert layout.table("stress_periods").read_text() != periods

    # One change must not hide another.
    rerun = jobs_run(try_study(settings | {"level": 0.05, "stress": {"days": 200}}, tmp_path))
    assert {"stress", "forecast_1", "select_1", "report"} <= rerun
    assert not rerun & {"prices", "factors"}


def test_day_by_day_equals_a_fresh_run_across_a_quarters_end_and_a_revision(tmp_path):
    settings = small_study(
        tmp_path, targets=["day1", "sum10"], selectors=["cmcs", "dfc-half", "cmcs-pooled"]
    )
    settings["forecasting"] = {"paths": 1024}

    def night(day):
        """The origins refitted: each asset's settled ones, and the recent ones of both."""
        layout = run_study(settings, tmp_path, "--as-of", day)
        fresh = run_study(settings, tmp_path, "--as-of", day, results="fresh")
        assert numbers(layout) == numbers(fresh)
        shutil.rmtree(fresh.root)
        log = layout.log("forecast_1").read_text()
        return {name: int(count) for name, count in re.findall(r"(\w+): (\d+) of", log)}

    layout = run_study(settings, tmp_path, "--as-of", "2009-09-30")
    assert night("2009-10-01") == {"forecast": 2 * 22}

    edit_csv(
        tmp_path / "prices.csv",
        lambda table: table.update(table.loc[["2007-05-15"], ["KO"]] * 0.93),
    )
    for damaged in (layout.months("select-day1-recent", "BAC"), layout.per_asset("losses", "BAC")):
        damaged.write_bytes(bytes(500) + damaged.read_bytes()[500:])
    computed = night("2009-10-02")
    assert 250 < computed.pop("KO") < 310
    assert computed == {"forecast": 2 * 23}
    assert "revision" in set(read_csv(layout.table("findings"))["kind"])

    # The third quarter settles.
    assert night("2009-10-22") == {"forecast": 2 * 16, "BAC": 64, "KO": 64}

    stale = try_study(settings, tmp_path, "--as-of", "2010-01-15")
    assert stale.returncode == 5
    assert "2009-12-31" in stale.stderr
    assert '"failed"' in Layout(layout.root).summary.read_text()
    assert "ES_BCBS" not in layout.summary.read_text()


@pytest.mark.parametrize(
    ("edited", "reruns", "spared"),
    [
        ("models/densities.py", {"forecast"}, {"prices", "stress", "score", "select"}),
        ("compiled/lanes.py", {"forecast", "select"}, {"prices", "stress"}),
        ("scoring/losses.py", {"score", "backtest"}, {"forecast", "stress"}),
        ("selection/dfc.py", {"select"}, {"compile_models", "forecast", "score", "stress"}),
        # A model may read a factor's measure too.
        ("stress/measures.py", {"stress", "forecast"}, {"score", "factors"}),
        ("stress/periods.py", {"stress"}, {"score", "factors"}),
        ("basel/bcbs.py", {"combine"}, {"forecast", "select"}),
    ],
)
def test_an_edit_to_the_library_changes_the_specs_of_its_stages(
    edited, reruns, spared, tmp_path, monkeypatch
):
    package = shutil.copytree(code._PACKAGE, tmp_path / "tailset")
    monkeypatch.setattr(code, "_PACKAGE", package)

    def digests():
        return {stage: code.code_digest.__wrapped__(module_of(stage)) for stage in reruns | spared}

    before = digests()
    with (package / edited).open("a") as file:
        file.write("EDITED = True\n")
    changed = {stage for stage, digest in digests().items() if digest != before[stage]}
    assert reruns <= changed
    assert not spared & changed


def test_a_stage_cannot_read_a_setting_that_would_not_rerun_it():
    study = restricted(load_study(["sample"]), ["cmcs", "stress.min_days"])
    assert study.stress.min_days == 60
    for settings, key in ((study, "level"), (study.stress, "days")):
        with pytest.raises(AttributeError):
            getattr(settings, key)


def test_every_setting_that_can_change_a_number_belongs_to_a_computing_stage():
    rules = set(ROOT.glob("workflow/rules/*.smk"))
    named = {key for path in rules for key in re.findall(r'"(\w+)[".]', path.read_text())}
    assert set(Study.model_fields) - named == set()

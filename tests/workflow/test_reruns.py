import json
import os
import re
import shutil
import subprocess
import sys
import typing

import pytest
import yaml
from pydantic import BaseModel

from tailset.archive import code
from tailset.runner.specs import module_of, restricted
from tailset.storage.files import read_csv
from tailset.storage.layout import Layout
from tailset.study.loading import load_study
from tailset.study.schema import Study
from tests.market.standin import closed_port_url
from tests.support import (
    ROOT,
    edit_csv,
    jobs_run,
    numbers,
    run_study,
    run_tables,
    small_study,
    try_study,
)

FITTING = {"prices", "forecast_1", "score_1"}
CHANGE_NO_NUMBER = {"title", "batch_size"}


@pytest.mark.slow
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


@pytest.mark.slow
def test_day_by_day_equals_a_fresh_run_across_a_quarters_end_and_a_revision(tmp_path):
    settings = small_study(
        tmp_path, targets=["day1", "sum10"], selectors=["cmcs", "dfc-half", "cmcs-pooled"]
    )
    settings["forecasting"] = {"paths": 1024}

    def night(day):
        """The origins refitted: each asset's settled ones, and the recent ones of both."""
        layout = run_tables(settings | {"as_of": day}, tmp_path)
        fresh = run_tables(settings | {"as_of": day}, tmp_path, results="fresh")
        assert numbers(layout) == numbers(fresh)
        shutil.rmtree(fresh.root)
        log = layout.log("forecast_1").read_text()
        return {name: int(count) for name, count in re.findall(r"(\w+): (\d+) of", log)}

    layout = run_tables(settings | {"as_of": "2009-09-30"}, tmp_path)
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


def dotted_keys(model, prefix=""):
    """Every key of the schema, down to the nested ones. A list is declared as a whole."""
    for name, field in model.model_fields.items():
        is_collection = typing.get_origin(field.annotation) in (list, dict)
        kinds = [] if is_collection else [field.annotation, *typing.get_args(field.annotation)]
        nested = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if nested:
            yield from dotted_keys(nested[0], f"{prefix}{name}.")
        else:
            yield prefix + name


def covers(declared, key):
    return any(key == own or key.startswith(f"{own}.") for own in declared)


def is_whole_study(declared):
    return set(Study.model_fields) - CHANGE_NO_NUMBER <= set(declared)


def keys_without_a_stage(specs):
    """A rule that declares the whole study, as the report does, would vouch for any key."""
    declared = {key for keys in specs.values() if not is_whole_study(keys) for key in keys}
    return {key for key in dotted_keys(Study) if not covers(declared, key)} - CHANGE_NO_NUMBER


def study_with_every_rule(folder):
    """Its files need only exist, since no job runs."""
    settings = small_study(folder)
    for name in ("own.csv", "curve.csv", "weights.csv"):
        (folder / name).touch()
    rate = {"name": "rate", "liquidity_horizon": 10, "source": "fred", "series": "RATE"}
    return settings | {
        "prices": {"source": "yahoo"},
        "assets": ["BAC", "KO"],
        "factors": [*settings["factors"], rate],
        "downloads": {"mirror": closed_port_url()},
        "portfolios": [
            {
                "name": "book",
                "positions": [{"asset": "KO", "value": 100}],
                "benchmark": "weights.csv",
            }
        ],
        "curves": [{"name": "usd", "currency": "USD", "path": "curve.csv"}],
        "events": {"source": "yahoo"},
        "scenarios": [{"name": "fall", "shocks": {"KO": "-10%"}}],
        "own_forecasts": ["own.csv"],
        "recipe": "market",
        "selectors": ["cmcs", "cmcs-pooled"],
    }


@pytest.fixture(scope="module")
def specs(tmp_path_factory):
    """The keys that each rule declares, from the specs that Snakemake asks for."""
    folder = tmp_path_factory.mktemp("specs")
    (folder / "study.yaml").write_text(yaml.safe_dump(study_with_every_rule(folder)))
    found = {}
    for study in ("simulation", "study.yaml"):
        script = ROOT / "tests/workflow/declared_specs.py"
        command = [sys.executable, "-P", script, ROOT / "Snakefile", study, "results"]
        found |= json.loads(subprocess.check_output(command, cwd=folder))
    return found


def test_the_specs_are_those_of_all_rules(specs):
    rules = "\n".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    assert set(specs) == set(re.findall(r"^ *rule (\w+):", rules, re.MULTILINE))


def test_every_setting_that_can_change_a_number_belongs_to_a_computing_stage(specs):
    assert keys_without_a_stage(specs) == set()


@pytest.mark.parametrize("key", ["loss", "stress.days", "simulation.power_runs"])
def test_a_key_that_the_rules_leave_out_is_noticed(specs, key):
    """Only the rules that declare the whole study keep it."""
    without = {
        rule: keys if is_whole_study(keys) else without_key(keys, key)
        for rule, keys in specs.items()
    }
    assert keys_without_a_stage(without) - keys_without_a_stage(specs) == {key}


def without_key(declared, left_out):
    return [key for key in dotted_keys(Study) if covers(declared, key) and key != left_out]

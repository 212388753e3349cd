import json
import subprocess
import sys
import zipfile

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from scripts.settings_page import PAGE, SCHEMA, json_schema, settings_page
from tailset.core.errors import StudyError
from tailset.storage.files import file_stem
from tailset.study.loading import BUNDLED_STUDIES, TEMPLATE, load_study
from tests.support import ROOT, tailset


def load(tmp_path, text):
    (tmp_path / "study.yaml").write_text(text)
    return load_study([tmp_path / "study.yaml"])


@pytest.mark.parametrize("name", BUNDLED_STUDIES)
def test_bundled_studies_load(name):
    assert load_study([name]).title


def test_tickers_that_yaml_would_convert_stay_text(tmp_path):
    study = load(tmp_path, "extends: sample\nassets: [ON, NO, 0700, 1e5, NA, 7203.0]")
    assert study.asset_names == ["ON", "NO", "0700", "1e5", "NA", "7203.0"]


def test_paths_are_relative_to_the_study_and_the_sample_does_not_leak_in(tmp_path):
    periods = [
        f"{{liquidity_horizon: {days}, start: 2008-01-01, end: 2008-12-31}}"
        for days in (10, 20, 40, 60, 120)
    ]
    study = load(
        tmp_path,
        f"prices: {{source: file, path: p.csv}}\nstress: {{periods: [{', '.join(periods)}]}}",
    )
    assert study.prices.path == tmp_path / "p.csv"
    assert (study.assets, study.factors, study.evaluation.end, study.title) == ([], [], None, "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("asets: [KO]", "unknown key 'asets'. Did you mean 'assets'"),
        ("cmcs: {replicatons: 5}", "cmcs: unknown key 'replicatons'. Did you mean 'replications'"),
        ("cmcs: {alpha: 5}", "cmcs.alpha: should be less than 1"),
        ("cmcs: {block: long}", "cmcs.block: "),
        ("models: [egarch-tt-500]", "Did you mean 'egarch-t-500'"),
        ("models: [garch-t]", "must end in its window"),
        ("models: [hs-500, hs-500]", "'hs-500' is listed twice"),
        ("selectors: [dfc-bartlet]", "Did you mean 'dfc-bartlett'"),
        ("targets: [day5]", r"targets\[1\]: should be 'day1', 'day10' or 'sum10'"),
        ("assets: [KO, ko]", "listed twice"),
        ("testing_start: 01/02/2000", "write it as YYYY-MM-DD"),
        ("testing_start: 2000", "write it as YYYY-MM-DD"),
        ("testing_start: 2016-01-01", "must come before evaluation.start"),
        ("as_of: 2010-01-01", "comes before evaluation.start"),
        ("forecasting: {paths: 5000}", "powers of two"),
        ("seed: 1\nseed: 2", "line 3: not valid YAML: the key 'seed' is given twice"),
        ("assets: [KO", "not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_key(tmp_path, line, message):
    with pytest.raises(StudyError, match=message):
        load(tmp_path, f"extends: sample\n{line}")


def test_a_mistake_ends_the_command_with_one_line_and_no_results(tmp_path):
    refused = tailset("run", "sample", "--as-of", "yesterday", cwd=tmp_path)
    assert refused.returncode == 2
    assert refused.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_init_writes_a_valid_study_and_never_overwrites_one(tmp_path):
    assert tailset("init", tmp_path / "new").returncode == 0
    assert load_study([tmp_path / "new/study.yaml"]).assets
    assert "already exists" in tailset("init", tmp_path / "new").stderr


@given(st.text(min_size=1), st.text(min_size=1))
def test_names_become_distinct_plain_file_names(first, second):
    stem = file_stem(first)
    assert (stem == file_stem(second)) == (first == second)
    assert stem[0] not in ".-"
    assert not set(stem) & set("/\\{}*?:\"' ")


def test_the_settings_page_is_up_to_date():
    assert PAGE.read_text() == settings_page(), "run: python -m scripts.settings_page"
    assert SCHEMA.read_text() == json_schema()


def test_the_json_schema_takes_the_bundled_studies_and_refuses_mistakes():
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text()))
    for path in (*BUNDLED_STUDIES.values(), TEMPLATE):
        validator.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str)))
    for mistake in ({"sead": 1}, {"cmcs": {"alpha": 2}}, {"targets": ["day5"]}):
        assert not validator.is_valid(mistake)


def test_the_wheel_carries_the_workflow_the_studies_and_the_sample(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    bundled = [ROOT / "Snakefile", *BUNDLED_STUDIES.values(), *ROOT.glob("workflow/*/*.smk")]
    assert {f"tailset/bundle/{path.relative_to(ROOT)}" for path in bundled} <= names
    assert "tailset/market/sample/prices.csv.gz" in names

"""`load` on small folders of results that are written by hand."""

import json

import pandas as pd
import pytest

import tailset

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "manifest.json").write_text(json.dumps({"run": "1", "settings": {"title": ""}}))
    return tmp_path


def test_a_new_table_needs_no_code_and_its_dates_are_dates(folder):
    (folder / "tables/new.csv").write_text(
        "asset,origin,maturity,stress_end,long_end,short_end,start\n"
        "0700,2020-01-02,2030-05-15,,March,1.5,2020-01-02\n"
        "NA,2020-01-03,,,May,2.5,all\n"
    )
    results = tailset.load(folder)
    table = results.tables["new"]
    assert list(table.select_dtypes("datetime")) == ["origin", "maturity", "stress_end"]
    assert table["maturity"][0] == pd.Timestamp("2030-05-15")
    assert table["asset"].tolist() == ["0700", "NA"]
    assert table["long_end"].tolist() == ["March", "May"]
    assert "new" in repr(results)


def test_a_breached_limit_is_no_failed_run(folder):
    (folder / "summary.json").write_text('{"status": "complete", "exit_code": 9}')
    assert tailset.load(folder).run == "1"


@pytest.mark.parametrize(
    ("summary", "message"),
    [
        ('{"status": "failed", "exit_code": 3, "message": "no prices"}', "failed.*no prices"),
        ('{"status": "fai', "summary.json cannot be read"),
        ("", "summary.json cannot be read"),
    ],
)
def test_a_failed_or_unknown_last_run_warns(folder, summary, message):
    (folder / "summary.json").write_text(summary)
    with pytest.warns(UserWarning, match=message):
        tailset.load(folder)

"""`diff` and the verdict of `verify --recompute`, on runs written by hand."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from tailset.archive.archive import archive
from tailset.archive.corrections import later_corrections
from tailset.archive.difference import differences
from tailset.archive.manifest import software
from tailset.archive.recomputing import compare
from tailset.core.errors import ArchiveError
from tests.market.staging import study_of

LATER_KEYS = {"dfc", "seed", "curves", "scenarios", "events"}
DAYS = pd.date_range("2020-01-01", periods=3, name="date")
TABLES = {
    "es": "selector,target,asset,UC,ES_BCBS\ncmcs,day1,KO,-2.0,20.0\n",
    "latest": "selector,target,asset,origin,UC,ES_BCBS\ncmcs,day1,KO,2020-01-03,-2.0,20.0\n",
    "basel": "portfolio,stress_start,stress_end,current_es,stressed_es,imcc,multiplier,charge\n"
    "book,2008-01-02,2008-12-31,0,20,30,1.5,45\n",
    "stress_periods": "origin,liquidity_horizon,start,end\n2020-01-03,10,2008-01-02,2008-12-31\n",
    "selection": "selector,target,asset,state,model,share,latest\ncmcs,day1,KO,UC,hs-250,1,True\n",
    "backtests": "test,p_value,p_one_sided\nnolde-ziegel,0.5,0.25\n",
}
INPUTS = {
    "returns": pd.DataFrame({"KO": [1.0, 2.0, 3.0]}, DAYS),
    "factors": pd.DataFrame({"factor": "vix", "date": DAYS, "value": 1.0, "frequency": "daily"}),
    "holdings": pd.DataFrame(
        {"portfolio": "book", "asset": "KO", "date": pd.NaT, "value": [1.0, 2], "currency": "USD"}
    ),
}


@pytest.fixture
def run_of(tmp_path):
    settings = study_of(tmp_path).model_dump(mode="json")

    def run_of(tables=TABLES, inputs=INPUTS, edit=None, **manifest):
        files = {f"tables/{name}.csv": text.encode() for name, text in tables.items()}
        files |= {f"inputs/{name}.parquet": table.to_parquet() for name, table in inputs.items()}
        own = edit(settings) if edit else settings
        return archive(tmp_path / "runs", software() | {"settings": own} | manifest, files.items())

    return run_of


def test_any_table_or_input_may_be_absent_or_empty(run_of):
    headers = {name: text.split("\n")[0] + "\n" for name, text in TABLES.items()}
    empty = {name: table[:0] for name, table in INPUTS.items()}
    runs = [run_of(), run_of(headers, empty), run_of(dict.fromkeys(TABLES, "\n"), {}), run_of({})]
    for old, new in product(runs, runs):
        assert any(differences(old, new).values()) == (old != new)
    found = differences(runs[1], runs[0])
    assert "factors of vix: added" in found["Data"]
    assert found["Mean ES"] == ["1 rows added, such as cmcs day1 KO"]


def test_every_input_is_compared(run_of):
    changed = {
        "returns": INPUTS["returns"].assign(KO=[np.nan, 2.5, 3.0]),
        "factors": INPUTS["factors"],
        "holdings": INPUTS["holdings"].assign(currency=["USD", "EUR"]),
        "pnl": pd.DataFrame({"date": DAYS, "actual": 1.0}),
    }
    assert differences(run_of(), run_of(inputs=changed))["Data"] == [
        "returns of KO: 1 revised by up to 0.5 (2020-01-02)",
        "returns of KO: 1 removed (2020-01-01)",
        "holdings of book KO: 1 revised",
        "pnl: added",
    ]


def test_basels_figures_and_period_and_a_figure_that_vanished_are_named(run_of):
    tables = TABLES | {
        "basel": TABLES["basel"].replace("2008-12-31,0,20", "2009-01-30,5,22"),
        "es": TABLES["es"].replace("20.0", ""),
        "stress_periods": TABLES["stress_periods"].replace(",10,", ",20,"),
    }
    found = differences(run_of(), run_of(tables))
    assert found["Basel's figures"] == [
        "book: current_es 0.0000 -> 5.0000, stressed_es 20.0000 -> 22.0000 (+10%)"
    ]
    assert found["Stress periods"][0].endswith("2008-12-31 -> 2008-01-02 to 2009-01-30")
    assert found["Mean ES"] == ["cmcs day1 KO: ES_BCBS 20.0000 -> none"]


def test_a_new_key_is_a_change_only_away_from_its_default(run_of):
    old = run_of(edit=lambda settings: {key: settings[key] for key in settings.keys() - LATER_KEYS})
    assert differences(old, run_of())["Settings"] == []
    seeded = run_of(edit=lambda settings: settings | {"seed": 3})
    assert differences(old, seeded)["Settings"] == ["seed: 0 -> 3"]


SCENARIOS = "portfolio,scenario,profit,percent,estimated\nbook,2008,-200,-20,0\nbook,up,5,0.5,0\n"
LIMITS = """portfolio,figure,group,value,max,status
book,es,,10,100,ok
book,es,,10,50,ok
book,2008,Macro,95,100,near
book,var,,1,2,ok
"""


def test_moves_of_scenarios_and_limits_are_named_and_a_breach_comes_first(run_of):
    old = run_of(TABLES | {"scenarios": SCENARIOS, "limits": LIMITS})
    limits = LIMITS.replace("95,100,near", "114,100,breached").replace("10,50", "10,40")
    tables = {
        "scenarios": SCENARIOS.replace("-200,-20", "-250,-25"),
        "limits": limits.replace("book,var,,1,2,ok\n", ""),
    }
    found = differences(old, run_of(TABLES | tables))
    assert found["Scenarios"] == [
        "book 2008: percent -20.0000 -> -25.0000 (+25%), profit -200.0000 -> -250.0000 (+25%)"
    ]
    assert found["Limits"] == [
        "book 2008 Macro: near -> breached, value 95.0000 -> 114.0000 (+20%)",
        "book var: removed",
        "book es: still ok, max 50.0000 -> 40.0000 (-20%)",
    ]
    assert not any(differences(old, old).values())


def test_a_run_may_lack_scenarios_and_limits(run_of):
    without, full = run_of(), run_of(TABLES | {"scenarios": SCENARIOS, "limits": LIMITS})
    assert not {"Scenarios", "Limits"} & differences(without, without).keys()
    found = differences(without, full)
    assert found["Scenarios"] == ["2 rows added, such as book 2008"]
    assert found["Limits"][0] == "book 2008 Macro: added, near at 95.0000 of 100.0000"
    assert differences(full, without)["Limits"].count("book es: removed") == 2


def recomputed(folder, **tables):
    (folder / "tables").mkdir(exist_ok=True)
    for name, text in (TABLES | tables).items():
        (folder / "tables" / f"{name}.csv").write_text(text)
    return folder / "tables"


def test_new_tables_and_columns_are_no_difference(run_of, tmp_path):
    assert "identical" in compare(run_of(), recomputed(tmp_path, risk="es\n1\n"))
    wider = "test,new,p_value,p_one_sided\nnolde-ziegel,1,0.5,0.25\n"
    assert "agree" in compare(run_of(), recomputed(tmp_path, backtests=wider))
    with pytest.raises(ArchiveError, match="p_one_sided are gone"):
        compare(run_of(), recomputed(tmp_path, backtests="test,p_value\nnolde-ziegel,0.5\n"))


def test_only_another_version_may_differ_in_the_last_digits(run_of, tmp_path):
    tables = recomputed(tmp_path, es=TABLES["es"].replace("20.0", "20.00000000001"))
    assert "agree, to 1e-09" in compare(run_of(source_digest="other"), tables)
    packages = software()["packages"] | {"numpy": "1.0"}
    assert "agree, to 1e-09" in compare(run_of(packages=packages), tables)
    with pytest.raises(ArchiveError, match=r"es\.csv: numbers differ by up to 1e-11"):
        compare(run_of(), tables)


def test_a_correction_explains_only_its_own_columns_in_runs_that_lack_it(run_of, tmp_path):
    tables = recomputed(tmp_path, backtests="test,p_value,p_one_sided\nnolde-ziegel,0.4,0.75\n")
    with pytest.raises(
        ArchiveError, match=r"this: nolde-ziegel-direction\. No .* explains p_value\."
    ):
        compare(run_of(corrections=[]), tables)
    with pytest.raises(ArchiveError, match=r"No later correction explains this"):
        compare(run_of(), tables)


@pytest.mark.parametrize(("models", "lines"), [(["panel"], 2), (["hs-250"], 0)])
def test_diff_says_that_a_panel_ties_the_assets_together(run_of, models, lines):
    def with_assets(*names):
        assets = [{"name": name} for name in names]
        return lambda settings: settings | {"models": models, "assets": assets}

    old = run_of(edit=with_assets("KO"))
    new = run_of(inputs={"returns": INPUTS["returns"] + 1}, edit=with_assets("KO", "PEP"))
    assert sum("panel models" in line for line in differences(old, new)["Data"]) == lines


@pytest.mark.parametrize(
    ("rows", "value", "expected"),
    [
        (slice(0), 0, []),
        (slice(200, 216), 0, ["many-zero-returns"]),
        (slice(200, 201), -9, ["forecasts-after-a-crash"]),
    ],
)
def test_a_correction_applies_only_to_data_that_has_its_fault(run_of, rows, value, expected):
    returns = pd.DataFrame({"KO": [1.0, -1.0] * 150}, pd.date_range("2020-01-01", periods=300))
    returns.iloc[rows] = value
    run = run_of({}, {"returns": returns}, corrections=[])
    assert [each.name for each in later_corrections(run)] == expected


def test_a_book_that_is_closed_or_tripled_reads_plainly(run_of):
    changed = TABLES["basel"].replace("2008-01-02,2008-12-31,0,20,30,1.5,45", ",,0,0,90,1.5,45")
    found = differences(run_of(), run_of(TABLES | {"basel": changed}))
    assert found["Basel's figures"] == [
        "book: stressed_es 20.0000 -> 0.0000 (-100%), imcc 30.0000 -> 90.0000 (+200%)"
    ]
    assert found["Stress periods"][0].endswith("2008-01-02 to 2008-12-31 -> none")


def test_only_another_version_may_word_a_reason_differently(run_of, tmp_path):
    archived = {"coverage": "asset,status,reason\nKO,short-history,Old words.\n"}
    older, same = run_of(archived, tailset="0.2.0", source_digest="other"), run_of(archived)
    again = tmp_path / "coverage.csv"
    again.write_text("asset,status,reason\nKO,short-history,New words.\n")
    assert "agree" in compare(older, tmp_path)
    with pytest.raises(ArchiveError, match="reason"):
        compare(same, tmp_path)
    again.write_text("asset,status,reason\nKO,full,New words.\n")
    with pytest.raises(ArchiveError, match="status"):
        compare(older, tmp_path)

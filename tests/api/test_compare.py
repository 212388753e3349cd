"""`tailset compare`."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

import tailset
from tailset.cli.main import main


@pytest.fixture
def compare(tmp_path, monkeypatch, capsys):
    def run(table, *options, code=0, suffix=".csv", **saving):
        path = tmp_path / f"losses{suffix}"
        save = {".csv": table.to_csv, ".xlsx": table.to_excel, ".parquet": table.to_parquet}
        save[suffix](path, **saving)
        monkeypatch.setattr(sys, "argv", ["tailset", "compare", str(path), *options])
        with pytest.raises(SystemExit) as stop:
            main()
        output = capsys.readouterr()
        assert stop.value.code == code, output.err
        return output

    return run


def as_csv(sets):
    return sets.table.to_csv(index=False, lineterminator="\n")


@pytest.mark.parametrize(
    "saving", [{}, {"sep": ";", "decimal": ","}, {"suffix": ".xlsx"}, {"suffix": ".parquet"}]
)
def test_csv_output_is_the_apis_table(compare, losses, regime, saving):
    out, err = compare(losses.join(regime), "--state", "regime", "--csv", **saving)
    assert out.startswith("state,model,mean_loss,p_value,included\nUC,calm,")
    assert out == as_csv(tailset.cmcs(losses, regime)) and "'date' holds the dates" in err


def test_options_reach_the_test(compare, losses):
    options = {"alpha": 0.9, "statistic": "range", "bootstrap": "stationary", "block": 3}
    options |= {"replications": 99, "seed": 5}
    flags = [f"--{name}={value}" for name, value in options.items()]
    assert compare(losses, "--csv", *flags).out == as_csv(tailset.mcs(losses, **options))
    assert "alpha is 2.0" in compare(losses, "--alpha=2", code=2).err
    assert "Did you mean 'calm'" in compare(losses, "--state=clam", code=2).err


def test_the_table_for_people(compare, losses, regime):
    out, err = compare(losses.join(regime), "--state", "Regime")
    rows = [line.split() for line in out.splitlines()]
    assert ["high", "storm", f"{losses['storm'][::3].mean():.5f}", "1.000", "yes"] in rows
    assert not err


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        (None, range(300)),
        ("t", range(300, 0, -1)),
        ("when", pd.bdate_range("2020", periods=300).strftime("%Y%m%d")),
        ("when", pd.bdate_range("2020", periods=300).strftime("%d.%m.%Y")),
        ("when", 2020 + np.arange(300) / 252),
        ("year", 2020 + np.arange(300) // 252),
        ("time", pd.date_range("2020", periods=300, freq="h")),
        ("asset", ["KO"] * 300),
    ],
)
def test_a_column_of_labels_is_no_model(compare, losses, name, labels):
    out, err = compare(losses.set_axis(pd.Index(labels, name=name)), "--csv")
    assert out == as_csv(tailset.mcs(losses)) and "is not a model" in err


def test_models_need_no_labels_and_may_be_called_t(compare, losses):
    losses = losses.set_axis(["t", "NA", "=1+1"], axis=1)
    assert compare(losses, "--csv", index=False) == (as_csv(tailset.mcs(losses)), "")


def test_numbered_states_are_not_taken_for_a_model(compare, losses, regime):
    table = losses.assign(crisis=1 * (regime == "high"))
    assert "'crisis' holds only whole numbers" in compare(table, code=3).err
    assert "\n1,storm," in compare(table, "--csv", "--state=crisis").out
    chosen = compare(table, "--csv", "--model=poor", "--model=calm").out
    assert chosen == as_csv(tailset.mcs(losses[["poor", "calm"]]))


def test_rows_are_put_in_time_order(compare, losses):
    out, err = compare(losses.sample(frac=1, random_state=0), "--csv")
    assert out == as_csv(tailset.mcs(losses)) and "sorted by date" in err


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("saving", [{}, {"suffix": ".xlsx"}])
def test_units_and_totals_are_left_out(compare, losses, dated, saving):
    table = losses if dated else losses.reset_index(drop=True)
    units = pd.DataFrame("%", ["Unit"], losses.columns)
    out, err = compare(pd.concat([units, table, table.agg(["sum", "mean"])]), "--csv", **saving)
    expected = tailset.mcs(losses).table
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected, check_dtype=False)
    assert "Left out 3 row(s) that hold no data, such as row 2: 'Unit'" in err


def test_a_row_of_dashes_under_the_header_is_left_out(compare, losses):
    out, err = compare(pd.concat([pd.DataFrame("-", [""], losses.columns), losses]), "--csv")
    assert out == as_csv(tailset.mcs(losses)) and "Left out 1 row" in err


def test_the_long_form(compare, losses, regime):
    long = losses.join(regime).reset_index(names="origin")
    long = long.melt(["origin", "regime"], var_name="model", value_name="loss")
    both = pd.concat([long.assign(target="day1", loss=0.5), long.assign(target="day10")])
    saving = {"suffix": ".parquet", "index": False}
    assert "day1, day10" in compare(both, code=2, **saving).err
    out = compare(both, "--csv", "--target=day10", "--state=regime", **saving).out
    assert out == as_csv(tailset.cmcs(losses, regime, days=10))
    assert "a second loss of 'calm'" in compare(pd.concat([long, long]), code=3).err


@pytest.mark.parametrize(("target", "overlaps"), [("day10", False), ("sum10", True)])
def test_only_sums_are_told_to_correct_for_overlap(compare, losses, target, overlaps):
    long = losses.reset_index().melt("date", var_name="model", value_name="loss")
    printed = compare(long.assign(target=target), index=False).out
    assert "10-day outcomes" in printed and ("--small-sample" in printed) == overlaps


def test_equal_columns_and_a_rare_state(compare, losses):
    table = losses.assign(again=losses["calm"], s=["rare"] * 3 + ["usual"] * 297)
    out, err = compare(table, "--csv", "--state=s")
    p_values = pd.read_csv(io.StringIO(out)).pivot(index="model", columns="state")["p_value"]
    assert p_values.loc["again"].equals(p_values.loc["calm"]) and "tested as one" in err
    assert (
        p_values["rare"].equals(p_values["UC"]) and "state rare: This state has only 3 day" in err
    )


def test_missing_values(compare, losses):
    losses.iloc[5, 1] = np.nan
    message = compare(losses, code=3).err
    assert "'storm' at row 7" in message and "--drop-missing" in message
    out, err = compare(losses, "--csv", "--drop-missing")
    assert out == as_csv(tailset.mcs(losses.dropna())) and "Left out 1 row" in err


@pytest.mark.parametrize(
    ("spoil", "saving", "message"),
    [
        (lambda x: x.iloc[:1], {}, "1 complete row(s) are too few"),
        (lambda x: x.iloc[:0], {}, "no rows"),
        (lambda x: x[["calm"]], {}, "needs two"),
        (lambda x: x, {"header": False}, "Add a header"),
        (lambda x: x.iloc[[0, *range(99)]], {}, "row 3: the date 2020-01-01 appears twice"),
        (lambda x: x.rename(index={x.index[9]: "Total"}), {}, "'Total' is not a date"),
        (lambda x: x.assign(poor=["oops", *x["poor"][1:]]), {}, "row 2, column 'poor'"),
        (lambda x: x.assign(poor=np.inf), {}, "row 2, column 'poor'"),
    ],
)
def test_unfit_files_get_a_message(compare, losses, spoil, saving, message):
    out, err = compare(spoil(losses), code=3, **saving)
    assert message in err and "losses.csv" in err and not out


def test_500_models(compare):
    values = np.random.default_rng(0).normal(3 * (np.arange(500) != 7), size=(100, 500))
    table = pd.DataFrame(values.round(4))
    found = pd.read_csv(io.StringIO(compare(table, "--csv", "--statistic=range").out))
    assert len(found) == 500 and found["model"][found["included"]].tolist() == [7]
    out, err = compare(table, "--csv")
    assert pd.read_csv(io.StringIO(out))["included"][7] and "range statistic" in err

"""A run of one study, and the commands that read it."""

import io
import shutil

import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import tailset
from tailset.cli.main import app
from tailset.core.errors import StudyError
from tailset.storage.files import checksum, read_csv, read_json
from tailset.storage.layout import Layout
from tests import support


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run with a breached limit, whose input files are gone."""
    folder = tmp_path_factory.mktemp("finished")
    limits = [{"figure": "2008", "max": 160_000, "group": {"Desk": "0700"}}]
    limits += [{"figure": "2008", "max": 300_000}]
    limits += [{"figure": name, "max": "50%"} for name in ("es", "var", "relative_es")]
    limits += [{"figure": "stressed_es", "max": "90%", "group": {"Desk": "NA"}}]
    book = {"name": "book", "positions": "book.csv", "groups": ["Desk"], "benchmark": "w.csv"}
    settings = support.small_study(
        folder,
        assets=["BAC", "KO"],
        factors=[],
        models=["hs-250"],
        selectors=[],
        targets=["day1"],
        evaluation={"start": "2009-11-01"},
        portfolios=[book | {"limits": limits}],
        scenarios=[{"name": "2008", "shocks": {"BAC": "-25%"}}],
    )
    (folder / "w.csv").write_text("asset,weight\nBAC,50\nKO,50\n")
    (folder / "book.csv").write_text("asset,value,Desk\nBAC,700000,0700\nKO,400000,NA\n")
    process = support.try_study(settings, folder)
    assert process.returncode == 9, process.stderr
    for name in ("w.csv", "book.csv", "prices.csv"):
        (folder / name).unlink()
    return Layout(folder / "results")


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def printed_table(*arguments):
    return read_csv(io.BytesIO(command(*arguments, "--csv").stdout.encode()))


def test_a_breach_is_in_the_summary(finished):
    summary = read_json(finished.summary)
    assert (summary["status"], summary["exit_code"]) == ("complete", 9)
    first = {"figure": "2008", "group": "0700", "value": 175_000, "status": "breached"}
    assert first.items() <= summary["limits"][0].items()
    groups = tailset.load(finished.root).tables["risk_groups"]
    assert list(groups["group"][:2]) == ["0700", "NA"]


def test_the_archive_recomputes_without_the_users_files(finished):
    process = support.tailset("verify", finished.root, "--recompute")
    assert process.returncode == 0, process.stderr
    assert "all are identical" in process.stdout


def test_doubling_the_book_in_what_if_doubles_every_limited_figure(finished):
    trades = "what-if", finished.root, "--trade", "BAC=700000", "--trade", "KO=400000"
    table = printed_table(*trades).dropna(subset="status")
    limits = read_csv(finished.table("limits"))
    assert list(table["after"]) == pytest.approx(list(2 * limits["value"]))
    assert table["max"].iloc[-1] == pytest.approx(2 * limits["max"].iloc[-1])
    assert "add --trade cash=-1100000" in command(*trades).stderr
    settled = command(*trades, "--trade", "cash=-1100000")
    assert "The trades would breach: 2008" in settled.stdout and "net value" not in settled.stderr


def test_stress_repeats_the_table_and_writes_nothing(finished, tmp_path):
    results = shutil.copytree(finished.root, tmp_path / "results", symlinks=True)

    def files():
        return {path: checksum(path) for path in results.rglob("*") if path.is_file()}

    before, table = files(), read_csv(finished.table("scenarios"))
    printed = printed_table("stress", results)
    pd.testing.assert_frame_equal(printed, table[["portfolio", "scenario", "profit"]])
    asked = printed_table(
        "stress", results, "--period", "2008-09-12:2008-11-20", "--shock", "BAC=-25%"
    )
    assert list(asked["profit"]) == list(table["profit"])
    shown = command("stress", results, "--shock", "BAC=-25%").stdout
    assert "estimated" in shown and "-175,000" in shown
    reversed_moves = printed_table("stress", results, "--loss", "10%", "--others", "still")
    assert reversed_moves.set_index("factor")["move"].to_dict() == pytest.approx(
        {"market": -10, "BAC": -110 / 7, "KO": -27.5}
    )
    assert "-27.50%" in command("stress", results, "--loss", "110000", "--others", "still").stdout
    assert files() == before


@pytest.mark.parametrize(
    ("question", "bars"),
    [({}, 2), ({"period": (pd.Timestamp("2009-01-02"), "2009-03-09")}, 2), ({"loss": "5%"}, 3)],
)
def test_the_function_answers_and_plots(finished, question, bars):
    tested = tailset.stress_test(tailset.load(finished.root), **question)
    assert (tested.table["profit"] < 0).all() and "net value 1,100,000" in repr(tested)
    assert len(tested.plot(ax=Figure().subplots()).patches) == bars


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--shock", "BAC"], "not NAME=MOVE"),
        (["--shock", "BAC=-120%"], "fall of over 100%"),
        (["--period", "covid"], "neither START:END.*covid-2020"),
        (["--period", "1.2.2009:2009-03-01"], "YYYY-MM-DD"),
        (["--period", "2009-03-01:2009-01-01"], "not after its start"),
        (["--loss", "ten"], "is not a loss"),
        (["--loss", "1%", "--shock", "KO=1%"], "not for both"),
        (["--others", "stil", "--shock", "KO=1%"], "follow or still"),
        (["--portfolio", "bok"], "Did you mean 'book'"),
    ],
)
def test_a_bad_question_gets_its_remedy(finished, options, message):
    with pytest.raises(StudyError, match=message):
        command("stress", finished.root, *options)

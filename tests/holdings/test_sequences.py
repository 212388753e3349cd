"""Dated rows that are unmarked trades, or whose last date is cut short, draw a warning."""

import random
from pathlib import Path

import pandas as pd
import pytest

from tailset.holdings.reader import read_holdings
from tailset.study.portfolios import Portfolio

DAYS = pd.bdate_range("2021-03-01", periods=40).strftime("%Y-%m-%d")
TRADES = ["KO,100 XOM,50", "KO,-40 XOM,20", "KO,10 BAC,30", "KO,-20 BAC,-10", "XOM,-30 BAC,5"]
BOOK = "A,1 B,2 C,3 D,4 E,5 F,6 G,7 H,8"
STUDIES = Path(__file__).parents[2] / "workflow" / "studies"


def written(folder, books, header="date,asset,quantity"):
    """Each of the `books` has one date's rows, with spaces between them."""
    rows = [f"{day},{row}" for day, book in zip(DAYS, books, strict=False) for row in book.split()]
    (folder / "h.csv").write_text("\n".join([header, *rows]))
    return folder / "h.csv"


def warnings_of(path, **keys):
    findings = read_holdings(Portfolio(name="book", positions=path, **keys)).findings
    return " ".join(each.detail for each in findings if each.severity == "warning")


def test_unmarked_trades_are_read_as_books_with_a_warning(tmp_path):
    path = written(tmp_path, TRADES)
    lots = read_holdings(Portfolio(name="book", positions=path)).lots
    assert list(lots["quantity"][lots["date"] == DAYS[4]]) == [-30, 5]
    warning = warnings_of(path)
    assert warning.startswith(f"{path}: these rows look like trades")
    assert "again 7 time(s): 6 with the opposite sign, and 1 after" in warning
    assert "'KO' goes from 100 to -40 on 2021-03-02" in warning
    assert "add up the trades" in warning


def test_random_lists_of_trades_draw_the_warning(tmp_path):
    for seed in range(6):
        rng = random.Random(seed)
        assets, books = "ABCDEF"[: seed + 1], []
        for _ in DAYS:
            traded = rng.sample(assets, rng.randint(1, min(3, len(assets))))
            books.append(" ".join(f"{a},{rng.choice([1, -1]) * rng.randint(1, 9)}" for a in traded))
        assert "look like trades" in warnings_of(written(tmp_path, books)), f"seed {seed}"


def test_a_folder_of_daily_trades_draws_the_warning(tmp_path):
    for day, book in zip(DAYS, TRADES[:3], strict=False):
        (tmp_path / f"{day}.csv").write_text("\n".join(["asset,value", *book.split()]))
    assert f"{tmp_path}: these rows look like trades" in warnings_of(tmp_path)


def test_only_a_confirmation_ends_the_warning_of_trades(tmp_path):
    assert not warnings_of(written(tmp_path, TRADES), columns={"date": "date"})
    path = written(tmp_path, TRADES, "Handelstag,asset,quantity")
    assert "look like trades" in warnings_of(path, columns={"Handelstag": "date"})
    assert not warnings_of(path, columns={"Handelstag": "date", "date": "date"})


@pytest.mark.parametrize(
    ("last", "evidence"),
    [
        ("B,2 D,4 F,6 H,8", "only 4 position(s), while 2021-03-03 has 8"),
        ("A,1 B,2 C,3 D,4 E,5", "'F', 'G', 'H'"),
    ],
)
def test_a_last_date_that_is_cut_short_draws_a_warning(tmp_path, last, evidence):
    path = written(tmp_path, [BOOK, BOOK, BOOK, last])
    warning = warnings_of(path)
    assert warning.startswith(f"{path}: the last date, 2021-03-04") and evidence in warning


@pytest.mark.parametrize(
    "books",
    [
        pytest.param(["A,5 B,2", "A,5 C,-3", "A,5 B,-2", "A,5 C,3"], id="one position rotates"),
        pytest.param(["A,5", "A,5", "A,5", "A,-5", "A,-6", "A,-6"], id="long, then short"),
        pytest.param(["A,5 Cash,9", "A,50 Cash,-9", "A,20 Cash,9"], id="cash is overdrawn"),
        pytest.param(["A,9 A,-2", "A,-2 A,9", "A,9 A,-1"], id="long and short lots"),
        pytest.param([BOOK, "A,1 C,3 E,5 G,7 H,8"], id="a few positions are closed"),
        pytest.param([BOOK, BOOK, "A,1 B,2", "A,1 B,2"], id="the book has stayed small"),
    ],
)
def test_ordinary_books_draw_no_warning(tmp_path, books):
    assert not warnings_of(written(tmp_path, books))


def test_options_that_have_expired_are_not_missing(tmp_path):
    puts = " ".join(f"KO210303P000{strike}000,1,2" for strike in (40, 45, 50))
    books = [f"KO,10,50 {puts}"] * 3 + ["KO,10,50"]
    assert not warnings_of(written(tmp_path, books, "date,asset,quantity,price"))


@pytest.mark.parametrize(("study", "groups"), [("fund", []), ("multi-asset", ["Desk"])])
def test_the_bundled_books_draw_no_warning(study, groups):
    assert not warnings_of(STUDIES / study / "holdings.csv", groups=groups)

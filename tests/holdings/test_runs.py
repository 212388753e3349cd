"""A small dated book through the whole workflow, night after night."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.books.changes import PARTS, split_changes
from tailset.analysis.books.finished_run import (
    BASEL_FIGURES,
    BookRun,
    figures_at,
    figures_with_other_last_book,
)
from tailset.analysis.books.forecasts import forecast_book, latest_es
from tailset.analysis.books.inputs import Books
from tailset.analysis.books.trades import effect_of, traded_book
from tailset.analysis.forecasts import fit_series, model_options
from tailset.analysis.returns import Returns
from tailset.archive.archive import runs_by_age
from tailset.archive.inputs import read_table
from tailset.runner.book_runs import book_changes, load_book_run
from tailset.storage.files import checksum, read_csv
from tests.support import numbers, run_study, sample_prices, small_study, tailset

HOLDINGS = """date,asset,value,currency
2009-10-30,BAC,400000,USD
2009-10-30,KO,-200000,USD
2009-10-30,cash,50000,EUR
2009-12-02,BAC,100000,USD
2009-12-02,KO,300000,USD
2009-12-15,BAC,150000,USD
2009-12-15,KO,300000,USD
"""
TRADE = "2009-12-15,JNJ,-250000,USD\n"
FIGURES = ["es_day1", "current_es", "stressed_es", "imcc"]


def listed(*more):
    positions = [{"asset": "BAC", "value": 4e5}, {"asset": "KO", "value": 1e5}, *more]
    return {"name": "list", "positions": positions}


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """Three runs: a first one; a day later with trades; and that day again with one more trade."""
    folder = tmp_path_factory.mktemp("book")
    dated = {"name": "book", "positions": "holdings.csv", "currency": "USD"}
    settings = small_study(
        folder,
        ("BAC", "KO", "JNJ"),
        portfolios=[dated, listed()],
        exchange_rates=[{"pair": "USDEUR", "source": "sample", "series": "EUR_PER_USD"}],
        evaluation={"start": "2009-10-01"},
        models=["garch-t-250", "hs-250", "riskmetrics-250", "panel"],
        selectors=["cmcs"],
        targets=["day1"],
    )
    (folder / "holdings.csv").write_text(HOLDINGS)
    run_study(settings, folder, "--as-of", "2009-12-14")
    layout = run_study(settings, folder, "--as-of", "2009-12-15")
    before = {path: checksum(path) for path in layout.root.rglob("*") if path.is_file()}
    trial = tailset(
        "what-if", layout.root, "--portfolio", "book", "--trade", "JNJ=-250000", "--csv"
    )
    assert before == {path: checksum(path) for path in layout.root.rglob("*") if path.is_file()}
    (folder / "holdings.csv").write_text(HOLDINGS + TRADE)
    settings["portfolios"][1] = listed({"asset": "JNJ", "value": -2.5e5})
    run_study(settings, folder, "--as-of", "2009-12-15")
    return folder, settings, layout, runs_by_age(layout.runs), trial


def changes(run, name="book"):
    return read_table(run, "changes").query("portfolio == @name").set_index("figure")


def test_what_if_equals_a_full_run_with_the_trade_booked(nights):
    *_, runs, trial = nights
    assert trial.returncode == 0, trial.stderr
    table = pd.read_csv(io.StringIO(trial.stdout), index_col="figure")
    np.testing.assert_allclose(
        table, changes(runs[2]).loc[FIGURES, ["before", "after"]], rtol=1e-12
    )
    run = load_book_run(runs[1])
    periods = read_table(runs[1], "stress_periods")
    traded = traded_book(run, run.study.portfolios[1], {"JNJ": -2.5e5}, None)
    table = effect_of(run, traded, periods).table
    np.testing.assert_allclose(table["after"], changes(runs[2], "list").after[FIGURES], rtol=1e-12)


def test_a_change_is_split_into_market_and_trades(nights):
    *_, runs, _ = nights
    assert read_table(runs[0], "changes").empty
    night, again = changes(runs[1]), changes(runs[2])
    np.testing.assert_allclose(night[list(PARTS)].sum(axis=1), night.after - night.before)
    assert (night[["settings", "data"]] == 0).all(axis=None)
    assert night[["market", "trades"]].all(axis=None)
    assert not changes(runs[1], "list").trades.any()
    np.testing.assert_allclose(again.trades, again.after - again.before)
    assert "book, stressed ES" in "\n".join(book_changes(runs[0], runs[2]))


def test_the_markets_step_may_take_the_earlier_days_from_the_run(nights):
    run = load_book_run(nights[3][1])
    basel = run.study.basel.model_copy(update={"average_days": 20})
    books = Books(run.study.model_copy(update={"basel": basel}), run.books.inputs)
    portfolio, lots, origin = run.study.portfolios[0], books.lots("book"), run.origin("book")
    untraded = lots[lots["date"] < origin]
    quick = figures_with_other_last_book(books, portfolio, untraded, run)
    pd.testing.assert_series_equal(
        quick, figures_at(books, portfolio, untraded, origin, run), rtol=1e-12
    )


def test_settings_and_restated_data_have_their_own_parts(nights):
    """As if the first run had had a shorter window, and a price that was later corrected."""
    old, new = map(load_book_run, nights[3][:2])
    returns = old.books.inputs["returns"].copy()
    returns.loc["2009-11-10", "KO"] -= 30
    basel = old.study.basel.model_copy(update={"days": 126})
    study = old.study.model_copy(update={"basel": basel})
    faulty = Books(study, {**old.books.inputs, "returns": returns})
    portfolio, origin = study.portfolios[0], old.origin("book")
    was = figures_at(faulty, portfolio, faulty.lots("book"), origin, old)
    table = old.tables["basel"].copy()
    table.loc[table.portfolio == "book", BASEL_FIGURES] = was[BASEL_FIGURES].to_numpy()
    found = split_changes(BookRun(faulty, {**old.tables, "basel": table}, old.software), new)
    found = found.query("portfolio == 'book'").set_index("figure").loc[BASEL_FIGURES]
    night = changes(nights[3][1]).loc[BASEL_FIGURES]
    np.testing.assert_allclose(found[["market", "trades"]], night[["market", "trades"]])
    assert found.settings.all() and found.data["current_es"]
    np.testing.assert_allclose(found.before + found.settings + found.data, night.before)


def test_a_later_trade_changes_no_earlier_row(nights):
    *_, runs, _ = nights
    for name in ("risk", "basel"):
        old, new = (read_table(run, name).query("portfolio == 'book'") for run in runs[1:])
        earlier = old.origin < "2009-12-15"
        assert old[earlier].equals(new[earlier]) and not old.equals(new)


def test_nights_equal_a_fresh_run_and_can_be_recomputed(nights):
    folder, settings, layout, *_ = nights
    fresh = numbers(run_study(settings, folder, "--as-of", "2009-12-15", results="fresh"))
    nightly = numbers(layout)
    assert {name for name in fresh if fresh[name] != nightly[name]} <= {"tables/changes.csv"}
    kept = layout.table("changes").read_bytes()
    layout.table("changes").unlink()
    run_study(settings, folder, "--as-of", "2009-12-15")
    assert layout.table("changes").read_bytes() == kept
    process = tailset("verify", layout.root, "--recompute")
    assert process.returncode == 0, process.stderr


def test_contributions_sum_to_the_es_in_money(nights):
    layout = nights[2]
    risk = read_csv(layout.table("risk")).query("selector == 'cmcs'").groupby("portfolio").tail(1)
    parts = read_csv(layout.table("risk_positions")).groupby("portfolio").es.sum()
    np.testing.assert_allclose(parts, risk.es)
    assert risk.pnl.isna().all()


def test_an_origin_models_the_series_of_its_own_book(nights):
    run = load_book_run(nights[3][2])
    books = Books(run.study, run.books.inputs)
    book = books.book(run.study.portfolios[0])
    prices = sample_prices().loc["2005-06-01":"2009-12-15", ["BAC", "KO", "JNJ"]]
    values = np.array([150_000, 300_000, -250_000])
    series = 100 * np.log1p(prices.pct_change()[1:] @ values / np.abs(values).sum())
    returns = Returns(series.index.to_numpy("M8[D]"), series.to_numpy())
    models = ["garch-t-250", "hs-250"]
    alone = fit_series(returns, np.array([len(series) - 1]), models, model_options(run.study))
    found = latest_es(books, book, books.last, models)
    np.testing.assert_allclose(found, alone.forecasts["day1"].values["es"][0], rtol=5e-3)
    whole = forecast_book(books, book, books.last, ["day1"]).forecasts["day1"]
    assert list(found) == list(whole.values["es"][-1, :2])


def test_plain_cash_in_a_trade_is_in_the_books_currency(nights):
    """The book once held cash in euros under the same name."""
    run = load_book_run(nights[3][1])
    traded = traded_book(run, run.study.portfolios[0], {"cash": -5e6}, None)
    table = effect_of(run, traded, pd.DataFrame()).table
    np.testing.assert_allclose(table["after"], table["before"], rtol=1e-9)


def test_the_same_shares_in_a_new_file_are_no_trade(nights):
    old, new = map(load_book_run, nights[3][:2])
    portfolio, today = new.study.portfolios[0], new.origin("book")
    drifted = Books(new.study, {**new.books.inputs, "holdings": old.books.inputs["holdings"]})
    lots = new.books.lots("book")
    values = drifted.book(portfolio).values[drifted.last, :2]
    lots.loc[lots.date == today, "value"] = values * (1 + 1e-13)
    books = Books(new.study, {**new.books.inputs, "holdings": lots})
    figures = figures_at(books, portfolio, lots, today, new)
    basel, risk = (new.rows(name, "book") for name in ("basel", "risk"))
    tables = {"basel": basel.assign(**figures[1:]), "risk": risk.assign(es=figures.es_day1)}
    old = replace(
        old, books=Books(old.study.model_copy(update={"portfolios": [portfolio]}), old.books.inputs)
    )
    found = split_changes(old, BookRun(books, {**new.tables, **tables}, new.software))
    assert not found.trades.any() and found.market.all()


def test_going_back_in_time_undoes_each_part(nights):
    old, new = map(load_book_run, nights[3][:2])
    back = split_changes(new, old).query("portfolio == 'book'").set_index("figure")
    np.testing.assert_allclose(back[list(PARTS)], -changes(nights[3][1])[list(PARTS)], rtol=1e-7)

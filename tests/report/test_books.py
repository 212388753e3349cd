"""What the page, the terminal and the workbook say about a book."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tailset.core.findings import Finding, findings_table
from tailset.report.answers.portfolio import book_overview
from tailset.report.answers.series import Standing
from tailset.report.books.backtest import Backtest
from tailset.report.books.book import Book
from tailset.report.books.events import events_sentence
from tailset.report.books.positions import positions_table
from tailset.report.books.validation import models_table
from tailset.report.histories import read_histories
from tailset.report.page.stress_test import stress_test_page
from tailset.report.printout import printout
from tailset.report.results import ResultFiles
from tailset.report.tables import stress_test_tables
from tailset.runner.ending import conclude
from tailset.storage.files import read_csv, write_csv
from tests.report.helpers import (
    FORMULA,
    PORTFOLIO,
    edit,
    pdf_text,
    printed,
    run_report,
    study_of,
    unfold,
)

SCENARIO, GROUP, GROUPING = "<img src=x>crash", "=SUM(A1)" + "W" * 70, "<i>Desk</i>"


def backtest_of(layout, study=None):
    reading = ResultFiles(study or study_of(layout), layout)
    return Backtest(Book(reading, PORTFOLIO))


def overview_of(layout, study=None):
    return book_overview(backtest_of(layout, study))


def test_a_books_loss_is_in_money_with_its_contributors_and_worst_days(results, capsys):
    conclude(study_of(results), results)
    lines = capsys.readouterr().out.splitlines()
    text = " ".join(" ".join(lines).split())
    es = read_csv(results.table("risk")).query("selector == 'cmcs' and target == 'day1'")["es"]
    # The book is worth a million.
    assert f"lose? {es.iloc[-1]:,.0f} ({es.iloc[-1] / 1e4:.2f}% of net value)" in text
    stressed = read_csv(results.table("basel"))["stressed_es"].iloc[-1]
    assert f"stressed ES (ten-day, 97.5%): {stressed:,.0f} ({stressed / 1e4:.2f}%)" in text
    assert f"parts of the one-day ES: {FORMULA} {es.iloc[-1]:,.0f}" in text
    # The book is one stock, so its worst day is that stock's.
    worst = pd.read_parquet(results.returns)[FORMULA][:"2019"].idxmin()
    assert f"worst past days: {worst:%Y-%m-%d}" in text
    assert "What changed?  First run" in lines
    assert len(lines) < 50


def with_tests(rows, rejecting=(), zone="green", target="day1"):
    """Every test passes, but for those of `target` that are named in `rejecting`."""
    p_values = np.where(rows["test"].isin(rejecting) & (rows["target"] == target), 1e-3, 0.5)
    zones = rows["zone"].mask(rows["zone"].notna(), zone)
    return rows.assign(p_value=p_values, p_one_sided=p_values, zone=zones)


@pytest.mark.parametrize(
    ("tests", "headline", "remark"),
    [
        ({}, "Pass", "would still pass"),
        ({"rejecting": ["mcneil-frey", "acerbi-szekely-z1"]}, "Fail", "mcneil-frey at 2.5%"),
        ({"zone": "amber"}, "Pass, but amber", "Amber means 5 to 9"),
        (
            {"rejecting": ["kupiec"], "target": "day10"},
            "Pass, but amber",
            "tenth-day forecast fails",
        ),
    ],
)
def test_the_verdict_is_the_headline_models_whatever_basels_rules_say(
    copied, tests, headline, remark
):
    edit(copied, "backtests", lambda rows: with_tests(rows, **tests))
    edit(copied, "risk", lambda rows: rows.assign(pro_forma=False))
    edit(copied, "basel_rules", lambda rows: rows.assign(status="fail"))
    answer = overview_of(copied).model
    assert answer.headline == headline and remark in answer.remarks[0]


def test_a_verdict_says_how_much_of_its_history_is_pro_forma(copied):
    edit(copied, "backtests", with_tests)
    assert overview_of(copied).model.aside == "1,258 days tested, all pro forma"
    edit(copied, "risk", lambda rows: rows.assign(pro_forma=rows["origin"] < "2019-12-27"))
    answer = overview_of(copied).model
    assert answer.headline == "Pass, pro forma"
    assert answer.aside == "1,258 days tested, 1,255 of them pro forma"
    days = read_csv(copied.table("risk")).query("selector == 'cmcs' and target == 'day1'")
    assert answer.facts[0].value == str((days["pnl"] < -days["var"]).sum())
    edit(copied, "backtests", lambda rows: rows.assign(days=100))
    assert overview_of(copied).model.headline == "Pass so far"


def test_basels_rules_stand_apart_and_its_charge_needs_the_key(copied):
    edit(copied, "basel_rules", lambda rows: rows.assign(status=["fail"] + ["pass"] * 4))
    study = study_of(copied)
    text = printed(run_report(copied, study))
    assert "Basel's rules: 4 of 5 met. Not met: traffic light. Basel's backtest uses the 12" in text
    assert "charge" not in text
    with_key = study.model_copy(update={"basel": study.basel.model_copy(update={"headline": True})})
    charge = read_csv(copied.table("basel"))["charge"].iloc[-1]
    fact = overview_of(copied, with_key).loss.facts[-1]
    assert fact[:2] == ("Basel's capital charge", f"{charge:,.0f}")


def test_the_terminal_gives_further_portfolios_a_line_each(results):
    backtest = backtest_of(results)
    lines = printout(Standing(backtest.book.results, {}), [backtest] * 3, [])["answers"]
    assert sum(line.startswith("How much") for line in lines) == 2
    assert lines[-1].split()[:2] == [PORTFOLIO, book_overview(backtest).loss.headline]


def write_changes(layout, **columns):
    defaults = {"portfolio": PORTFOLIO, "trades": 0.0, "market": 0.0, "data": 0.0, "settings": 0.0}
    days = {"before_origin": "2019-12-30", "origin": "2019-12-31", "note": ""}
    write_csv(layout.table("changes"), pd.DataFrame(defaults | days | columns))


def test_a_books_change_is_split_into_its_causes(copied):
    figures = {"figure": ["es_day1", "stressed_es"], "before": [100.0, 900], "after": [130.0, 900]}
    write_changes(copied, **figures, trades=[45.0, 0], market=[-20.0, 0], events=[5.0, 0])
    text = " ".join(" ".join(overview_of(copied).change.lines()).split())
    assert "What changed? +30 " in text and "was 100 on 2019-12-30" in text
    assert text.endswith(
        "Trades: +45 Market moves: -20 Scheduled events: +5 Basel's stressed ES: unchanged."
    )


def test_a_change_since_a_run_without_es_in_money_is_no_first_run(copied):
    write_changes(copied, figure=["current_es"], before=100.0, after=130.0, market=30.0)
    answer = overview_of(copied).change
    assert answer.headline == "+30" and answer.meaning.startswith("The change in the current ES")


def test_the_first_answer_says_which_book_it_is_about(copied):
    plain = overview_of(copied)
    assert "holdings" not in plain.title and not plain.loss.remarks
    older = {"holdings_date": "2019-11-29"}
    edit(copied, "risk", lambda rows: rows[rows["origin"] < "2019-12-31"].assign(**older))
    edit(copied, "basel_positions", lambda rows: rows.assign(status="not held", value=0.0))
    edit(copied, "risk_positions", lambda rows: rows.assign(type="future", exposure=-5e5))
    overview = overview_of(copied)
    assert "on 2019-12-30 (holdings of 2019-11-29)" in overview.title
    assert overview.loss.remarks == [
        "This portfolio has no forecast for 2019-12-31: these figures are older.",
        f"Left out, because they have no current prices: {FORMULA}, with a gross exposure of "
        "500,000.",
    ]


def test_a_book_is_stale_if_the_underlying_of_its_option_is(copied):
    edit(copied, "coverage", lambda rows: rows.assign(status="stale"))
    path = copied.root / "inputs" / "holdings.parquet"
    pd.read_parquet(path).assign(asset="put", type="option", underlying=FORMULA).to_parquet(path)
    overview = overview_of(copied)
    assert overview.title.startswith(f"{PORTFOLIO} (stale)")
    stale = f"Stale: this portfolio depends on {FORMULA}, whose prices end early."
    assert overview.loss.remarks == [stale]


@pytest.mark.parametrize("net_value", [0.0, 50.0, -1e6])
def test_a_net_value_that_is_no_base_gives_no_percentages(copied, net_value):
    edit(copied, "basel", lambda rows: rows.assign(net_value=net_value))
    loss = overview_of(copied).loss
    assert not loss.aside and not any(fact.aside for fact in loss.facts)
    assert "no percentages" in loss.remarks[-1]


def test_the_models_own_figures_average_to_the_headline(results):
    book = backtest_of(results).book
    _, weights, amounts, _ = zip(*models_table(book).rows, strict=True)
    # The models are averaged as log returns, so in money this holds only nearly.
    assert np.average(amounts, weights=weights) == pytest.approx(book.today["es"], rel=1e-3)


def test_a_long_list_of_positions_keeps_the_largest_hedge_and_adds_up(copied):
    parts = np.r_[np.arange(1.0, 40), -500]
    many = {"asset": [f"S{at}" for at in range(40)], "es": parts, "value": 10.0}
    edit(copied, "risk_positions", lambda rows: rows.iloc[[0] * 40].assign(**many))
    *shown, others, total = positions_table(backtest_of(copied).book, most=3).rows
    assert [row[0] for row in (*shown, others)] == ["S38", "S37", "S39", "37 others"]
    assert total[-2] == parts.sum() == sum(row[-2] for row in (*shown, others))


def test_coming_events_are_named_with_what_they_add(copied):
    assert events_sentence(backtest_of(copied).book) == ""
    events = {"asset": [FORMULA, ""], "date": ["2020-01-02", "2020-01-09"], "time": ["after", ""]}
    events |= {"kind": ["earnings", "rate decision"], "multiplier": 2.0, "exposure": 1e6}
    events |= {"added_es_day1": [700.0, 0], "added_es_sum10": [300.0, 200]}
    write_csv(copied.table("coming_events"), pd.DataFrame({"portfolio": PORTFOLIO} | events))
    sentence = events_sentence(backtest_of(copied).book)
    assert f"{FORMULA} (earnings, 2020-01-02), All assets (rate decision, 2020-01-09)" in sentence
    assert "add 700 to the one-day ES, and would add about 500 over ten days" in sentence
    edit(copied, "coming_events", lambda rows: rows.head(0))
    assert "no event" in events_sentence(backtest_of(copied).book)


def test_event_days_are_counted_apart_and_do_not_enter_the_verdict(copied):
    def with_event_days(rows):
        counts = rows.query("state == 'UC' and test == 'kupiec' and level == 0.025")
        rejecting = counts.assign(state="event", days=40, breaches=9, p_value=0.0, p_one_sided=0.0)
        return pd.concat([with_tests(rows), rejecting])

    edit(copied, "backtests", with_event_days)
    backtest = backtest_of(copied, study_of(copied, events="any calendar"))
    assert backtest.verdict.status == "pass"
    assert "40 days" in backtest.on_event_days and "9 breaches, where 1.0" in backtest.on_event_days


@pytest.fixture
def stressed(copied):
    """The book with scenarios, groups and limits under hostile names, and on invented data."""
    tables = {
        "scenarios": {
            "scenario": ["rally", SCENARIO],
            "profit": [50_000.0, -150_000.0],
            "percent": [5.0, -15.0],
            "estimated": [0, 0.25],
            "unmoved": [0, 0.1],
            "kind": ["history", "shock"],
            "start": ["2009-03-09", None],
            "end": ["2009-03-23", None],
            "shocks": [None, f"{FORMULA} -15%"],
            "others": [None, "follow"],
        },
        "scenario_positions": {"scenario": [SCENARIO], "asset": FORMULA, "profit": -150_000.0},
        "risk_groups": {
            "grouping": GROUPING,
            "group": [GROUP, "007"],
            "value": 5e5,
            "es": [9e3, 1e3],
        },
        "risk_relative": {"benchmark": [FORMULA], "relative_es": 4_000.0},
        "limits": {
            "figure": ["es", SCENARIO, "stressed_es"],
            "grouping": [None, GROUPING, None],
            "group": [None, GROUP, None],
            "value": [19_000.0, 150_000.0, None],
            "max": [20_000.0, 100_000.0, 1e6],
            "max_percent": [2.0, None, None],
            "used": [0.95, 1.5, None],
            "status": ["near", "breached", "unknown"],
        },
    }
    for name, columns in tables.items():
        write_csv(copied.table(name), pd.DataFrame({"portfolio": PORTFOLIO} | columns))
    invented = Finding("warning", "study", "invented-data", "The curve is invented.")
    write_csv(copied.table("findings"), findings_table([invented]))
    return copied, run_report(copied, study_of(copied))


def test_limits_scenarios_and_groups_reach_the_terminal_and_the_workbook(stressed):
    layout, summary = stressed
    worst = f"Worst scenario, {SCENARIO} (25% of the exposure estimated): 150,000 (15.00%)"
    assert worst in printed(summary)
    label = f"Loss in {SCENARIO} ({GROUPING}: {GROUP})"
    assert f"Breached: {label} is 150,000, against a limit of 100,000." in printed(summary)
    assert "3 limits: 1 breached, 1 nearly used up, 1 not checked." in printed(summary)
    assert f"ES relative to {FORMULA}: 4,000 (0.40%)" in printed(summary)
    assert "The curve is invented." in printed(summary, "cautions")

    sheets = openpyxl.load_workbook(layout.root / "tables/tables.xlsx")
    for name in ("positions", "contributions", "groups", "scenarios", "limits", "backtests"):
        assert list(sheets[name].values)[-1][0] == PORTFOLIO
    for sheet in sheets:
        assert not any(cell.data_type == "f" for row in sheet for cell in row)
        assert "The curve is invented." in [row[0] for row in sheet.values]
    assert [row[2] for row in sheets["groups"].values][-2:] == [GROUP, "007"]
    assert list(sheets["limits"].values)[-3][4:] == (150_000, 100_000, 150, "breached", label)


def test_the_page_is_about_the_book_and_prints_to_a4(stressed, visit, tmp_path):
    layout, _ = stressed
    page = visit(layout)
    order = page.locator("main > :is(section, details)").evaluate_all(
        "all => all.map((each) => each.id)"
    )
    assert order[:4] == ["answer", "scenarios", "positions", "backtest"]
    assert order[-2:] == ["validation", "method"] and page.is_hidden("#headline")
    assert page.locator("main img, #positions i").count() == 0
    assert page.inner_text(".limits > div:nth-child(2)").startswith(f"breached Loss in {SCENARIO}")
    assert "2% of net value" in page.inner_text(".limits > div:nth-child(3)")
    assert "25% estimated; 10% left out" in page.inner_text(".scenarios")
    loss, gain = (page.locator(f".scenarios i.{kind}").bounding_box() for kind in ("loss", "gain"))
    assert loss["width"] == pytest.approx(3 * gain["width"], rel=0.02)
    assert loss["x"] + loss["width"] == pytest.approx(gain["x"], abs=1)

    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    text = pdf_text(tmp_path / "report.pdf")
    for part in (
        SCENARIO,
        "Risks left out",
        "Models and weights",
        "Each day's forecast",
        "Page 1 of",
    ):
        assert part in text
    assert "Did selection help?" not in text and page.is_hidden("#settings")

    # 703 pixels are the width of the text on A4.
    for media, width in (("screen", 1200), ("screen", 390), ("print", 703)):
        page = visit(layout, width)
        page.emulate_media(media=media)
        unfold(page, "details.printed")
        boxes = "[...document.querySelectorAll('html, .scroll, .answer, .bars span')]"
        fits = "(each) => !each.checkVisibility() || each.scrollWidth <= each.clientWidth + 1"
        page.wait_for_function(f"() => {boxes}.every({fits})")


def test_several_books_are_listed_first_and_only_the_first_is_unfolded(stressed, visit):
    layout, _ = stressed
    reading = ResultFiles(study_of(layout), layout)
    histories = read_histories(reading)
    backtests = [Backtest(Book(reading, PORTFOLIO))] * 2
    tables = stress_test_tables(reading)
    pieces = stress_test_page(Standing(reading, histories), backtests, [], tables, histories)
    layout.report.write_text("".join(pieces), encoding="utf-8")
    page = visit(layout)
    assert page.locator("#books td:first-child").all_inner_texts() == [PORTFOLIO] * 2
    assert page.is_visible("#answer") and page.is_hidden("#answer-2")
    ids = page.locator("[id]").evaluate_all("all => all.map((each) => each.id)")
    links = page.locator("a").evaluate_all("all => all.map((each) => each.hash.slice(1))")
    assert len(set(ids)) == len(ids) and set(links) <= set(ids)


def test_a_table_that_an_earlier_run_left_is_not_reported(stressed):
    layout, _ = stressed
    declared = set(layout.root.glob("tables/*.csv")) - {layout.table("limits")}
    reading = ResultFiles(study_of(layout), layout, declared)
    assert reading.portfolio_rows("limits", PORTFOLIO).empty
    assert len(reading.portfolio_rows("scenarios", PORTFOLIO)) == 2

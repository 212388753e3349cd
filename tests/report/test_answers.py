"""The three answers, the warnings and the terminal's printout."""

import ast
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailset.archive.archive import archive
from tailset.archive.summary import publish_summary
from tailset.core.findings import Finding, findings_table
from tailset.models.options import FALLBACKS, STATUSES
from tailset.report.answers.answer import wrapped
from tailset.report.answers.moves import since_run
from tailset.report.answers.portfolio import PortfolioAnswers
from tailset.report.answers.series import Standing
from tailset.report.findings import finding_groups
from tailset.report.histories import read_histories
from tailset.report.results import ResultFiles
from tailset.report.summary import run_summary
from tailset.runner.ending import conclude
from tailset.scoring.verdict import Verdict
from tailset.storage.files import read_csv, write_csv
from tests.report.helpers import (
    AMPERSAND,
    FORMULA,
    PERCENT,
    PORTFOLIO,
    drop_series,
    edit,
    printed,
    run_report,
    study_of,
)
from tests.support import ROOT

SOURCE = ROOT / "src" / "tailset"


@pytest.fixture
def assets_only(copied):
    drop_series(copied, PORTFOLIO)
    return copied, study_of(copied, portfolios=[])


def test_a_books_loss_is_in_money_with_its_contributors_and_worst_days(results, capsys):
    conclude(study_of(results), results)
    lines = capsys.readouterr().out.splitlines()
    text = " ".join(lines)
    es = read_csv(results.table("risk")).query("selector == 'cmcs' and target == 'day1'")["es"]
    assert f"How much can we lose?  {es.iloc[-1]:,.0f}" in lines
    assert f"stressed ES: {read_csv(results.table('basel'))['stressed_es'].iloc[-1]:,.0f}" in text
    assert f"Largest contributors: {FORMULA} {es.iloc[-1]:,.0f}" in text
    # The book is one stock, so its worst day is that stock's.
    worst = pd.read_parquet(results.returns)[FORMULA][:"2019"].idxmin()
    assert f"for this book: {worst:%Y-%m-%d}" in text
    assert "What changed?  First run" in lines
    assert len(lines) < 45


def with_p_values(rows, rejecting):
    """Every test passes, but for the one-day tests named in `rejecting`."""
    hit = rows["test"].isin(rejecting) & (rows["target"] == "day1")
    return rows.assign(p_value=np.where(hit, 0.004, 0.5), p_one_sided=np.where(hit, 0.004, 0.5))


@pytest.mark.parametrize(
    ("rejecting", "rule", "headline", "named"),
    [
        ([], "pass", "Pass The", "Backtests: pass"),
        (["mcneil-frey", "acerbi-szekely-z1"], "pass", "Fail", "mcneil-frey at 2.5%"),
        ([], "fail", "Fail", "Rule reduced-set fails"),
        ([], "unknown", "Pass so far", "Too little data to check: reduced-set"),
        ([], "amber", "Pass, but amber", "Rule reduced-set is amber"),
    ],
)
def test_a_books_verdict_counts_the_es_tests_and_names_a_rule(
    copied, rejecting, rule, headline, named
):
    edit(copied, "backtests", lambda rows: with_p_values(rows, rejecting))
    status = {"status": lambda rows: np.where(rows["rule"] == "reduced-set", rule, "pass")}
    edit(copied, "basel_rules", lambda rows: rows.assign(**status))
    text = printed(run_report(copied, study_of(copied)))
    assert f"Is the model all right? {headline}" in text and named in text


def test_the_terminal_gives_further_portfolios_a_line_each(results):
    reading = ResultFiles(study_of(results), results)
    standing = Standing(reading, read_histories(reading))
    overview = PortfolioAnswers(standing, PORTFOLIO).overview()
    reading.portfolios = ["first", "second", "third"]
    lines = run_summary(standing, [overview] * 3, [])["printout"]["answers"]
    assert sum(line.startswith("How much") for line in lines) == 2
    assert lines[-1].split()[:2] == ["third", overview.loss.headline]


def test_a_books_change_is_split_into_its_causes(copied):
    figures = {"figure": ["es_day1", "stressed_es"], "before": [100.0, 900], "after": [130.0, 900]}
    parts = {"trades": [50.0, 0], "market": [-20.0, 0], "data": 0.0, "settings": 0.0}
    days = {"before_origin": "2019-12-30", "origin": "2019-12-31", "note": ""}
    write_csv(
        copied.table("changes"), pd.DataFrame({"portfolio": PORTFOLIO} | figures | parts | days)
    )
    text = printed(run_report(copied, study_of(copied)))
    assert "What changed? +30 " in text and "gave 100 for 2019-12-30" in text
    assert text.endswith("Trades: +50 Market: -20 Stressed ES unchanged.")


def test_without_portfolios_plain_es_leads_and_a_nightly_run_has_no_means(assets_only):
    layout, study = assets_only
    rows = read_csv(layout.table("latest")).query("selector == 'cmcs' and target == 'day1'")
    # The riskiest of all ended long ago, and is no part of today's answer.
    assert rows.loc[rows["UC"].idxmin(), "asset"] == PERCENT
    latest = rows.set_index("asset").loc[AMPERSAND]
    summary = run_report(layout, study)
    assert f"lose? {-latest['UC']:.2f}% " in printed(summary) and "Mean ES" in printed(summary)
    nightly = printed(run_report(layout, study.model_copy(update={"as_of": date(2019, 12, 31)})))
    assert f"{AMPERSAND} {-latest['UC']:.2f} {latest['ES_BCBS']:.2f}" in nightly
    assert "Mean" not in nightly and "ends 2018-06-29" in nightly

    choice = "selector == 'cmcs' and target == 'day1' and state == 'UC'"
    moves = [
        pd.read_parquet(layout.per_asset("combined", name))
        .query(choice)["es"]
        .pct_change()
        .iloc[-1]
        for name in (AMPERSAND, FORMULA)
    ]
    assert f"What changed? {np.mean(moves):+.1%}" in printed(summary, "change")


@pytest.mark.parametrize("seed", range(4))
def test_the_verdict_on_many_series_is_scipys_false_discovery_control(results, seed):
    reading = ResultFiles(study_of(results), results)
    standing = Standing(reading, read_histories(reading))
    p_values = np.random.default_rng(seed).uniform(size=200) ** (1 + seed / 2)
    standing.verdicts = {
        f"S{at}": Verdict("fail" if p < 0.05 else "pass", p, 9, (), ())
        for at, p in enumerate(p_values)
    }
    failing = (stats.false_discovery_control(p_values) < 0.05).sum()
    assert bool(failing) or seed < 2
    assert standing.model().headline == (f"Fail: {failing} of 200" if failing else "Pass")


def test_only_the_terminal_compares_with_the_run_before(assets_only, capsys):
    layout, study = assets_only
    now = run_report(layout, study)
    earlier = json.loads(json.dumps(now))
    for row in earlier["latest"]:
        row["UC"] /= 1.25
    earlier["warnings"] = []

    def finish(summary):
        archive(layout.runs, {}, [("summary.json", json.dumps(summary).encode())])
        publish_summary(layout)
        conclude(study, layout)
        return " ".join(capsys.readouterr().out.split())

    assert "trading day before" in finish(earlier)
    text = finish(now)
    assert "What changed? +25.0%" in text and "New warnings:" in text
    assert finish(now) == text
    assert "25.0%" not in layout.summary.read_text(encoding="utf-8")


def test_any_earlier_summary_can_be_compared():
    row = {"selector": "cmcs", "target": "day1", "asset": "A", "origin": "2020-01-02", "UC": -2.0}
    ended = row | {"asset": "C", "origin": "2019-01-02", "stale": False}
    released = {"latest": [row, row | {"asset": "B"}, ended], "warnings": []}
    released["traffic_lights"] = [{"asset": "A", "zone": "green"}]
    now = {"selector": "market", "target": "day1", "level": 0.025, "warnings": []}
    now["latest"] = [row | {"UC": -3.0, "stale": True}, ended]
    now |= {"traffic_lights": [{"asset": "A", "zone": "amber"}], "verdicts": []}
    answer = since_run(released, now, "run")
    assert (answer.headline, answer.facts) == (
        "+50.0%",
        [("Largest rise, A (stale)", "2.00% to 3.00%")],
    )
    assert answer.remarks == [
        "The leading selector was cmcs, and is market.",
        "Lights that turned: A green to amber.",
        "Gone series: B.",
    ]
    assert since_run({"title": "A simulation"}, now, "run").headline == "Nothing to compare"


def test_warnings_are_grouped_and_ranked_and_an_unknown_kind_explains_itself(copied):
    findings = [
        Finding("note", "A", "possible-split", "Long ago.", "1991-01-02", "1991-01-02"),
        Finding("warning", "LH10", "mild-stress-period", "No crisis."),
        *(
            Finding("warning", f"S{n}", "large-move", f"Move {n}.", "", f"{1700 + n}-01-02")
            for n in range(300)
        ),
        Finding("warning", "B", "never-seen-before", "Something odd."),
        Finding("warning", "C", "possible-split", "Halved."),
    ]
    groups = finding_groups(findings_table(findings))
    kinds = [
        "possible-split",
        "never-seen-before",
        "large-move",
        "mild-stress-period",
        "possible-split",
    ]
    assert [group.kind for group in groups] == kinds
    assert len(groups[2].subjects) == 300 and groups[2].table.rows[0][1] == "Move 299."
    assert "50 most recent of 300" in groups[2].table.notes[0]

    write_csv(copied.table("findings"), findings_table(findings))
    summary = run_report(copied, study_of(copied))
    assert len(summary["warnings"]) == 303
    assert summary["printout"]["cautions"][-4:-1] == [
        "  Returns that look like unadjusted splits: C.",
        "  Never seen before: B. Something odd.",
        "  Unusually large returns: S299, S298, S297 and 297 more.",
    ]


def test_a_name_cannot_steer_the_terminal():
    assert wrapped("A\x1b[2J\nB") == ["  A[U+001B][2J[U+000A]B"]


def overview_of(layout):
    reading = ResultFiles(study_of(layout), layout)
    return PortfolioAnswers(Standing(reading, read_histories(reading)), PORTFOLIO).overview()


def test_a_book_is_not_green_while_another_targets_tests_reject(copied):
    def day10_rejects(rows):
        p_values = np.where(rows["target"] == "day10", 1e-4, 0.5)
        return rows.assign(p_value=p_values, p_one_sided=p_values)

    edit(copied, "backtests", day10_rejects)
    edit(copied, "basel_rules", lambda rows: rows.assign(status="pass"))
    answer = overview_of(copied).model
    assert answer.status == "amber" and answer.remarks[0].startswith("The tenth-day forecast fails")


def test_the_first_answer_says_which_book_it_is_about(copied):
    plain = overview_of(copied)
    assert "holdings" not in plain.title and not plain.loss.remarks
    older = {"holdings_date": "2019-11-29"}
    edit(copied, "risk", lambda rows: rows[rows["origin"] < "2019-12-31"].assign(**older))
    edit(copied, "basel_positions", lambda rows: rows.assign(status="not held", value=-5e5))
    overview = overview_of(copied)
    assert "on 2019-12-30 (holdings of 2019-11-29)" in overview.title
    assert overview.loss.remarks == [
        "It has no forecast for 2019-12-31: these figures are older.",
        f"Left out, for want of current prices: {FORMULA}, with a gross value of 500,000.",
    ]


def test_a_change_since_a_run_without_es_in_money_is_no_first_run(copied):
    row = {"portfolio": PORTFOLIO, "figure": "current_es", "before": 100.0, "after": 130.0}
    row |= {"trades": 0.0, "market": 30.0, "data": 0.0, "settings": 0.0, "note": ""}
    write_csv(copied.table("changes"), pd.DataFrame([row | {"before_origin": "2019-12-30"}]))
    answer = overview_of(copied).change
    assert answer.headline == "+30" and answer.meaning.startswith("The current ES since")


def test_a_portfolios_old_figures_rank_above_doubts_about_its_models():
    findings = [Finding("warning", "book", kind, "") for kind in ("lagging", "stale")]
    first, _ = finding_groups(findings_table(findings))
    assert (first.kind, first.rank) == ("stale", "may be wrong")


def test_a_large_log_loss_is_also_given_as_a_share_of_the_value(assets_only):
    layout, study = assets_only
    edit(layout, "latest", lambda rows: rows.assign(UC=100 * np.log(0.25)))
    text = printed(run_report(layout, study))
    assert "lose? 138.63% in log terms" in text and "about 75% of its value" in text


def test_every_kind_of_finding_that_a_run_names_has_a_title():
    places = {"Finding": 2, "on_days": 3, "about_days": 1}
    kinds = {f"fallback-{STATUSES[code]}" for code in FALLBACKS}
    for path in set(SOURCE.rglob("*.py")) - set(SOURCE.glob("api/*.py")):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call):
                place = places.get(ast.unparse(call.func).split(".")[-1], len(call.args))
                kinds |= {
                    arg.value for arg in call.args[place:][:1] if isinstance(arg, ast.Constant)
                }
    groups = finding_groups(findings_table(Finding("warning", "", kind, "x") for kind in kinds))
    assert len(groups) > 50 and [group.kind for group in groups if group.example] == []


def test_the_highest_es_says_if_it_may_rest_on_a_bad_price(assets_only):
    layout, study = assets_only
    moves = [(AMPERSAND, "2019-12-02"), (AMPERSAND, "2018-01-02"), (FORMULA, "2019-12-03")]
    findings = [Finding("warning", name, "possible-split", "", day, day) for name, day in moves]
    findings.append(Finding("warning", "testing window", "late-testing-window", ""))
    write_csv(layout.table("findings"), findings_table(findings))
    summary = run_report(layout, study)
    assert "a bad price: see the warnings about its returns of 2019-12-02." in printed(summary)
    assert printed(summary, "cautions").endswith("later than Basel requires.")

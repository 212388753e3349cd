"""The three answers, the warnings and the terminal's printout."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailset.archive.archive import archive
from tailset.archive.summary import publish_summary
from tailset.core.findings import Finding, findings_table
from tailset.report.answers.answer import wrapped
from tailset.report.answers.moves import since_run
from tailset.report.answers.series import Standing
from tailset.report.findings import finding_groups
from tailset.report.histories import read_histories
from tailset.report.results import ResultFiles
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


@pytest.fixture
def assets_only(copied):
    drop_series(copied, PORTFOLIO)
    return copied, study_of(copied, portfolios=[])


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

    assert "previous trading day" in finish(earlier)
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
        [("Largest rise, A (stale)", "2.00% to 3.00%", "")],
    )
    assert answer.remarks == [
        "The leading selector was cmcs, and is market.",
        "Traffic lights that changed: A green to amber.",
        "Series that are gone: B.",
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
    groups = finding_groups(findings_table(findings), "2019-12-31")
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
    assert summary["printout"]["cautions"][1:4] == [
        "Warnings that affect today's figures:",
        "  - C: Halved.",
        "  - B: Something odd.",
    ]
    assert "There are also warnings about earlier days" in printed(summary, "cautions")


def test_a_warning_about_today_leads_a_graver_one_about_the_past_or_an_unused_asset():
    findings = [
        Finding(
            "warning", "book", "position-left", "OLD was left out.", "2001-01-02", "2003-01-02"
        ),
        Finding("warning", "UNHELD", "possible-split", "Halved.", "2019-12-30", "2019-12-30"),
        Finding("warning", "A", "large-move", "It fell by 40%.", "2019-12-02", "2019-12-02"),
        Finding("warning", "A", "large-move", "It rose by 50%.", "2008-10-13", "2008-10-13"),
    ]
    first, *others = finding_groups(findings_table(findings), "2019-12-31", {"UNHELD"})
    assert first.affects_today and first.text == "A (2019-12-02): It fell by 40%."
    assert [group.affects_today for group in others] == [False] * 3


def test_a_name_cannot_steer_the_terminal():
    assert wrapped("A\x1b[2J\nB") == ["  A[U+001B][2J[U+000A]B"]


def test_a_portfolios_old_figures_rank_above_doubts_about_its_models():
    findings = [Finding("warning", "book", kind, "") for kind in ("lagging", "stale")]
    first, _ = finding_groups(findings_table(findings), "2019-12-31")
    assert (first.kind, first.rank) == ("stale", "may be wrong")


def test_a_large_log_loss_is_also_given_as_a_share_of_the_value(assets_only):
    layout, study = assets_only
    edit(layout, "latest", lambda rows: rows.assign(UC=100 * np.log(0.25)))
    text = printed(run_report(layout, study))
    assert "lose? 138.63% in log terms" in text and "about 75% of its value" in text


def test_the_highest_es_says_if_it_may_rest_on_a_bad_price(assets_only):
    layout, study = assets_only
    moves = [(AMPERSAND, "2019-12-02"), (AMPERSAND, "2018-01-02"), (FORMULA, "2019-12-03")]
    findings = [Finding("warning", name, "possible-split", "", day, day) for name, day in moves]
    write_csv(layout.table("findings"), findings_table(findings))
    summary = run_report(layout, study)
    assert "a wrong price: see the warnings about its returns of 2019-12-02." in printed(summary)

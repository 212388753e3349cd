from itertools import product

import numpy as np
import pandas as pd
import pytest

from tailset.core.conventions import STATES
from tailset.core.grids import Grid
from tailset.report import histories
from tailset.report.results import ResultFiles
from tailset.report.wording import NOT_CAPITAL, SAMPLE
from tailset.storage.files import read_csv, write_csv
from tailset.storage.grid_files import read_grid, write_grid
from tests.report.helpers import (
    FORMULA,
    NAMES,
    PERCENT,
    PORTFOLIO,
    edit,
    run_figures,
    run_report,
    study_of,
    unfold,
)


def choose(page, asset, target, selector):
    unfold(page, "#method")
    for menu, name in (("#asset", asset), ("#target", target), ("#selector", selector)):
        page.select_option(menu, label=name)
    page.locator("#chosen", has_text=f"{asset}: {target}, {selector}").wait_for()


def drawn(page, figure):
    lines = page.evaluate(f"document.getElementById('{figure}').spec.lines")
    return {line["name"]: np.array(line["y"], float) for line in lines}


def test_the_page_starts_with_the_answer_and_keeps_names_as_text(results, visit):
    page = visit(results)
    assert page.inner_text("h1") == "R&D <i>100%</i>"
    assert page.inner_text("main").startswith(SAMPLE)
    questions = ["How much can we lose?", "Is the model all right?", "What changed?"]
    assert page.locator(".answer h3").all_inner_texts() == questions
    assert page.locator(".answers").evaluate("each => each.getBoundingClientRect().bottom") < 900
    unfold(page, "#method, #basel")
    assert NOT_CAPITAL in page.inner_text("#series")
    assert page.locator("#headline a").all_inner_texts() == list(NAMES)
    for column, (name, table) in enumerate(product(("UC", "ES_BCBS"), ("latest", "es")), start=2):
        rows = read_csv(results.table(table)).query("selector == 'cmcs' and target == 'day1'")
        expected = [f"{abs(value):.2f}" for value in rows.set_index("asset")[name][list(NAMES)]]
        assert page.locator(f"#headline td:nth-child({column})").all_inner_texts() == expected
    assert "ends 2018-06-29" in page.inner_text("#headline")
    assert "Periods too short to compare the models" in page.inner_text("#warnings")
    charge = read_csv(results.table("basel"))["charge"].iloc[-1]
    assert f"{charge:,.0f}" in page.inner_text("#basel")

    page.click("#headline th:text('Latest')")
    figures = [float(text) for text in page.locator("#headline .bar").all_inner_texts()]
    assert figures == sorted(figures, reverse=True)
    page.get_by_role("link", name=FORMULA).click()
    page.locator("#chosen", has_text=FORMULA).wait_for()


def test_every_forecast_and_breach_of_the_chosen_series_is_drawn(results, visit):
    page = visit(results)
    for asset, target, selector in ((PERCENT, "day10", "dfc-half"), (PORTFOLIO, "day1", "cmcs")):
        choose(page, asset, target, selector)
        rows = pd.read_parquet(results.per_asset("combined", asset))
        rows = rows[(rows["target"] == target) & (rows["selector"] == selector)]
        for state, line in zip(STATES, drawn(page, "es-chart").values(), strict=True):
            np.testing.assert_allclose(line, rows[rows["state"] == state]["es"], atol=0.00501)
        rows, lines = rows[rows["state"] == "UC"], drawn(page, "returns-chart")
        np.testing.assert_allclose(lines["Outcome"], rows["realised"], atol=0.00501)
        np.testing.assert_allclose(lines["VaR"], rows["var"], atol=0.00501)
        breached = (rows["realised"] <= rows["var"]).to_numpy()
        assert breached.any() and (np.isfinite(lines["Breach"]) == breached).all()
        cautions = page.inner_text("#cautions")
        assert ("indefinite" in cautions) == (selector == "dfc-half")
        assert "LH60 on 100%" in cautions
    exceptions = (~(rows["realised"] > rows["var99"])).shift(fill_value=False)
    counts = exceptions.rolling(250, min_periods=1).sum()
    assert drawn(page, "light-chart")["Exceptions"].tolist() == counts.tolist()
    basel = read_csv(results.table("basel"))
    figure = 100 * basel["es_bcbs"] / basel["scale"]
    np.testing.assert_allclose(drawn(page, "bcbs-chart")["ES_BCBS"], figure, atol=0.0501)
    page.hover("#es-chart > svg")
    assert "120-day stress: -" in page.inner_text("#es-chart .tip")


def test_nothing_is_cut_off_on_a_phone(results, simulated, visit):
    for layout in (results, simulated[0]):
        page = visit(layout, width=390)
        unfold(page, "details")
        page.wait_for_selector("figure > svg")
        fits = "(each) => each.scrollWidth <= each.clientWidth"
        boxes = "[...document.querySelectorAll('html, .scroll, .answer, .card')]"
        page.wait_for_function(f"() => {boxes}.every({fits})")
        short = "(each) => each.querySelectorAll('tbody tr').length <= 40"
        hidden = "(each) => each.scrollHeight > each.clientHeight + 1"
        tables = "[...document.querySelectorAll('.scroll')]"
        assert page.evaluate(f"{tables}.filter({short}).filter({hidden}).length") == 0


def test_a_new_day_leaves_the_earlier_blocks_as_they_were(results, copied):
    path, columns = (
        copied.per_asset("combined", FORMULA),
        ("var", "es", "var99", "realised", "flag"),
    )
    shorter = {
        target: Grid(grid.origins[:-1], grid.labels, {k: v[:-1] for k, v in grid.values.items()})
        for target, grid in read_grid(path, columns).items()
    }
    write_grid(path, shorter)
    today, yesterday = (
        histories.read_histories(ResultFiles(study_of(results), layout))[FORMULA]["day1"].blocks
        for layout in (results, copied)
    )
    assert len(today) == 5 and today[:-1] == yesterday[:-1] and today[-1] != yesterday[-1]


def test_a_page_too_large_keeps_the_latest_days_and_says_so(copied, visit, monkeypatch):
    monkeypatch.setattr(histories, "MOST_FORECASTS", 1)
    run_report(copied, study_of(copied))
    page = visit(copied)
    choose(page, FORMULA, "day1", "cmcs")
    rows = pd.read_parquet(copied.per_asset("combined", FORMULA))
    rows = rows.query("target == 'day1' and selector == 'cmcs' and state == 'UC'")
    np.testing.assert_allclose(drawn(page, "es-chart")["All days"], rows["es"][-490:], atol=0.00501)
    assert "latest 490 of 1,258 days" in page.inner_text("#cut")
    assert f"were {(rows['realised'] <= rows['var']).sum()} in 1,258" in page.inner_text(
        "#breaches"
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_no_stress_period_no_test_and_a_model_that_one_series_lacks(copied, visit):
    periods = read_csv(copied.table("stress_severity"))
    periods.loc[periods["liquidity_horizon"] == 20, ["start", "end", "volatility_ratio"]] = None
    write_csv(copied.table("stress_severity"), periods)
    for name in ("backtests", "comparison", "findings"):
        edit(copied, name, lambda rows: rows.head(0))
    selection = read_csv(copied.table("selection"))
    own = selection.query("model == 'hs-250' and asset == @FORMULA").assign(model="$<i>\\mine$")
    write_csv(copied.table("selection"), pd.concat([selection, own]))
    run_figures(copied, study_of(copied))
    run_report(copied, study_of(copied))

    page = visit(copied)
    choose(page, PERCENT, "day1", "equal")
    assert "20 days, factors: no stress period" in page.inner_text("#stress")
    assert "'cmcs' was not tested against the average" in page.inner_text("#selection")
    assert "The run raised none" in page.inner_text("#warnings")
    assert "Untested" in page.inner_text("#answer") and page.is_hidden("#gap-chart")
    assert page.inner_text("#tests") == "No outcome has been tested."
    assert page.inner_text("#kept tbody tr:nth-last-child(2)").strip() == "$<i>\\mine$"

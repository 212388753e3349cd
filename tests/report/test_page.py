import numpy as np
import pandas as pd
import pytest

from tailset.conventions import STATES
from tailset.files import read_csv, write_csv
from tailset.report.wording import NOT_CAPITAL, SAMPLE
from tests.report.helpers import FORMULA, NAMES, PERCENT, PORTFOLIO, run_stages, study_of


def choose(page, asset, target, selector):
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
    assert NOT_CAPITAL in page.inner_text("#answer")
    assert page.locator("#headline a").all_inner_texts() == list(NAMES)
    for table, column in (("latest", 2), ("es", 3)):
        rows = read_csv(results.table(table)).query("selector == 'cmcs' and target == 'day1'")
        expected = [f"{value:.2f}" for value in rows.set_index("asset")["ES_BCBS"][list(NAMES)]]
        assert page.locator(f"#headline td:nth-child({column})").all_inner_texts() == expected
    assert "ends 2018-06-29" in page.inner_text("#headline")
    assert "States too short to test" in page.inner_text("#warnings")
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
    basel = read_csv(results.table("basel"))
    assert drawn(page, "light-chart")["Exceptions"].tolist() == basel["exceptions"].tolist()
    figure = 100 * basel["es_bcbs"] / basel["scale"]
    np.testing.assert_allclose(drawn(page, "bcbs-chart")["ES_BCBS"], figure, atol=0.0501)
    page.hover("#es-chart > svg")
    assert "120-day stress: -" in page.inner_text("#es-chart .tip")


def test_a_phone_never_scrolls_sideways(results, simulated, visit):
    for layout in (results, simulated[0]):
        page = visit(layout, width=360)
        page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
        page.wait_for_selector("figure > svg")
        assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.filterwarnings("error::UserWarning")
def test_no_stress_period_no_test_and_a_model_that_one_series_lacks(copied, visit):
    periods = read_csv(copied.table("stress_periods"))
    periods.loc[periods["liquidity_horizon"] == 20, ["start", "end"]] = None
    write_csv(copied.table("stress_periods"), periods)
    index = pd.read_parquet(copied.stress_index)
    index.loc[index["liquidity_horizon"] == 20, "index"] = np.nan
    index.to_parquet(copied.stress_index)
    for name in ("backtests", "comparison", "findings"):
        write_csv(copied.table(name), read_csv(copied.table(name)).head(0))
    selection = read_csv(copied.table("selection"))
    own = selection.query("model == 'hs-250' and asset == @FORMULA").assign(model="$<i>\\mine$")
    write_csv(copied.table("selection"), pd.concat([selection, own]))
    run_stages(copied, study_of(copied))

    page = visit(copied)
    choose(page, PERCENT, "day1", "equal")
    assert "20-day horizon: no stress period" in page.inner_text("#stress")
    assert "cmcs was not tested against equal weights" in page.inner_text("#selection")
    assert "It found none" in page.inner_text("#warnings")
    assert page.inner_text("#tests") == "No outcome has been tested."
    assert page.inner_text("#kept tbody tr:nth-child(4)").strip() == "$<i>\\mine$"

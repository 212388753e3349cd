import shutil

import pytest

from tailset.simulation.power import mean_set_sizes
from tailset.simulation.rejections import rejection_rates
from tailset.storage.files import write_csv
from tailset.storage.layout import Layout
from tailset.study.schema import Study
from tests.report.helpers import (
    AMPERSAND,
    FORMULA,
    PERCENT,
    PORTFOLIO,
    run_figures,
    run_report,
    tool,
)
from tests.support import run_study


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """A whole run on the sample, with the paper's dates and awkward names."""
    settings = {
        "extends": "sample",
        "title": "R&D <i>100%</i>",
        "assets": [
            {"name": AMPERSAND, "symbol": "BAC"},
            {"name": FORMULA, "symbol": "KO"},
            {"name": PERCENT, "symbol": "GE", "end": "2018-06-29"},
        ],
        "portfolios": [{"name": PORTFOLIO, "positions": [{"asset": FORMULA, "value": 1e6}]}],
        "models": ["riskmetrics-250", "fhs-riskmetrics-250", "hs-250"],
        "selectors": ["cmcs", "dfc-half"],
        "recipe": "market",
        "cmcs": {"replications": 20},
        "stress": {
            "periods": [{"liquidity_horizon": 60, "start": "2008-10-01", "end": "2008-10-20"}]
        },
    }
    return run_study(settings, tmp_path_factory.mktemp("report"))


@pytest.fixture
def copied(results, tmp_path):
    shutil.copytree(results.root, tmp_path / "copy", ignore=shutil.ignore_patterns("runs"))
    return Layout(tmp_path / "copy")


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    layout = Layout(tmp_path_factory.mktemp("simulation"))
    study = Study.model_validate({"simulation": {"power_runs": 2, "rejection_runs": 40}})
    write_csv(layout.table("power"), mean_set_sizes(2, 0))
    write_csv(layout.table("rejection_rates"), rejection_rates(40, 0))
    run_figures(layout, study)
    run_report(layout, study)
    return layout, study


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    path = tool("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails on a console error or a request for anything else."""
    context, problems = browser.new_context(offline=True), []
    context.set_default_timeout(15_000)

    def open_page(layout, width=1200):
        page, address = context.new_page(), layout.report.as_uri()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda each: each.url == address or problems.append(each.url))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert problems == []

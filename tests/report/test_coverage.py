"""Assets that are set aside or stale, and a study without factors."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tailset.report.outputs import report_files
from tailset.storage.files import write_json
from tests.report.helpers import (
    AMPERSAND,
    FORMULA,
    PERCENT,
    PORTFOLIO,
    drop_series,
    edit,
    pdf_text,
    printed,
    run_figures,
    run_report,
    study_of,
    unfold,
)


def test_a_stale_asset_is_marked_everywhere_and_one_set_aside_is_accounted_for(copied, visit):
    drop_series(copied, AMPERSAND)
    pd.read_parquet(copied.returns).drop(columns=AMPERSAND).to_parquet(copied.returns)
    statuses = {"status": ["not-forecast", "stale", "full"], "reason": ["Empty.", "Late.", ""]}
    edit(copied, "coverage", lambda rows: rows.assign(**statuses))
    study, mark = study_of(copied), f"{FORMULA} (stale)"
    summary = run_report(copied, study)
    run_figures(copied, study)

    stale = {FORMULA: True, PERCENT: False, PORTFOLIO: True}
    for key in ("latest", "traffic_lights", "verdicts"):
        assert {row["asset"]: row["stale"] for row in summary[key]} == stale
    assert all(row["stale"] for key in ("basel", "risk") for row in summary[key])
    assert printed(summary).startswith(f"{PORTFOLIO} (stale)")
    assert f"Stale: this portfolio depends on {FORMULA}" in printed(summary)

    for sheet in openpyxl.load_workbook(copied.root / "tables/tables.xlsx"):
        names = [row[0] for row in sheet.values]
        if sheet.title != "coverage":
            assert FORMULA not in names and PORTFOLIO not in names
        if sheet.title.startswith(("es_", "headline", "descriptives")):
            assert mark in names and mark in (copied.root / f"tables/{sheet.title}.tex").read_text()
    showing = [path for path in copied.figures.glob("*.pdf") if FORMULA in pdf_text(path)]
    assert {path.name.split("_")[0] for path in showing} == {"es", "selection"}
    assert all(mark in pdf_text(path) for path in showing)

    page = visit(copied)
    unfold(page, "#method")
    assert page.locator("#headline a").all_inner_texts() == [mark, PERCENT, f"{PORTFOLIO} (stale)"]
    page.locator("#chosen", has_text=mark).wait_for()
    assert "Stale:" in page.inner_text("#cautions")
    assert "Empty." in page.text_content("#series details")

    drop_series(copied, PORTFOLIO)
    cautions = printed(run_report(copied, study_of(copied, portfolios=[])), "cautions")
    assert f"1 stale ({FORMULA}); 1 not forecast ({AMPERSAND})" in cautions


@pytest.mark.slow
def test_without_factors_the_charts_show_turbulence_and_no_table_is_empty(copied, visit):
    study, index = study_of(copied, factors=[]), pd.read_parquet(copied.stress_index)
    index["index"] = np.sin(index["date"].dt.day_of_year)
    index.to_parquet(copied.stress_index)
    write_json(copied.sources("factors"), [])
    period = {"basis": "turbulence", "start": "2008-07-01", "end": "2009-06-30"}
    ratios = {"volatility_ratio": [0.9, 1.3, 2.5, np.nan, 1.0] * 2}
    edit(copied, "stress_severity", lambda rows: rows.assign(**period, **ratios))
    run_report(copied, study)
    run_figures(copied, study)
    assert "tables/risk_factors.tex" not in report_files(study)

    title = "10, 20, 40, 60 and 120 days, turbulence: 2008-07-01 to 2009-06-30"
    assert pdf_text(copied.figures / "stress_periods.pdf").count(title) == 2
    page = visit(copied)
    unfold(page, "#method")
    assert page.locator("#stress figcaption").all_inner_texts() == [title]
    assert page.locator("#stress .prose td:last-child").all_inner_texts()[:4] == [
        "No crisis: 0.90 times the usual volatility",
        "Mild stress: 1.30 times the usual volatility",
        "Severe stress: 2.50 times the usual volatility",
        "Unknown: no asset traded then",
    ]
    assert page.locator("tbody:not(:has(tr))").count() == 0

    index.assign(index=np.nan).to_parquet(copied.stress_index)
    run_report(copied, study)
    run_figures(copied, study)
    assert not (copied.figures / "stress_periods.pdf").exists()
    assert visit(copied).locator("#stress figure").count() == 0
